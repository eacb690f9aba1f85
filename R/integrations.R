#' Use a fit with sandwich, lmtest, car and parameters
#'
#' `lmtest::coeftest()`, `car::linearHypothesis()` and `parameters::model_parameters()` give the
#' numbers and degrees of freedom of [summary.factor_lasso()].
#'
#' `sandwich::estfun()` and `sandwich::bread()` are those of the treatments once everything else is
#' partialled out. `sandwich::vcovCL(fit, cadjust = FALSE)` therefore gives the `"CR0"` variance,
#' and with a `cluster` argument, one for each row used, any other clustering of the final
#' regression. Its own small-sample factors count only the treatments, so they differ from `"CR1"`.
#'
#' @name factor_lasso-integrations
#' @examplesIf rlang::is_installed(c("sandwich", "lmtest", "car"))
#' panel <- simulate_panel()
#' fit <- factor_lasso(y ~ d, panel, controls = ~., index = c("id", "t"))
#' lmtest::coeftest(fit)
#' car::linearHypothesis(fit, "d = 1")
#' sandwich::vcovCL(fit, cluster = panel[c("id", "t")])
NULL

# These names are set by other packages' generics.
# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method sandwich::estfun factor_lasso
estfun.factor_lasso <- function(x, ...) {
  weights <- if (is.null(x$weights)) 1 else x$weights / mean(x$weights)
  scores <- x$inference$fitted_treatments * (weights * x$residuals)
  with_names(scores, names(x$residuals), names(x$coefficients))
}

#' @exportS3Method sandwich::bread
bread.factor_lasso <- function(x, ...) {
  with_names(x$inference$bread * x$nobs, names(x$coefficients), names(x$coefficients))
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.factor_lasso <- function(model, hypothesis.matrix, rhs = NULL, test = NULL, ...) {
  NextMethod(test = test %||% if (is.finite(model$df.residual)) "F" else "Chisq")
}

#' @exportS3Method parameters::model_parameters
model_parameters.factor_lasso <- function(model, ci = 0.95, type = "asymptotic", ...) {
  other <- list(...)
  asked <- names(Filter(function(value) !is.null(value) && !isFALSE(value), other))
  unsupported <- intersect(asked, c("bootstrap", "vcov", "standardize", "exponentiate"))
  if (length(unsupported)) {
    refuse(
      "argument", sprintf("`%s` is not supported here.", unsupported[1]),
      "Choose `vcov` and `bootstrap` in `factor_lasso()`; `type` then picks the interval."
    )
  }
  tests <- tidy(model, conf.int = TRUE, conf.level = ci, type = type)
  statistic <- if (is.finite(model$df.residual)) "t" else "z"
  table <- data.frame(
    Parameter = tests$term, Coefficient = tests$estimate, SE = tests$std.error, CI = ci %||% 0.95,
    CI_low = tests$conf.low, CI_high = tests$conf.high, Statistic = tests$statistic,
    df_error = model$df.residual, p = tests$p.value
  )
  names(table)[names(table) == "Statistic"] <- statistic
  structure(
    table,
    class = c("parameters_model", "see_parameters_model", "data.frame"),
    ci = ci %||% 0.95, model_class = "factor_lasso", coefficient_name = "Coefficient",
    pretty_names = stats::setNames(tests$term, tests$term), exponentiate = FALSE,
    test_statistic = paste0(statistic, "-statistic"), digits = 2, ci_digits = 2, p_digits = 3
  )
}

# nolint end
