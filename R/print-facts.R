# The words of a fit's summary.

describe_fit <- function(fit) {
  inputs <- fit$inputs
  facts <- c(
    Sample = describe_sample(fit),
    describe_adoption(fit),
    Effects = describe_effects(fit),
    Weights = inputs$weights_name,
    Errors = describe_errors(fit),
    Factors = describe_factors(fit),
    Always = if (length(inputs$always$names)) name_list(inputs$always$names),
    Controls = describe_controls(fit),
    describe_selection(fit),
    Ridge = describe_ridge(fit),
    Instruments = describe_instruments(fit),
    describe_check(fit)
  )
  method <- method_labels[[fit$settings$method]]
  if (fit$settings$guard > 0) {
    method <- paste(if (is_ridge(fit$settings)) "Ridge-guarded" else "Guarded", tolower(method))
  }
  design <- if (fit$settings$staggered) paste0(", staggered by ", inputs$adoption$name) else ""
  if (is_instrumented(fit)) design <- " with instruments"
  if (fit$settings$predetermined) design <- paste0(design, ", predetermined controls")
  list(
    title = sprintf("%s%s: effect on %s", method, design, inputs$outcome$names),
    brief = sprintf(
      "%s, %s, %s of %s selected", counted(fit$nobs, "row"), counted(fit$n_factors, "factor"),
      number(length(c(fit$selected, fit$selected_instruments))),
      counted(length(fit$candidates), "candidate")
    ),
    bootstrap = describe_bootstrap(fit$bootstrap),
    facts = facts,
    headlines = facts[intersect(c("Comparison", "Event time", "Subgroups"), names(facts))],
    references = describe_references(inputs$treatments$levels),
    alerts = c(validity_notes(fit), lags_note(fit), check_notes(fit)),
    notes = summary_notes(fit),
    housekeeping = fit$housekeeping
  )
}

name_list <- function(names) if (length(names)) listed(names, 8) else "none"

describe_sample <- function(fit) {
  shape <- if (is_panel(fit$inputs)) {
    sprintf(
      "%s (%s), %s (%s), %s",
      counted(fit$n_units, "unit"), fit$inputs$unit$name,
      counted(fit$n_periods, "period"), fit$inputs$period$name,
      if (is_survey(fit$inputs)) {
        "repeated cross-sections"
      } else if (fit$nobs / fit$n_units == fit$n_periods) {
        "balanced"
      } else {
        "unbalanced"
      }
    )
  } else {
    "a cross-section"
  }
  lost <- paste(number(fit$dropped_rows), row_losses[names(fit$dropped_rows)])
  lost <- lost[fit$dropped_rows > 0]
  paste0(counted(fit$nobs, "row"), ": ", shape, if (length(lost)) paste("; dropped", listed(lost)))
}

describe_references <- function(levels) {
  if (!any(levels$reference)) {
    return(NULL)
  }
  references <- levels[levels$reference, ]
  variable <- factor(references$variable, unique(references$variable))
  each <- tapply(references$level, variable, function(levels) listed(unique(levels)))
  paste(names(each), "=", each, collapse = "; ")
}

indexed_effects <- function(fit) {
  index <- c(fit$inputs$unit$name, fit$inputs$period$name)
  switch(fit$settings$effect, twoways = index, individual = index[1], time = index[2])
}

describe_effects <- function(fit) {
  paths <- if (length(fit$paths)) counted(ncol(fit$paths), "interactive effect")
  effects <- c(indexed_effects(fit), fit$inputs$absorb_labels, paths)
  if (length(effects)) listed(effects, 8) else if (fit$settings$effect == "none") "none"
}

describe_errors <- function(fit) {
  kind <- if (isTRUE(fit$foreign_vcov)) {
    "as given by `vcov`"
  } else if (is.null(fit$inputs$cluster$name)) {
    paste(sub("CR", "HC", fit$settings$vcov), "(heteroskedasticity-robust)")
  } else {
    each <- vapply(clusterings(fit$inputs), function(by) {
      sprintf("%s (%s)", counted(length(by$labels), "cluster"), by$name)
    }, "")
    paste0(fit$settings$vcov, ", ", paste(each, collapse = " by "))
  }
  df <- unique(fit$df)
  quantiles <- if (length(df) > 1) {
    "t with Satterthwaite's df"
  } else if (is.finite(df)) {
    sprintf("t(%s)", format(round(df, 1), scientific = FALSE))
  } else {
    "normal quantiles"
  }
  paste0(kind, ", ", quantiles)
}

