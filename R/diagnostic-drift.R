# The drift check's results, and its verdict in words.

name_check <- function(check, coefficients) {
  if (is.null(check)) {
    return(NULL)
  }
  made <- Filter(Negate(is.null), check[c("near", "far")])
  count <- length(coefficients)
  column <- function(name, empty) {
    c(empty, unlist(lapply(made, function(wider) rep_len(wider[[name]], count)), use.names = FALSE))
  }
  wider <- list2DF(list(
    comparison = rep(as.character(names(made)), each = count),
    term = rep(names(coefficients), length(made)),
    estimate = column("estimate", double()),
    difference = column("estimate", double()) - rep(unname(coefficients), length(made)),
    std.error = column("error", double()),
    p.value = 2 * stats::pt(-column("statistic", double()), column("df", double())),
    drifts = column("differs", logical()),
    n_factors = column("n_factors", integer()),
    n_selected = column("n_selected", integer())
  ))
  drifts <- if (length(made)) any(wider$drifts) else NA
  list(drifts = drifts, wider = wider, lacks_memory = check$lacks_memory)
}

drifts <- function(fit) isTRUE(fit[["check"]]$drifts)

# "1.02 with 20 factors and 74 controls", for one row of the wider fits.
describe_wider <- function(fit, row) {
  decimals <- decimals_for(sqrt(diag(fit$vcov))[row$term], 2)
  sprintf(
    "%sfrom %s to %s with %s and %s",
    if (length(fit$coefficients) > 1) sprintf("for `%s` ", row$term) else "",
    fixed(fit$coefficients[[row$term]], decimals), fixed(row$estimate, decimals),
    counted(row$n_factors, "factor"), counted(row$n_selected, "control")
  )
}

# Among the comparisons that drift, or else among all, the largest move in the fit's own errors.
largest_move <- function(fit) {
  wider <- fit$check$wider
  wider$errors <- abs(wider$difference) / sqrt(diag(fit$vcov))[wider$term]
  wider[order(!wider$drifts, -wider$errors)[1], ]
}

drift_remedy <- function(fit) {
  if (has_lags(fit)) {
    "The lags among the controls may be the cause."
  } else if (is_guarded(fit$settings)) {
    "See `guard_sensitivity()`, and raise `guard`."
  } else {
    "Use `guard = TRUE`."
  }
}

# The outcome's lags make the wider fits drift by themselves, and have their own note.
drift_note <- function(fit) {
  if (isTRUE(fit[["check"]]$lacks_memory)) {
    return("the drift check was skipped, since its wider fits need more memory than there is.")
  }
  if (!drifts(fit) || has_lags(fit)) {
    return(NULL)
  }
  move <- largest_move(fit)
  sprintf(
    "the estimate drifts by %.1f standard errors, %s, so confounders are likely left out. %s",
    move$errors, describe_wider(fit, move), drift_remedy(fit)
  )
}

drift_verdict <- function(fit) {
  check <- fit[["check"]]
  if (is.null(check)) {
    if (fit$settings$method == "factor_lasso") "not checked"
  } else if (is.na(check$drifts)) {
    cause <- if (isTRUE(check$lacks_memory)) "too little memory" else "no wider fit is possible"
    paste("not checked:", cause)
  } else if (check$drifts) {
    move <- largest_move(fit)
    sprintf("drifts %s. %s", describe_wider(fit, move), drift_remedy(fit))
  } else {
    sprintf("none found (%s)", describe_wider(fit, largest_move(fit)))
  }
}
