# marginaleffects' `hypotheses()` and fixest's `coefplot()`. Neither asks a model for its degrees of
# freedom, so each would show intervals shorter than the fit's.

# These names are set by other packages' generics.
# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method marginaleffects::get_vcov
get_vcov.factor_lasso <- function(model, vcov = NULL, ...) {
  if (!isFALSE(vcov)) with_vcov(check_fit(model), if (!isTRUE(vcov)) vcov)$vcov
}

# nolint end

# marginaleffects refuses a class that is not on its list or in this option.
join_marginaleffects <- function(namespace) {
  classes <- union(getOption("marginaleffects_model_classes"), "factor_lasso")
  options(marginaleffects_model_classes = classes)
  if (is.function(namespace$sanitize_model_specific)) {
    registerS3method("sanitize_model_specific", "factor_lasso", for_hypotheses, namespace)
  }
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

note_foreign_test <- function(fit, df, is_joint) {
  if (is_joint && uses_hotelling(fit)) {
    note("`hypotheses()` lacks the joint test that CR2 needs. Use `lmtest::waldtest()`.")
  } else if (!is_joint && df < few_df) {
    note(sprintf(
      "`hypotheses()` takes normal quantiles, but the fit has as few as %s degrees of freedom. %s",
      format(round(df, 1)), "Give `df`, or use `df = \"residual\"` for that number."
    ))
  }
}

# With fewer, a normal 95% interval is over 4% too short.
few_df <- 30

# The frame of the latest running call of this function of another package, or NULL.
frame_of <- function(package, name) {
  target <- if (isNamespaceLoaded(package)) asNamespace(package)[[name]]
  for (frame in if (is.function(target)) rev(seq_len(sys.nframe()))) {
    if (identical(sys.function(frame), target)) {
      return(sys.frame(frame))
    }
  }
}

# `coefplot()` takes the degrees of freedom to be `nobs()` less the number of coefficients, and uses
# `nobs()` for nothing else. So it alone, as the `caller`, is given those that make its sum right.
nobs_for <- function(fit, caller) {
  if (!identical(caller, frame_of("fixest", "coefplot_prms"))) {
    return(fit$nobs)
  }
  unname(check_fit(fit)$df) + length(fit$coefficients)
}
