# The first stage: its names, its notes and its part of the summary.

weak_first_stage <- 10
# With more instruments than this, the summary shows the first stage's F alone.
most_printed_instruments <- 5

name_first_stage <- function(stages, instruments, treatments) {
  if (!length(stages)) {
    return(NULL)
  }
  names(stages) <- treatments
  table <- function(column) {
    with_names(do.call(cbind, lapply(stages, column)), instruments, treatments)
  }
  each <- function(name) vapply(stages, `[[`, 0, name)
  list(
    coefficients = table(function(stage) stage$coefficients),
    std_errors = table(function(stage) sqrt(diag(stage$vcov))),
    f_statistic = each("f_statistic"),
    conditional_f = if (length(treatments) > 1) each("conditional_f"),
    effective_f = if (length(treatments) == 1) each("effective_f")
  )
}

# The F statistics that differ in this model, by their labels. The last is the one to judge by.
first_stage_statistics <- function(stage) {
  several <- NROW(stage$coefficients) > 1
  Filter(length, list(
    "Robust F" = stage$f_statistic, "Conditional F" = stage$conditional_f,
    "Effective F" = if (several) stage$effective_f
  ))
}

is_instrumented <- function(fit) length(fit$inputs$instruments$names) > 0

# Whether the lasso chose too few instruments, so that there is no estimate.
lacks_instruments <- function(fit) anyNA(fit$coefficients)

first_stage_notes <- function(fit) {
  statistics <- utils::tail(first_stage_statistics(fit$first_stage), 1)
  if (!length(statistics)) {
    return(NULL)
  }
  f <- statistics[[1]]
  weak <- which(f < weak_first_stage)
  set <- if (is.null(fit$inference$anderson_rubin)) "sup_score" else "anderson_rubin"
  c(
    weak_instruments = if (length(weak)) {
      sprintf(
        "the first-stage %s for %s, under %d: the instruments may be weak.%s",
        sub("^robust ", "", as_note(names(statistics))),
        listed(sprintf("`%s` is %.1f", names(f)[weak], f[weak]), 3), weak_first_stage,
        if (length(f) == 1) sprintf(" `confint(type = \"%s\")` allows for that.", set) else ""
      )
    },
    singular_first_stage = if (anyNA(f)) {
      sprintf(
        "the first stage of %s has a singular variance, and so no F. %s",
        listed(ticked(names(f)[is.na(f)]), 3),
        "It fits exactly, or there are too many instruments for the clusters: use fewer."
      )
    }
  )
}

# The two ways in which selected instruments are known to fail, with or without a guard. The error
# in the factors falls as the series grow, and must be small beside the estimate's.
chosen_instruments_note <- function(fit) {
  stage <- fit$first_stage
  if (!fit$settings$select_instruments || !length(stage)) {
    return(NULL)
  }
  strength <- apply(abs(stage$coefficients / stage$std_errors), 1, max)
  idle <- names(which(strength < 3))
  if (fit$n_factors > 0 && fit$n_controls * fit$n_periods < 5 * sqrt(fit$nobs)) {
    paste(
      counted(fit$n_controls, "control"), "can measure the factors only roughly for",
      paste0(counted(fit$nobs, "row"), "."), "If a factor moves both the instruments and the",
      "outcome, every test rejects too often. Add controls that share it."
    )
  } else if (length(idle) > 1 || isTRUE(any(strength < 2))) {
    paste0(
      "the lasso chose ", listed(ticked(idle), 3), ", weak given the controls. Such instruments ",
      "may stand in for a control, and then the test rejects too often.",
      if (length(fit$coefficients) == 1) " `confint(type = \"sup_score\")` allows for that."
    )
  }
}

too_few_chosen <- function(fit) {
  treatments <- length(fit$coefficients)
  chosen <- length(fit$selected_instruments)
  c(
    sprintf(
      "The lasso chose %s of %s for %s, so there is no estimate.",
      if (chosen) number(chosen) else "none",
      counted(length(fit$inputs$instruments$names), "instrument"), counted(treatments, "treatment")
    ),
    paste0(
      "The instruments may all be weak. `confint(type = \"sup_score\")` is valid even then",
      if (treatments > 1) ", for a model with one treatment", "."
    )
  )
}

print_first_stage <- function(stage, digits) {
  statistics <- first_stage_statistics(stage)
  cells <- do.call(rbind, lapply(statistics, function(f) ifelse(is.na(f), "-", fixed(f, 1))))
  count <- nrow(stage$coefficients)
  if (count <= most_printed_instruments) {
    decimals <- decimals_for(stage$std_errors, digits)
    estimates <- stage$coefficients
    estimates[] <- sprintf(
      "%s (%s)", fixed(stage$coefficients, decimals), fixed(stage$std_errors, decimals)
    )
    cells <- rbind(estimates, cells)
  }
  hidden <- sprintf(" (%s, in `fit$first_stage`)", counted(count, "instrument"))
  cat("\nFirst stage", if (count > most_printed_instruments) hidden, "\n", sep = "")
  print_table(stats::setNames(asplit(cells, 2), colnames(stage$coefficients)), rownames(cells))
}

print_overidentification <- function(test) {
  result <- if (is.na(test$statistic)) {
    "none, since it needs more clusters than instruments"
  } else {
    degrees <- counted(test$df, "degree")
    sprintf("%.2f on %s of freedom, p-value %s", test$statistic, degrees, p_text(test$p_value))
  }
  cat("Hansen's J test of overidentification: ", result, "\n", sep = "")
}
