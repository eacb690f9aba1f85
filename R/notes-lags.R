# Controls that hold the outcome of other periods. A unit's factors are drawn from all its periods,
# so through such a control they take in the outcome that they are then removed from.

# The terms of `controls` that read the outcome's column through a shift, and those that repeat its
# first value while that value's own row is in the sample. The core finds lags built by hand.
read_outcome_terms <- function(sets, outcome, table, rows) {
  column <- if (length(table$timeline$placed)) {
    utils::head(intersect(mentioned(sets$outcome), table$names), 1)
  }
  if (!length(column)) {
    return(NULL)
  }
  uses <- function(calls, operators, env = sets$controls$env) {
    names(Filter(function(call) any(operators_in(call, env) %in% operators), calls))
  }
  terms_with <- function(labels) {
    terms <- Filter(function(term) any(term %in% labels), if (length(labels)) sets$controls$terms)
    vapply(terms, paste, "", collapse = ":")
  }
  shifting <- setdiff(names(panel_operators), "initial")
  calls <- Filter(function(call) column %in% all.vars(call), sets$controls$calls)
  in_outcome <- uses(sets$outcome$calls, shifting, sets$outcome$env)
  shifted <- c(uses(calls, shifting), if (length(in_outcome)) column)
  initial <- terms_with(uses(calls, "initial"))
  has_first_rows <- function() {
    observed <- replace(seq_len(table$height), is.na(outcome), NA)
    any(initial_operator(table$timeline, observed)[rows] == rows)
  }
  list(shifted = terms_with(shifted), initial = if (length(initial) && has_first_rows()) initial)
}

# The controls' names, each named by the response that it shifts. `found` are the core's.
name_lags <- function(found, inputs) {
  written <- as.character(inputs$outcome_terms$shifted)
  found <- found[!found$term %in% written, ]
  responses <- c(rep(inputs$outcome$names, length(written)), found$original)
  stats::setNames(c(written, found$name), responses)
}

has_lags <- function(fit) length(fit$lags) > 0

# The check's wider fits and the filling of missing values use factors too.
uses_factors <- function(fit) {
  fit$n_factors > 0 || drifts(fit) || length(fit$inputs$missing_values$filled) > 0
}

lags_note <- function(fit, has_factors = uses_factors(fit)) {
  if (!has_lags(fit) || !has_factors) {
    return(NULL)
  }
  one <- length(fit$lags) == 1
  harm <- if (fit$settings$predetermined) {
    "A lag may be left out or shrunken there, and a lead would bias the factors."
  } else {
    paste(
      "Factors draw on every period, so they absorb part of it, which biases the estimate, the",
      "more so with more factors."
    )
  }
  sprintf(
    paste("%s %s %s of other periods.", harm, "Move %s from `controls` to `always`."),
    listed(ticked(fit$lags), 3), if (one) "holds" else "hold",
    listed(ticked(unique(names(fit$lags))), 3), if (one) "the term" else "those terms"
  )
}

initial_note <- function(fit) {
  terms <- fit$inputs$outcome_terms$initial
  if (length(terms)) {
    sprintf(
      paste(
        "in each unit's first row the outcome explains itself, through %s, which biases the",
        "estimate in a short panel. Leave those rows out: `subset = !is.na(lag(%s))`."
      ),
      listed(ticked(terms), 3), deparse1(fit$formula[[2]], backtick = TRUE)
    )
  }
}
