#' Extract parts of a fit
#'
#' A fit works with [coef()], [vcov()], [nobs()], [residuals()], [fitted()], [weights()],
#' [df.residual()], [formula()] and [update()], as one from [lm()] does. [predict()] gives the
#' fitted values, and refuses new data, since a new unit has no fixed effect and no factors.
#'
#' Residuals and fitted values belong to the whole final regression, fixed effects and factors
#' included, so they add up to the outcome. They follow the order of `data` and carry its row names.
#' The degrees of freedom are those of the fit's tests: see `vcov` in [factor_lasso()].
#'
#' @param object A result of [factor_lasso()].
#' @param newdata Not supported.
#' @param ... Not used.
#' @return `vcov()` returns the covariance matrix of the treatment effects, and `nobs()` the number
#'   of rows used.
#' @examples
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"))
#' coef(fit)
#' sqrt(diag(vcov(fit)))
#' nobs(fit)
#' update(fit, factors = 5, vcov = "CR3")
#' @name factor_lasso-extractors
#' @importFrom stats vcov
#' @export
vcov.factor_lasso <- function(object, ...) {
  for (name in intersect(c("type", "vcov", "cluster", "se"), ...names())) {
    refuse(
      "argument", sprintf("`vcov()` gives the fit's own variance, and takes no `%s`.", name),
      "Use `update(fit, vcov = , cluster = )`, or `sandwich::vcovCL(fit, ~ variable)`."
    )
  }
  object$vcov
}

#' @rdname factor_lasso-extractors
#' @importFrom stats nobs
#' @export
nobs.factor_lasso <- function(object, ...) object$nobs

#' @rdname factor_lasso-extractors
#' @importFrom stats predict
#' @export
predict.factor_lasso <- function(object, newdata = NULL, ...) {
  refuse_new_data(newdata)
  check_no_dots(...)
  object$fitted.values
}

refuse_new_data <- function(newdata) {
  if (!is.null(newdata)) {
    refuse(
      "argument", "`newdata` is not supported: a new row has no fixed effects and no factors.",
      "The model estimates effects. `fitted()` has the values for the rows that it used."
    )
  }
}
