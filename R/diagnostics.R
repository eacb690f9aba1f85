# What the user should hear about a finished fit.

weak_first_stage <- 10

report_fit <- function(fit) {
  for (reason in unique(fit$dropped)) {
    names <- names(fit$dropped)[fit$dropped == reason]
    note(sprintf(
      "dropped %s (%s): %s.", counted(length(names), "control"), reason, listed(ticked(names))
    ))
  }
  if (length(fit$outcome_copies)) {
    caution(
      "outcome_copy",
      sprintf(
        "The outcome `%s` is copied by the control %s.",
        fit$inputs$outcome$names, listed(ticked(fit$outcome_copies))
      ),
      "The treatment then has nothing to explain. Remove it, as in `controls = ~ . - name`."
    )
  }
  caution_unconverged(fit)
  for (text in first_stage_notes(fit)) note(text)
}

caution_unconverged <- function(fit) {
  if (!fit$converged[["factors"]]) {
    caution(
      "convergence", "The factors did not converge.",
      "The last of them may be too weak to tell from noise: see `factor_sensitivity()`."
    )
  }
  if (!fit$converged[["lasso"]]) {
    caution(
      "convergence", "The lasso did not converge.",
      "Remove nearly collinear controls, or raise `c0` in `factor_lasso_tuning()`."
    )
  }
}

first_stage_notes <- function(fit) {
  f <- fit$first_stage$f_statistic
  weak <- which(f < weak_first_stage)
  remedy <- if (length(f) == 1) " `confint(type = \"anderson_rubin\")` allows for that." else ""
  c(
    sprintf(
      "the first-stage F for `%s` is %.1f, under %d: the instruments may be weak.%s",
      names(f)[weak], f[weak], weak_first_stage, remedy
    ),
    sprintf("the first stage of `%s` has a singular variance, and so no F.", names(f)[is.na(f)])
  )
}
