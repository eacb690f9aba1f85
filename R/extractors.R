#' Extract parts of a fit
#'
#' A fit works with [coef()], [vcov()], [nobs()], [residuals()], [fitted()], [weights()],
#' [df.residual()], [formula()] and [update()], as one from [lm()] does.
#'
#' Residuals and fitted values belong to the whole final regression, fixed effects and factors
#' included, so they add up to the outcome. They follow the order of `data` and carry its row names.
#' The degrees of freedom are those of the fit's tests: see `vcov` in [factor_lasso()].
#'
#' @param object A result of [factor_lasso()].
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
vcov.factor_lasso <- function(object, ...) object$vcov

#' @rdname factor_lasso-extractors
#' @importFrom stats nobs
#' @export
nobs.factor_lasso <- function(object, ...) object$nobs