describe_factors <- function(fit) {
  if (!length(fit$eigenvalues)) {
    return(NULL)
  }
  source <- if (!fit$settings$method %in% methods_with_factor_count) {
    "as candidates"
  } else if (fit$settings$guard > 0) {
    paste("under a guard of", fit$settings$guard)
  } else if (is.character(fit$settings$factors)) {
    paste("chosen by", fit$settings$factors)
  } else {
    "as given"
  }
  share <- percent(sum(fit$variance_shares[seq_len(fit$n_factors)]))
  if (has_weighted_components(fit$settings)) source <- paste0("weighted, ", source)
  if (fit$settings$predetermined) source <- paste0("from each period's past, ", source)
  if (fit$shrunken) source <- paste0(source, ", shrunken")
  if (fit$n_factors == 0) {
    return(paste("none,", source))
  }
  count <- paste0(fit$n_factors, if (fit$settings$predetermined) " in the last period")
  whose <- if (has_weighted_components(fit$settings)) "weighted controls'" else "controls'"
  sprintf("%s, %s, with %s of the %s variance", count, source, share, whose)
}

describe_controls <- function(fit) {
  use <- switch(fit$settings$method,
    ols = "all included",
    factor = "used only for the factors",
    paste0(
      number(length(fit$selected)), " selected",
      if (fit$settings$guard > 0 && !is_ridge(fit$settings)) {
        sprintf(" (%d by the guard)", length(fit$guard$controls))
      }
    )
  )
  instruments <- fit$settings$select_instruments * length(fit$inputs$instruments$names)
  terms <- length(fit$candidates) - fit$n_controls - instruments
  paste0(number(fit$n_controls), if (terms) paste(" and", counted(terms, "factor term")), ", ", use)
}

describe_ridge <- function(fit) {
  ridge <- fit$guard
  if (isTRUE(ridge$shrunken == 0)) {
    "no other control is left to shrink"
  } else if (length(ridge$of_df)) {
    sprintf(
      "%s, %s %s of %s degrees of freedom", counted(ridge$shrunken, "other control"),
      if (ridge$penalty > 0) "shrunken to" else "unshrunken, with", number(round(ridge$df, 1)),
      number(ridge$of_df)
    )
  }
}

# Event studies and many instruments have more equations than a screen has room for.
most_printed_equations <- 4

describe_selection <- function(fit) {
  chosen <- lapply(fit$selected_for, setdiff, fit$selected_instruments)
  if (length(chosen) > most_printed_equations) {
    chosen <- c(chosen[1], list("the rest" = unique(unlist(chosen[-1]))))
  }
  stats::setNames(vapply(chosen, name_list, ""), sprintf("  for %s", names(chosen)))
}

describe_instruments <- function(fit) {
  if (fit$settings$select_instruments) {
    sprintf(
      "%s, of which the lasso chose %s",
      number(length(fit$inputs$instruments$names)), name_list(fit$selected_instruments)
    )
  }
}

describe_bootstrap <- function(bootstrap) {
  if (is.null(bootstrap)) {
    return(NULL)
  }
  steps <- bootstrap$steps
  step <- if (identical(bootstrap$iteration, "gradient")) "gradient step" else "step"
  failed <- sum(is.na(bootstrap$draws[, 1]))
  details <- c(
    paste0(counted(bootstrap$reps, "replicate"), if (failed) sprintf(" (%d failed)", failed)),
    if (length(steps)) if (is.finite(steps)) counted(steps, step) else "to convergence",
    if (isTRUE(bootstrap$fixed_design)) "fixed design",
    paste(sub("^([mrw])", "\\U\\1", bootstrap$multipliers, perl = TRUE), "multipliers")
  )
  paste0(if (bootstrap$type == "kstep") "k-step" else "Score", " bootstrap: ", toString(details))
}

# What makes the table of estimates useless, and so goes wherever that does.
validity_notes <- function(fit) {
  problems <- list(if (lacks_instruments(fit)) too_few_chosen(fit), sole_cluster_warning(fit))
  vapply(Filter(length, problems), as_note, "")
}

summary_notes <- function(fit) {
  c(
    validity_notes(fit), copy_notes(fit), inference_notes(fit),
    sprintf("the %s did not converge.", names(which(!fit$converged)))
  )
}
