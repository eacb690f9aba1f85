# The words of a fit's summary.

few_clusters <- 20

describe_fit <- function(fit) {
  inputs <- fit$inputs
  facts <- c(
    Sample = describe_sample(fit),
    Effects = describe_effects(fit),
    Weights = inputs$weights_name,
    Errors = describe_errors(fit),
    Factors = describe_factors(fit),
    Always = if (length(inputs$always$names)) name_list(inputs$always$names),
    Controls = describe_controls(fit),
    describe_selection(fit)
  )
  list(
    title = sprintf(
      "%s%s: effect on %s", method_labels[[fit$settings$method]],
      if (is.null(fit$first_stage)) "" else " with instruments", inputs$outcome$names
    ),
    brief = sprintf(
      "%s, %s, %s of %s selected", counted(fit$nobs, "row"), counted(fit$n_factors, "factor"),
      number(length(fit$selected)), counted(length(fit$candidates), "candidate")
    ),
    bootstrap = describe_bootstrap(fit$bootstrap),
    facts = facts,
    notes = summary_notes(fit)
  )
}

name_list <- function(names) if (length(names)) listed(names, 8) else "none"

describe_sample <- function(fit) {
  shape <- if (is_panel(fit$inputs)) {
    sprintf(
      "%s (%s), %s (%s), %s",
      counted(fit$n_units, "unit"), fit$inputs$unit$name,
      counted(fit$n_periods, "period"), fit$inputs$period$name,
      if (fit$nobs / fit$n_units == fit$n_periods) "balanced" else "unbalanced"
    )
  } else {
    "a cross-section"
  }
  lost <- paste(number(fit$dropped_rows), c("with missing values", "of weight zero", "singleton"))
  lost <- lost[fit$dropped_rows > 0]
  paste0(counted(fit$nobs, "row"), ": ", shape, if (length(lost)) paste("; dropped", listed(lost)))
}

describe_effects <- function(fit) {
  switch(fit$settings$effect,
    twoways = paste(fit$inputs$unit$name, "and", fit$inputs$period$name),
    individual = fit$inputs$unit$name,
    time = fit$inputs$period$name,
    none = "none"
  )
}

describe_errors <- function(fit) {
  name <- fit$inputs$cluster$name
  kind <- if (is.null(name)) {
    paste(sub("CR", "HC", fit$settings$vcov), "(heteroskedasticity-robust)")
  } else {
    sprintf("%s, %s (%s)", fit$settings$vcov, counted(fit$n_clusters, "cluster"), name)
  }
  df <- fit$df.residual
  paste0(kind, ", ", if (is.finite(df)) sprintf("t(%d)", df) else "normal quantiles")
}

describe_factors <- function(fit) {
  if (!length(fit$eigenvalues)) {
    return(NULL)
  }
  source <- if (!fit$settings$method %in% methods_with_factor_count) {
    "as candidates"
  } else if (is.character(fit$settings$factors)) {
    paste("chosen by", fit$settings$factors)
  } else {
    "as given"
  }
  share <- percent(sum(fit$variance_shares[seq_len(fit$n_factors)]))
  sprintf("%d, %s, with %s of the controls' variance", fit$n_factors, source, share)
}

describe_controls <- function(fit) {
  use <- switch(fit$settings$method,
    ols = "all included",
    factor = "used only for the factors",
    paste(number(length(fit$selected)), "selected")
  )
  terms <- length(fit$candidates) - fit$n_controls
  paste0(
    number(fit$n_controls), if (terms) paste(" and", counted(terms, "factor term")), ", ", use,
    if (length(fit$dropped)) paste("; dropped", listed(names(fit$dropped), 3))
  )
}

describe_selection <- function(fit) {
  lines <- vapply(fit$selected_for, name_list, "")
  # An event study has many equations, most of which select nothing.
  empty <- lengths(fit$selected_for) == 0
  if (sum(empty) > 3 && !all(empty)) lines <- c(lines[!empty], "the rest" = "none")
  stats::setNames(lines, sprintf("  for %s", names(lines)))
}

describe_bootstrap <- function(bootstrap) {
  if (is.null(bootstrap)) {
    return(NULL)
  }
  steps <- bootstrap$steps
  failed <- sum(is.na(bootstrap$draws[, 1]))
  details <- c(
    paste0(counted(bootstrap$reps, "replicate"), if (failed) sprintf(" (%d failed)", failed)),
    if (length(steps)) if (is.finite(steps)) counted(steps, "step") else "to convergence",
    paste(sub("^([mrw])", "\\U\\1", bootstrap$multipliers, perl = TRUE), "multipliers")
  )
  paste0(if (bootstrap$type == "kstep") "k-step" else "Score", " bootstrap: ", toString(details))
}

summary_notes <- function(fit) {
  c(
    first_stage_notes(fit),
    if (fit$n_clusters < few_clusters) {
      sprintf(
        "with only %d clusters, compare `vcov = \"CR3\"` and Webb multipliers.", fit$n_clusters
      )
    },
    sprintf("the control `%s` copies the outcome.", fit$outcome_copies),
    sprintf("the %s did not converge.", names(which(!fit$converged)))
  )
}
