#' Use a fit with sandwich, lmtest, car and marginaleffects
#'
#' @section Tests:
#' `lmtest::coeftest()`, `lmtest::coefci()`, `lmtest::waldtest()` and `car::linearHypothesis()` give
#' the numbers and degrees of freedom of [summary.factor_lasso()]. Their argument for the variance
#' takes whatever `vcov` does in [vcov.factor_lasso()].
#'
#' Under `"CR2"` each treatment has its own degrees of freedom. A joint hypothesis gets the test
#' that clubSandwich calls HTZ, which is the one to use for the many effects of an event study.
#'
#' `waldtest()` tests that some effects are zero, in the larger model and without refitting. Name
#' them, or give the smaller model as a formula or a fit. The default is all of them.
#'
#' @section marginaleffects:
#' `marginaleffects::hypotheses()` tests nonlinear functions of the effects too, as in
#' `hypotheses(fit, "exp(d) - 1 = 0", df = "residual")`. The package's other functions need
#' predictions, and are refused.
#'
#' Without `df` it takes normal quantiles, as for any model, and a note says so if the fit has under
#' 30 degrees of freedom. It takes one number for all hypotheses, so under `"CR2"` `"residual"` is
#' the least among the effects, which can be far too few for the others: give that effect's own,
#' `df = fit$df[["d"]]`. Its `joint` test is then not HTZ. For linear hypotheses prefer car.
#'
#' @section Variances:
#' `sandwich::estfun()` and `sandwich::bread()` are those of the treatments once everything else is
#' partialled out. `sandwich::vcovCL(fit, cadjust = FALSE)` therefore gives the `"CR0"` variance,
#' and with a `cluster` argument any other clustering of the final regression. That is a formula,
#' or a value for each row of the data or for each row used, in the data's order. sandwich's own
#' small-sample factors count only the treatments, so they differ from `"CR1"`. A staggered fit
#' with `"CR2"` gives sandwich the residuals that it pools by event time, so that a cohort of one
#' unit keeps its noise. These differ from those of `"CR0"`.
#'
#' `sandwich::vcovHC()` gives `"HC0"` to `"HC3"` of the final regression for a cross-section without
#' clusters; the last two need a fit without weights or instruments. It refuses a panel, as do
#' `sandwich::NeweyWest()` and the other HAC errors. `vcov = "PL"` gives Driscoll and Kraay's,
#' which need many periods and fail in an event study, where one period identifies each effect.
#' `sandwich::vcovBS()` is refused: use [kstep_bootstrap()].
#'
#' @name factor_lasso-integrations
#' @seealso [factor_lasso-tables]
#' @examplesIf rlang::is_installed(c("sandwich", "lmtest", "car"))
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"))
#' lmtest::coeftest(fit, "CR3")
#' car::linearHypothesis(fit, "d = 1")
#' sandwich::vcovCL(fit, cluster = ~ id + t)
NULL

#' @exportS3Method sandwich::estfun factor_lasso
estfun.factor_lasso <- function(x, ...) {
  weights <- if (is.null(x$weights)) 1 else x$weights / mean(x$weights)
  residuals <- x$inference$pooled_residuals %||% x$residuals
  scores <- x$inference$fitted_treatments * (weights * residuals)
  with_names(scores, names(x$residuals), names(x$coefficients))
}

#' @exportS3Method sandwich::bread
bread.factor_lasso <- function(x, ...) {
  with_names(x$inference$bread * x$nobs, names(x$coefficients), names(x$coefficients))
}

#' @exportS3Method sandwich::vcovHC
vcovHC.factor_lasso <- function(x, type = "HC3", ...) {
  for (name in intersect(c("omega", "sandwich", "cluster", "method"), ...names())) {
    refuse("argument", sprintf("`%s` is not supported here.", name))
  }
  if (identical(type, "HC")) type <- "HC0"
  stats::vcov(x, vcov = check_choice(type, "type", grep("HC", variance_names, value = TRUE)))
}

# `NeweyWest()`, `kernHAC()` and `weave()` all end in this generic.
#' @exportS3Method sandwich::vcovHAC
vcovHAC.factor_lasso <- function(x, ...) {
  if (is_panel(x$inputs)) {
    refuse(
      "vcov", "HAC errors take the rows as one time series, and these are a panel.",
      "Use `vcov = \"PL\"`, for Driscoll and Kraay's errors."
    )
  }
  NextMethod()
}

#' @exportS3Method sandwich::vcovBS
vcovBS.factor_lasso <- function(x, ...) {
  call <- bootstrap_call(check_fit(x))
  refuse(
    "vcov", "`vcovBS()` refits on resampled rows, which is not a valid bootstrap after a lasso.",
    sprintf("Use %s, and then `type = \"bootstrap\"` for intervals and tables.", call)
  )
}

#' @exportS3Method lmtest::coeftest
coeftest.factor_lasso <- function(x, vcov. = NULL, df = NULL, ..., save = FALSE) {
  fit <- as_lmtest_asks(x, vcov., df, ...)
  df <- unname(fit$df)
  if (length(unique(df)) == 1) {
    return(lmtest::coeftest.default(fit, df = df[1], save = save))
  }
  tests <- lmtest::coeftest.default(fit, df = df, save = save)
  structure(tests, class = c("factor_lasso_coeftest", class(tests)))
}

# lmtest's own method knows only one number of degrees of freedom.
#' @export
confint.factor_lasso_coeftest <- function(object, parm = NULL, level = 0.95, ...) {
  each <- lapply(seq_len(nrow(object)), function(k) {
    stats::confint(structure(object, class = "coeftest", df = attr(object, "df")[k]), k, level)
  })
  do.call(rbind, each)[parm %||% TRUE, , drop = FALSE]
}

#' @exportS3Method lmtest::coefci
coefci.factor_lasso <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  stats::confint(as_lmtest_asks(x, vcov., df, ...), parm %||% names(x$coefficients), level)
}

# In lmtest, degrees of freedom that are not positive mean the normal distribution.
as_lmtest_asks <- function(x, variance, degrees, ...) {
  with_df(with_vcov(check_fit(x), variance, list(...)), if (any(degrees <= 0)) Inf else degrees)
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.factor_lasso <- function(model, hypothesis.matrix, rhs = NULL, test = NULL,
                                          vcov. = NULL, ..., error.df = NULL) {
  fit <- with_vcov(check_fit(model), vcov.)
  count <- length(fit$coefficients)
  contrasts <- rbind(hypothesis.matrix)
  if (is.character(hypothesis.matrix)) {
    contrasts <- rbind(car::makeHypothesis(names(fit$coefficients), hypothesis.matrix, rhs))
    contrasts <- contrasts[, seq_len(count), drop = FALSE]
  }
  if (!is.numeric(contrasts) || ncol(contrasts) != count) {
    refuse_argument(contrasts, "hypothesis.matrix", "a matrix with a column for each effect")
  }
  joint <- joint_test(fit, contrasts, test)
  own <- is.null(vcov.) && joint$inflation == 1
  car::linearHypothesis.default(
    fit, hypothesis.matrix, rhs, joint$test, if (!own) fit$vcov * joint$inflation, ...,
    error.df = error.df %||% joint$df
  )
}
