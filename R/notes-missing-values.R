# What a fit says about the missing values that were filled in its controls.

# A selected control with more than this share filled can leave a bias that matters.
much_filled <- 0.04

note_filled_values <- function(fit) {
  filled <- fit$inputs$missing_values$filled
  if (length(filled)) {
    worst <- which.max(filled)
    values <- paste(counted(sum(filled), "missing value"), "in", counted(length(filled), "control"))
    note_housekeeping("filled_values", verb = "filled", object = values, sprintf(
      "filled %s, from the fixed effects and the other controls. The most are in `%s` (%s).",
      values, names(filled)[worst], paste(percent(filled[[worst]] / fit$nobs, 2), "of its rows")
    ))
  }
}

# What a fill misses is not controlled for, and the standard error does not know it.
filling_note <- function(fit) {
  filled <- fit$inputs$missing_values$filled
  if (!length(filled)) {
    return(NULL)
  }
  shares <- filled[names(filled) %in% fit$selected] / fit$nobs
  shares <- sort(shares[shares > much_filled], decreasing = TRUE)
  overall <- sum(filled) / fit$nobs / fit$n_controls
  if (length(shares) && fit$settings$method != "ols") {
    problem <- "values are filled in the selected %s %s, and what a fill misses can confound."
    paste(
      sprintf(
        problem, if (length(shares) == 1) "control" else "controls",
        listed(sprintf("`%s` (%s)", names(shares), percent(shares, 2)), 3)
      ),
      "Compare a fit with", if (length(shares) == 1) "it" else "them",
      "in `always`, which drops those rows."
    )
  } else if (is_ridge(fit$settings) && overall > much_filled) {
    sprintf(
      "%s of the controls' values are filled. What a fill misses can confound, even under a ridge.",
      percent(overall, 2)
    )
  }
}
