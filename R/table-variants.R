#' Compare estimators on the same data
#'
#' Fits the model again by each method, with the same sample and options, and prints the results as
#' the paper's tables do. A method that cannot be fitted, such as `"ols"` with more controls than
#' rows, gets a row of `NA` and a warning that says why.
#'
#' @inheritParams kstep_bootstrap
#' @param methods Any `method` of [factor_lasso()], `"ridge"` for the factor-lasso with the ridge
#'   guard, and `"guarded"` for it with `guard`. The default is all six methods, or the four with a
#'   lasso if instruments are selected.
#' @param guard Adds the `"guarded"` row, as in [factor_lasso()]. The default is the fit's own.
#'   Unless the fit was given a `vcov`, each row has the default one for its options.
#' @param bootstrap The number of replicates of [kstep_bootstrap()] for each fit, or 0 for none.
#'   Fits that have no k-step bootstrap get [score_bootstrap()], with a note.
#' @param level The confidence level.
#' @param x A result of `compare_methods()`, [factor_sensitivity()] or [guard_sensitivity()].
#' @param ... For `plot()`, graphical parameters such as `main`.
#' @inheritParams summary.factor_lasso
#' @inheritParams plot.factor_lasso
#' @return A data frame with a row for each method and treatment: `method`, `term`, `estimate`,
#'   `std.error`, the asymptotic interval `conf.low` and `conf.high`, the bootstrap interval
#'   `boot.low` and `boot.high` if asked for, the `first_stage_f` if there are instruments,
#'   `n_factors` and `n_selected`.
#' @examples
#' set.seed(1)
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"))
#' methods <- compare_methods(fit, bootstrap = 99)
#' methods
#' plot(methods)
#' @order 1
#' @export
compare_methods <- function(fit, methods = NULL, bootstrap = 0, level = 0.95, threads = NULL,
                            guard = NULL) {
  fit <- check_fit(fit)
  settings <- fit$settings
  if (!is.null(guard)) settings[c("guard", "ridge")] <- list(check_guard(guard), names_ridge(guard))
  usable <- if (settings$select_instruments) methods_with_lasso else names(method_labels)
  adds_guard <- settings$guard > 0 && (is.null(methods) || !is.null(guard))
  methods <- check_choices(methods %||% usable, "methods", c(usable, "guarded", "ridge"))
  if (adds_guard) methods <- unique(append(methods, "guarded", match("factor_lasso", methods, 0)))
  variants <- lapply(methods, as_method, settings = settings, inputs = fit$inputs)
  table <- tabulate_refits(fit, list(method = methods), variants, bootstrap, level, threads)
  structure(table, ridge = is_ridge(settings))
}

#' @rdname guard_sensitivity
#' @param factors The numbers of factors to try.
#' @export
factor_sensitivity <- function(fit, factors = 0:8, bootstrap = 0, level = 0.95, threads = NULL) {
  fit <- check_fit(fit)
  if (!fit$settings$method %in% methods_with_factor_count) {
    problem <- "`fit` has `method = \"%s\"`, which has no number of factors to vary."
    refuse("argument", sprintf(problem, fit$settings$method))
  }
  if (!length(factors)) check_count(factors, "factors")
  factors <- unique(vapply(unname(factors), check_count, 0L, "factors"))
  settings <- with_guard(fit$settings, 0, fit$inputs)
  variants <- lapply(factors, function(count) utils::modifyList(settings, list(factors = count)))
  table <- tabulate_refits(fit, list(factors = factors), variants, bootstrap, level, threads)
  structure(table, chosen = fit$n_factors)
}

#' How the estimate depends on the guard, or on the number of factors
#'
#' These fit the model again with each share of the guard, or with each number of factors and no
#' guard. Larger values remove more confounding and cost precision, so look for the point from which
#' the estimate settles. One that keeps moving one way may have confounders left.
#'
#' @inheritParams compare_methods
#' @param guard The shares to try, from 0 to 0.5, for the fit's kind of guard. For a fit without
#'   one, give `"ridge"`, which tries the ridge at the usual shares.
#' @return A data frame that prints and plots like that of [compare_methods()], with `guard` or
#'   `factors` in place of `method`.
#' @examples
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"))
#' plot(guard_sensitivity(fit, "ridge"))
#' factor_sensitivity(fit, 0:5)
#' @order 1
#' @export
guard_sensitivity <- function(fit, guard = c(0, 0.1, 0.2, 0.3, 0.4), bootstrap = 0, level = 0.95,
                              threads = NULL) {
  fit <- check_fit(fit)
  if (fit$settings$method != "factor_lasso") {
    problem <- "`fit` has `method = \"%s\"`, and only the factor-lasso has a guard."
    refuse("argument", sprintf(problem, fit$settings$method))
  }
  settings <- fit$settings
  if (!length(guard)) check_guard(guard)
  # The names of several shares are the user's own labels, unless they ask for the ridge.
  asks <- if (length(guard) > 1) any(grepl("^ridge", names(guard), TRUE)) else names_ridge(guard)
  settings$ridge <- is_ridge(settings) || asks
  if (identical(guard, "ridge")) guard <- 0:4 / 10
  guard <- unique(vapply(unname(guard), check_guard, 0))
  variants <- lapply(guard, with_guard, settings = settings, inputs = fit$inputs)
  table <- tabulate_refits(fit, list(guard = guard), variants, bootstrap, level, threads)
  note_same_fits(table[table$term == table$term[1] & table$guard > 0, ])
  structure(table, chosen = fit$settings$guard, ridge = settings$ridge)
}

# Once a guard holds every control, a larger share changes nothing, which would look reassuring.
note_same_fits <- function(rows) {
  last <- rows[which.max(rows$guard), ]
  same <- sort(rows$guard[which(abs(rows$estimate - last$estimate) <= 1e-8 * last$std.error)])
  if (length(same) > 1) {
    note("same_fit", paste(
      "the shares", listed(same), "give the same fit, since the guard has nothing more to add.",
      "That is no sign that the estimate has settled."
    ))
  }
}
