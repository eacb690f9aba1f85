#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' Tidy a fit
#'
#' Methods for broom's three generics. For tables made with modelsummary, texreg or parameters, see
#' [factor_lasso-tables].
#'
#' @param x A result of [factor_lasso()].
#' @param conf.int Whether to add the confidence interval.
#' @param conf.level The confidence level.
#' @param type Where the interval and the p-value come from: `"asymptotic"`, `"bootstrap"` or
#'   `"studentized"`. See [confint.factor_lasso()].
#' @param joint Whether the intervals should cover all the treatments at once.
#' @param vcov Another variance than the fit's, as in [vcov.factor_lasso()].
#' @param data The data of the fit, whole or as the rows used. If they have been sorted since, the
#'   rows are found by the index or by their names, and if that fails it is an error. The default
#'   holds the outcome, the treatments and the instruments.
#' @param newdata Not supported: a new unit has no fixed effect and no factors.
#' @param ... For `tidy()`, arguments for a function given as `vcov`, and these, named as in
#'   parameters:
#'   * `vcov_args`: a list of arguments for that function.
#'   * `df`: other degrees of freedom. `ci_method = "normal"` is `df = Inf`.
#'   * `bootstrap = TRUE`: the same as `type = "bootstrap"`.
#'   * `p_adjust`: a method of [p.adjust()], or `"sidak"`, across all the treatments.
#'   * `exponentiate`: whether to report the exponential of each effect.
#'   * `keep`, `drop`: regular expressions that choose the rows.
#'
#'   Other packages' arguments that would change a number, such as `standardize`, are refused.
#' @return A data frame.
#'   * `tidy()` has a row for each treatment. The bootstrap types add the step-down `adj.p.value`,
#'     and `"CR2"` adds each treatment's degrees of freedom, `df`.
#'   * `glance()` has one row of counts and options. `guard` is the guard's share, or 0. `drifts` is
#'     the verdict of the drift check, or `NA` if there is none. Where they apply there are also
#'     the shrunken controls' `ridge_df`, `interactive`, `n_cohorts` and `pretrend_p`.
#'     With a `vcov` from outside the package, `n_clusters` and `vcov.type` are `NA`.
#'   * `augment()` has the rows of `data` that were used, with their `.fitted` values and
#'     `.resid`uals.
#' @examples
#' set.seed(1)
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"),
#'                     bootstrap = 199)
#' tidy(fit, conf.int = TRUE, type = "bootstrap")
#' tidy(fit, vcov = "CR3")
#' glance(fit)
#' head(augment(fit))
#' @export
tidy.factor_lasso <- function(x, conf.int = FALSE, conf.level = 0.95, # nolint: object_name_linter.
                              type = "asymptotic", joint = FALSE, vcov = NULL, ...) {
  # Table packages pass `conf.level = NULL` when they want no interval.
  level <- check_probability(conf.level %||% 0.95, "conf.level")
  table <- effects_table(x, level, ..., type = type, joint = joint, vcov = vcov)
  if (!check_flag(conf.int, "conf.int")) table[c("conf.low", "conf.high")] <- NULL
  if (!attr(table, "has_own_df")) table$df <- NULL
  list2DF(c(table))
}

#' @rdname tidy.factor_lasso
#' @export
glance.factor_lasso <- function(x, vcov = NULL, ...) {
  options <- list(...)
  fit <- as_glanced(check_fit(x), vcov, options[["cluster"]] %||% options$vcov_args$cluster)
  counts <- c(
    "nobs", "df.residual", "n_units", "n_periods", "n_clusters", "n_controls", "n_factors"
  )
  facts <- list2DF(c(
    fit[counts],
    list(n_selected = length(fit$selected), method = fit$settings$method),
    list(vcov.type = fit$settings$vcov),
    if (!is.null(fit$first_stage)) list(first_stage_f = min(fit$first_stage$f_statistic)),
    if (fit$settings$select_instruments) {
      list(n_selected_instruments = length(fit$selected_instruments))
    },
    list(guard = fit$settings$guard, drifts = fit$check$drifts %||% NA),
    if (is_ridge(fit$settings)) list(ridge_df = fit$guard$df),
    if (length(fit$paths)) list(interactive = ncol(fit$paths)),
    if (fit$settings$staggered) list(n_cohorts = length(fit$cohorts) - 1L),
    if (length(fit$pretrend)) list(pretrend_p = fit$pretrend$p_value)
  ))
  # Only modelsummary passes this.
  map <- options[["gof_map"]]
  if (is.list(map)) modelsummary_rows(facts, fit, map) else facts
}

# The fit, with the count of clusters and the name of its variance as far as they are known.
# modelsummary passes its `clusters` here, but not its `vcov`.
as_glanced <- function(fit, vcov, clusters) {
  if (is.null(vcov)) {
    if (length(clusters)) fit$n_clusters <- fewest_clusters(fit, clusters)
    return(fit)
  }
  fit <- with_vcov(fit, vcov, if (length(clusters)) list(cluster = clusters))
  if (isTRUE(fit$foreign_vcov)) fit$n_clusters <- fit$settings$vcov <- NA
  fit
}

#' @rdname tidy.factor_lasso
#' @export
augment.factor_lasso <- function(x, data = NULL, newdata = NULL, ...) {
  fit <- check_fit(x)
  refuse_new_data(newdata)
  for (name in intersect(c("interval", "se_fit"), ...names())) {
    refuse("argument", sprintf("`%s` is not supported: only the effects have errors.", name))
  }
  at <- seq_len(fit$nobs)
  if (is.null(data)) {
    data <- response_frame(fit)
  } else {
    rows <- locate_rows(fit, data)
    at <- order(rows)
    if (nrow(data) > fit$nobs) data <- data[rows[at], , drop = FALSE]
  }
  data$.fitted <- unname(fit$fitted.values)[at]
  data$.resid <- unname(fit$residuals)[at]
  data
}
