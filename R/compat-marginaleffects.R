# marginaleffects' `hypotheses()`. It does not ask a model for its degrees of freedom, so it would
# show shorter intervals than the fit's.

#' @exportS3Method marginaleffects::get_vcov
get_vcov.factor_lasso <- function(model, vcov = NULL, ...) {
  if (!isFALSE(vcov)) with_vcov(check_fit(model), if (!isTRUE(vcov)) vcov)$vcov
}

# marginaleffects refuses a class that is not on its list or in this option.
join_marginaleffects <- function(namespace) {
  classes <- union(getOption("marginaleffects_model_classes"), "factor_lasso")
  options(marginaleffects_model_classes = classes)
  if (is.function(namespace$sanitize_model_specific)) {
    registerS3method("sanitize_model_specific", "factor_lasso", for_hypotheses, namespace)
  }
}

note_foreign_test <- function(fit, df, is_joint) {
  if (is_joint && uses_hotelling(fit)) {
    text <- "`hypotheses()` lacks the joint test that CR2 needs. Use `lmtest::waldtest()`."
    note("foreign_test", text)
  } else if (!is_joint && df < few_df) {
    note("foreign_test", sprintf(
      "`hypotheses()` takes normal quantiles, but the fit has as few as %s degrees of freedom. %s",
      format(round(df, 1)), "Give `df`, or use `df = \"residual\"` for that number."
    ))
  }
}

# With fewer, a normal 95% interval is over 4% too short.
few_df <- 30
