# The test that several combinations of the effects are zero.

# Whether joint tests are Hotelling's, with Tipton and Pustejovsky's degrees of freedom.
uses_hotelling <- function(fit) fit$settings$vcov == "CR2" && is.null(fit$foreign_vcov)

# `contrasts` has a row for each hypothesis. The statistic is Wald's over `inflation`.
joint_test <- function(fit, contrasts, test = NULL) {
  count <- nrow(contrasts)
  across <- t(contrasts) + 0
  request <- list(estimates = fit$coefficients, vcov = fit$vcov + 0, contrasts = across)
  wald <- core(rust_wald, request)
  df <- min(fit$df[rowSums(across != 0) > 0])
  test <- check_choice(test %||% if (is.finite(df)) "F" else "Chisq", "test", c("F", "Chisq"))
  inflation <- 1
  if (uses_hotelling(fit) && test == "F" && !is.na(wald)) {
    hotelling <- core_held(rust_joint_degrees, fit, contrasts = across)
    df <- hotelling$df
    inflation <- hotelling$inflation
  }
  if (is.na(wald) || !isTRUE(df > 0)) {
    refuse(
      "vcov", "These effects cannot be tested together: their variance is singular, or too noisy.",
      "Test fewer of them. A joint test needs many more clusters than effects."
    )
  }
  note_many_hypotheses(fit, count)
  f <- wald / inflation / count
  list(
    test = test, statistic = if (test == "F") f else wald, df = df, inflation = inflation,
    p = stats::pf(f, count, if (test == "F") df else Inf, lower.tail = FALSE)
  )
}

# With ten clusters to a hypothesis, a 5% Wald test already rejects about 7.5% of the time.
note_many_hypotheses <- function(fit, count) {
  clusters <- min(fit$effective_clusters %||% fit$n_clusters)
  is_plain <- fit$settings$vcov %in% c("CR0", "CR1") && is.null(fit$foreign_vcov)
  if (is_plain && count > 1 && clusters < 10 * count && has_whole_clusters(fit$inputs)) {
    note("many_hypotheses", sprintf(
      "a joint test of %d effects on %.0f effective %ss rejects too often. Use `vcov = \"CR2\"`.",
      count, clusters, cluster_word(fit)
    ))
  }
}
