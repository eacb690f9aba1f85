#' Compare estimators on the same data
#'
#' Fits the model again by each method, with the same sample and options, and prints the results as
#' the paper's tables do. A method that cannot be fitted, such as `"ols"` with more controls than
#' rows, gets a row of `NA` and a warning that says why.
#'
#' @inheritParams kstep_bootstrap
#' @param methods Any `method` of [factor_lasso()]. The default is all six.
#' @param bootstrap The number of replicates of [kstep_bootstrap()] for each fit, or 0 for none.
#' @param level The confidence level.
#' @param x A result of `compare_methods()` or [factor_sensitivity()].
#' @inheritParams summary.factor_lasso
#' @return A data frame with a row for each method and treatment: `method`, `term`, `estimate`,
#'   `std.error`, the asymptotic interval `conf.low` and `conf.high`, the bootstrap interval
#'   `boot.low` and `boot.high` if asked for, the `first_stage_f` if there are instruments,
#'   `n_factors` and `n_selected`.
#' @seealso [plot.factor_lasso_table()]
#' @examples
#' set.seed(1)
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"))
#' compare_methods(fit, bootstrap = 99)
#' @export
compare_methods <- function(fit, methods = NULL, bootstrap = 0, level = 0.95, threads = NULL) {
  methods <- check_choices(methods %||% names(method_labels), "methods", names(method_labels))
  tabulate_refits(check_fit(fit), "method", methods, bootstrap, level, threads)
}

#' How the estimate depends on the number of factors
#'
#' Fits the model again with each number of factors. Too many factors cost little precision and too
#' few can leave a large bias, so look for the point from which the estimate settles. A number that
#' cannot be fitted gets a row of `NA` and a warning that says why.
#'
#' @inheritParams compare_methods
#' @param factors The numbers of factors to try.
#' @return A data frame like that of [compare_methods()], with `factors` in place of `method`.
#' @seealso [plot.factor_lasso_table()]
#' @examples
#' set.seed(1)
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"))
#' factor_sensitivity(fit, 0:5)
#' @export
factor_sensitivity <- function(fit, factors = 0:8, bootstrap = 0, level = 0.95, threads = NULL) {
  fit <- check_fit(fit)
  if (!fit$settings$method %in% methods_with_factor_count) {
    problem <- "`fit` has `method = \"%s\"`, which has no number of factors to vary."
    refuse("argument", sprintf(problem, fit$settings$method))
  }
  if (!length(factors)) check_count(factors, "factors")
  factors <- unique(vapply(unname(factors), check_count, 0L, "factors"))
  table <- tabulate_refits(fit, "factors", factors, bootstrap, level, threads)
  structure(table, chosen = fit$n_factors)
}

# A row for each value of one setting, and each treatment.
tabulate_refits <- function(fit, setting, values, bootstrap, level, threads) {
  bootstrap <- check_count(bootstrap, "bootstrap", 0, max_replicates)
  level <- check_probability(level, "level")
  threads <- resolve_threads(threads)
  if (bootstrap > 0) caution_few_replicates(bootstrap, level)
  rows <- lapply(values, function(value) {
    change <- stats::setNames(list(value), setting)
    other <- try_refit(fit, change, threads)
    if (!is.null(other) && bootstrap > 0) {
      other <- kstep_bootstrap(other, bootstrap, threads = threads)
    }
    data.frame(change, term = names(fit$coefficients), table_columns(other, fit, bootstrap, level))
  })
  structure(
    do.call(rbind, rows),
    class = c("factor_lasso_table", "data.frame"), level = level, outcome = fit$inputs$outcome$names
  )
}

# The same data under changed settings, or NULL with a warning if those cannot be fitted.
try_refit <- function(fit, change, threads) {
  settings <- utils::modifyList(fit$settings, change)
  other <- tryCatch(estimate(fit$inputs, settings, threads), factorlasso_error = function(failure) {
    problem <- sprintf("There is no estimate for `%s = %s`.", names(change), described(change[[1]]))
    caution("refit", problem, failure$problem)
  })
  if (!inherits(other, "factor_lasso")) {
    return(NULL)
  }
  if (other$fingerprint != fit$fingerprint) refuse_changed_data()
  caution_unconverged(other)
  other
}

table_columns <- function(other, fit, bootstrap, level) {
  tests <- if (!is.null(other)) test_effects(other, level = level)
  drawn <- if (!is.null(other$bootstrap)) test_effects(other, "bootstrap", level)
  columns <- c(
    list(estimate = tests$estimate, std.error = tests$std.error),
    list(conf.low = tests$conf.low, conf.high = tests$conf.high),
    if (bootstrap > 0) list(boot.low = drawn$conf.low, boot.high = drawn$conf.high),
    if (!is.null(fit$first_stage)) list(first_stage_f = unname(other$first_stage$f_statistic)),
    list(n_factors = other$n_factors, n_selected = if (!is.null(other)) length(other$selected))
  )
  lapply(columns, function(column) column %||% NA_real_)
}

table_labels <- function(x) {
  if (is.null(x$method)) sprintf("K = %d", x$factors) else unname(method_labels[x$method])
}

# Whether a table still has what its methods need: selecting columns keeps the class.
is_whole_table <- function(x) {
  needed <- c("term", "estimate", "std.error", "conf.low", "conf.high", "n_factors", "n_selected")
  nrow(x) > 0 && all(needed %in% names(x)) && !is.null(attr(x, "level"))
}

#' @rdname compare_methods
#' @export
print.factor_lasso_table <- function(x, digits = 3, ...) {
  if (!is_whole_table(x)) {
    return(NextMethod())
  }
  level <- percent(attr(x, "level"))
  for (term in unique(x$term)) {
    if (term != x$term[1]) cat("\n")
    cat(sprintf("Effect of %s on %s\n\n", term, attr(x, "outcome")))
    rows <- x[x$term == term, ]
    decimals <- decimals_for(stats::median(rows$std.error, na.rm = TRUE), digits)
    columns <- list(
      Estimate = fixed(rows$estimate, decimals),
      "(s.e.)" = sprintf("(%s)", fixed(rows$std.error, decimals)),
      if (is.null(rows$boot.low)) {
        bracketed(rows$conf.low, rows$conf.high, decimals)
      } else {
        bracketed(rows$boot.low, rows$boot.high, decimals)
      },
      "F" = fixed(rows$first_stage_f, 1),
      Factors = if (!is.null(rows$method)) rows$n_factors,
      Selected = rows$n_selected
    )
    names(columns)[3] <- paste(level, if (is.null(rows$boot.low)) "interval" else "bootstrap")
    blanked <- lapply(columns[lengths(columns) > 0], replace, is.na(rows$estimate), "-")
    print_table(blanked, table_labels(rows))
  }
  invisible(x)
}
