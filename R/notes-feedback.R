# The check for feedback, in words.

has_feedback <- function(fit) isTRUE(fit$check$feedback$differs)

feedback_remedy <- function(fit) {
  unusable <- c(
    if (fit$settings$interactive > 0) "`interactive`",
    if (length(fit$inputs$missing_values$filled)) "`na_controls = \"fill\"`"
  )
  paste0(
    "Use `predetermined = TRUE`", if (fit$settings$guard == 0) " with `guard = \"ridge\"`",
    if (length(unusable)) paste(", without", listed(unusable)), "."
  )
}

# "from 0.65 to 0.99 with factors from the past alone"
describe_feedback <- function(fit) {
  test <- fit$check$feedback
  term <- names(which.min(test$p.value))
  paste(
    describe_move(fit, term, test$estimate[[term]]), "with",
    if (fit$settings$guard == 0) "the ridge guard and", "factors from the past alone"
  )
}

feedback_note <- function(fit) {
  if (has_feedback(fit)) {
    paste(
      "the controls seem to respond to earlier outcomes. A unit's factors come from all of its",
      "periods, so they then hold part of its outcome and bias the estimate, the more so with more",
      sprintf("factors. It moves %s.", describe_feedback(fit)), feedback_remedy(fit)
    )
  }
}

# The summary's line. Without feedback, a move may only show that the past measures a factor poorly.
feedback_verdict <- function(fit) {
  if (has_feedback(fit)) {
    sprintf("found, as the estimate moves %s. %s", describe_feedback(fit), feedback_remedy(fit))
  } else if (length(fit$check$feedback)) {
    "none found"
  }
}
