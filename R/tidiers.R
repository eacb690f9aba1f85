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
#' Methods for broom's three generics, which table packages such as modelsummary also use.
#'
#' @param x A result of [factor_lasso()].
#' @param conf.int Whether to add the confidence interval.
#' @param conf.level The confidence level.
#' @param type Where the interval and the p-value come from: `"asymptotic"`, `"bootstrap"` or
#'   `"studentized"`. See [confint.factor_lasso()].
#' @inheritParams confint.factor_lasso
#' @param data The data of the fit, whole or as the rows used. The default holds the outcome, the
#'   treatments and the instruments.
#' @param newdata Not supported: a new unit has no fixed effect and no factors.
#' @param ... Ignored.
#' @return A data frame. `tidy()` has a row for each treatment, and for the bootstrap types adds the
#'   step-down `adj.p.value`. `glance()` has one row of counts and options. `augment()` has the rows
#'   of `data` that were used, with their `.fitted` values and `.resid`uals.
#' @examples
#' set.seed(1)
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"),
#'                     bootstrap = 199)
#' tidy(fit, conf.int = TRUE)
#' tidy(fit, conf.int = TRUE, type = "bootstrap")
#' glance(fit)
#' head(augment(fit))
#' @export
tidy.factor_lasso <- function(x, conf.int = FALSE, conf.level = 0.95, # nolint: object_name_linter.
                              type = "asymptotic", joint = FALSE, ...) {
  type <- check_choice(type, "type", test_types)
  # Table packages pass `conf.level = NULL` when they want no interval.
  level <- check_probability(conf.level %||% 0.95, "conf.level")
  tests <- test_effects(check_fit(x), type, level, check_flag(joint, "joint"))
  if (!check_flag(conf.int, "conf.int")) tests[c("conf.low", "conf.high")] <- NULL
  list2DF(tests)
}

#' @rdname tidy.factor_lasso
#' @export
glance.factor_lasso <- function(x, ...) {
  fit <- check_fit(x)
  counts <- c(
    "nobs", "df.residual", "n_units", "n_periods", "n_clusters", "n_controls", "n_factors"
  )
  list2DF(c(
    fit[counts],
    list(n_selected = length(fit$selected), method = fit$settings$method),
    list(vcov.type = fit$settings$vcov),
    if (!is.null(fit$first_stage)) list(first_stage_f = min(fit$first_stage$f_statistic))
  ))
}

#' @rdname tidy.factor_lasso
#' @export
augment.factor_lasso <- function(x, data = NULL, newdata = NULL, ...) {
  fit <- check_fit(x)
  if (!is.null(newdata)) {
    refuse("argument", "`newdata` is not supported: a fit has no prediction for new rows.")
  }
  if (is.null(data)) {
    parts <- lapply(fit$inputs[c("outcome", "treatments", "instruments")], block_values, fit$rows)
    values <- do.call(cbind, parts)
    data <- as.data.frame(values[, !duplicated(colnames(values))], fit$inputs$row_names)
  }
  if (!is.data.frame(data) || !nrow(data) %in% c(fit$nobs, fit$inputs$table_height)) {
    refuse_argument(data, "data", "the data frame of the fit")
  }
  if (nrow(data) > fit$nobs) data <- data[fit$rows, , drop = FALSE]
  data$.fitted <- unname(fit$fitted.values)
  data$.resid <- unname(fit$residuals)
  data
}
