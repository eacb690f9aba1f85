# The three methods whose answer depends on who calls them, which they read from the call stack.
# Each other package offers no generic for what it needs. Add no more of these.

# The frame of the latest running call of this function of another package, or NULL.
frame_of <- function(package, name) {
  target <- if (isNamespaceLoaded(package)) asNamespace(package)[[name]]
  for (frame in if (is.function(target)) rev(seq_len(sys.nframe()))) {
    if (identical(sys.function(frame), target)) {
      return(sys.frame(frame))
    }
  }
}

# sandwich reads a formula of clusters through `expand.model.frame()`, which is not generic and
# picks rows as `lm()` would. It works in the environment of the model's formula, so it alone gets
# one in which the data are already at hand and `model.frame()` gives the fit's own rows.
#' @importFrom stats formula
#' @export
formula.factor_lasso <- function(x, ...) {
  formula <- x$formula
  if (!identical(sys.function(sys.parent()), stats::expand.model.frame)) {
    return(formula)
  }
  env <- environment(formula)
  own_rows <- function(whole, ...) variable_frame(x, call("~", whole[[3]][[3]]), env)
  environment(formula) <- rlang::env(env, model.frame = own_rows)
  if (is.name(x$call$data)) assign(as.character(x$call$data), NULL, environment(formula))
  formula
}

# The fit that marginaleffects works with. A hypothesis may join any of the effects, so it has one
# number of degrees of freedom: the least, under the variance that was asked for.
for_hypotheses <- function(model, vcov = NULL, ...) {
  asked <- frame_of("marginaleffects", "hypotheses")
  if (is.null(asked)) {
    refuse(
      "argument", "Of marginaleffects, only `hypotheses()` applies: a fit predicts no new rows.",
      "Its coefficients are the effects."
    )
  }
  fit <- with_vcov(check_fit(model), if (!is.logical(vcov)) vcov)
  df <- min(fit$df)
  if (is.null(asked$df) && !isFALSE(vcov)) note_foreign_test(fit, df, !isFALSE(asked$joint))
  with_df(fit, df)
}

# fixest's `coefplot()` takes the degrees of freedom to be `nobs()` less the number of coefficients,
# and uses `nobs()` for nothing else. As the `caller`, it gets the count that makes this right.
nobs_for <- function(fit, caller) {
  if (!identical(caller, frame_of("fixest", "coefplot_prms"))) {
    return(fit$nobs)
  }
  unname(check_fit(fit)$df) + length(fit$coefficients)
}
