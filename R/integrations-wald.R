# lmtest's Wald test. Its default method would refit the smaller model, and select controls anew.

#' @exportS3Method lmtest::waldtest
waldtest.factor_lasso <- function(object, ..., vcov = NULL, # nolint: object_name_linter.
                                  test = NULL) {
  models <- nested_models(check_fit(object), ...)
  fit <- with_vcov(models$larger, vcov)
  contrasts <- diag(length(fit$coefficients))[match(models$zero, names(fit$coefficients)), ]
  joint <- joint_test(fit, rbind(contrasts), test)
  count <- length(models$zero)
  table <- data.frame(joint$df + c(0, count), c(NA, -count), c(NA, joint$statistic), c(NA, joint$p))
  names(table) <- c("Res.Df", "Df", joint$test, sprintf("Pr(>%s)", joint$test))
  heading <- sprintf(
    "Model 1: %s\nModel 2: no effect of %s", deparse1(fit$formula), listed(models$zero)
  )
  structure(table, heading = c("Wald test\n", heading), class = c("anova", "data.frame"))
}

# The `larger` of two models, and its coefficients that are `zero` in the other.
nested_models <- function(fit, other = names(fit$coefficients), ...) {
  if (...length()) refuse("argument", "`waldtest()` compares a fit with one other model at a time.")
  term <- term_labels(fit$inputs$treatments$terms)[column_blocks(fit$inputs$treatments)]
  if (inherits(other, "factor_lasso")) {
    other <- check_fit(other)
    if (length(other$coefficients) > length(fit$coefficients)) {
      return(nested_models(other, fit))
    }
    other <- effects_beyond(fit, other)
  } else if (rlang::is_formula(other)) {
    other <- terms_beyond(stats::reformulate(unique(term), fit$formula[[2]]), other)
  } else if (is.numeric(other)) {
    if (!are_positions(other, length(unique(term)))) {
      refuse_argument(other, "...", paste("numbers of the terms", listed(ticked(unique(term)))))
    }
    other <- unique(term)[other]
  }
  zero <- union(setdiff(other, term), names(fit$coefficients)[term %in% other])
  list(larger = fit, zero = check_parm(zero, fit))
}

effects_beyond <- function(fit, smaller) {
  shared <- function(x) {
    parts <- lapply(x$inputs[c("outcome", "controls", "always", "instruments")], `[[`, "names")
    list(x$rows, x$weights, x$settings[c("effect", "method")], x$inputs$absorb_labels, parts)
  }
  beyond <- setdiff(names(fit$coefficients), names(smaller$coefficients))
  nested <- length(beyond) && all(names(smaller$coefficients) %in% names(fit$coefficients))
  if (!nested || !identical(shared(fit), shared(smaller))) refuse_unnested()
  beyond
}

terms_beyond <- function(formula, change) {
  smaller <- stats::update(formula, change)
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
