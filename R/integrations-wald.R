# lmtest's Wald test. Its default method would refit the smaller model, and select controls anew.

#' @exportS3Method lmtest::waldtest
waldtest.factor_lasso <- function(object, ..., vcov = NULL, # nolint: object_name_linter.
                                  test = NULL) {
  models <- nested_models(check_fit(object), ...)
  fit <- with_vcov(models$larger, vcov)
  zero <- models$zero
  df <- min(treatment_df(fit)[zero])
  test <- check_choice(test %||% default_test(df), "test", c("F", "Chisq"))
  count <- length(zero)
  wald <- wald_statistic(fit$coefficients[zero], fit$vcov[zero, zero, drop = FALSE])
  p_value <- stats::pf(wald / count, count, if (test == "F") df else Inf, lower.tail = FALSE)
  table <- data.frame(
    df + c(0, count), c(NA, -count), c(NA, if (test == "F") wald / count else wald), c(NA, p_value)
  )
  names(table) <- c("Res.Df", "Df", test, sprintf("Pr(>%s)", test))
  heading <- sprintf("Model 1: %s\nModel 2: no effect of %s", deparse1(fit$formula), listed(zero))
  structure(table, heading = c("Wald test\n", heading), class = c("anova", "data.frame"))
}

# In units of the standard errors, so that the treatments' own units cannot make it look singular.
wald_statistic <- function(estimates, variance) {
  statistics <- estimates / sqrt(diag(variance))
  if (!all(is.finite(statistics)) || rcond(stats::cov2cor(variance)) < 1e-12) {
    refuse(
      "vcov", "These effects cannot be tested together: their variance is missing or singular.",
      "Test fewer of them. A joint test needs more clusters than effects."
    )
  }
  sum(statistics * solve(stats::cov2cor(variance), statistics))
}

# The `larger` of two models, and its coefficients that are `zero` in the other.
nested_models <- function(fit, other = names(fit$coefficients), ...) {
  if (...length()) refuse("argument", "`waldtest()` compares a fit with one other model at a time.")
  if (inherits(other, "factor_lasso")) {
    if (length(other$coefficients) > length(fit$coefficients)) {
      return(nested_models(other, fit))
    }
    other <- effects_beyond(fit, other)
  } else if (rlang::is_formula(other)) {
    other <- terms_beyond(fit$formula, stats::update(fit$formula, other))
  }
  levels <- fit$inputs$treatments$levels
  if (is.character(other)) {
    of_factors <- intersect(levels$column[levels$term %in% other], names(fit$coefficients))
    other <- unique(c(setdiff(other, levels$term), of_factors))
  }
  list(larger = fit, zero = check_parm(other, fit))
}

effects_beyond <- function(fit, smaller) {
  shared <- function(x) {
    parts <- x$inputs[c("outcome", "controls", "always", "instruments")]
    list(x$rows, x$weights, x$settings[c("effect", "method")], lapply(parts, `[[`, "names"))
  }
  beyond <- setdiff(names(fit$coefficients), names(smaller$coefficients))
  nested <- length(beyond) && all(names(smaller$coefficients) %in% names(fit$coefficients))
  if (!nested || !identical(shared(fit), shared(smaller))) refuse_unnested()
  beyond
}

terms_beyond <- function(formula, smaller) {
  labels <- lapply(c(formula, smaller), function(x) attr(stats::terms(x), "term.labels"))
  beyond <- setdiff(labels[[1]], labels[[2]])
  nested <- length(beyond) && all(labels[[2]] %in% labels[[1]])
  if (!nested || !identical(formula[[2]], smaller[[2]])) refuse_unnested()
  beyond
}

refuse_unnested <- function() {
  refuse(
    "argument", "`waldtest()` needs two models that differ only in that one has fewer treatments.",
    "Name the effects to test, as in `waldtest(fit, \"d\")`. The controls have no tests."
  )
}
