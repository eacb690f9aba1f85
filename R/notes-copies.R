# Controls that are the outcome or a treatment in another form.

# Evaluates `estimation`, and tells of the copies whether it succeeds or not: a copy of a treatment
# often absorbs it. `controls` is the user's argument.
with_copies <- function(inputs, controls, threads, estimation) {
  found <- find_copies(inputs, threads)
  copies <- found$copies
  explain <- function(error) {
    if (NROW(copies)) {
      refuse_again(error, c(describe_copies(copies), copies_advice(copies, inputs, controls)))
    }
  }
  fit <- withCallingHandlers(
    estimation,
    factorlasso_error_absorbed = explain, factorlasso_error_unidentified = explain
  )
  # The fit itself finds the exact multiples of the outcome that other fixed effects disguise.
  exact <- match(setdiff(fit$outcome_copies, copies$name), inputs$controls$names)
  copies <- rbind(copies, name_copies(exact, rep(1, length(exact)), inputs))
  in_use <- function(found) {
    is_used <- found$in_always | found$name %in% fit$inputs$controls$names
    found[is_used & !found$name %in% names(fit$dropped), ]
  }
  # A treatment that the fixed effects absorb had no variation for a copy to take.
  absorbed <- names(fit$dropped_treatments)[grepl("^constant", fit$dropped_treatments)]
  copies <- in_use(copies[!copies$original %in% absorbed, ])
  fit$lags <- name_lags(in_use(found$lags), inputs)
  fit$treatment_copies <- character()
  if (NROW(copies)) {
    fit$outcome_copies <- copies$name[copies$of_outcome]
    fit$treatment_copies <- stats::setNames(copies$name, copies$original)[!copies$of_outcome]
    caution(
      unique(ifelse(copies$of_outcome, "outcome_copy", "treatment_copy")),
      paste(describe_copies(copies), collapse = "\n"),
      paste(
        "Such a control takes away the variation that identifies the effect.",
        copies_advice(copies, inputs, controls)
      )
    )
  }
  if (!any(copies$of_outcome)) caution_exact_fit(fit)
  fit
}

# The `copies`, and the `lags` and leads outside `always`, as data frames; or NULL.
find_copies <- function(inputs, threads) {
  searched <- inputs
  searched$controls$blocks <- c(inputs$controls$blocks, inputs$always$blocks)
  found <- core_copies(searched, threads)
  copies <- name_copies(found$control, found$response, inputs)
  if (is.null(copies)) {
    return(NULL)
  }
  # A treatment's lags, event times and, in `always`, its powers are written on purpose.
  meant <- copies$in_always | grepl("^(lag|lead|l|f|i)\\(", copies$term)
  list(
    copies = copies[!found$shifted & (copies$of_outcome | !meant), ],
    lags = copies[found$shifted & !copies$in_always, ]
  )
}

# `columns` count the controls, then the `always` variables.
name_copies <- function(columns, responses, inputs) {
  if (!length(columns)) {
    return(NULL)
  }
  controls <- inputs$controls
  terms <- controls$terms[column_blocks(controls)[columns]]
  data.frame(
    name = c(controls$names, inputs$always$names)[columns],
    term = vapply(terms, paste, "", collapse = ":"),
    in_always = columns > length(controls$names),
    original = response_names(inputs)[responses],
    of_outcome = responses == 1
  )
}

describe_copies <- function(copies) {
  sentence <- function(own) {
    sprintf(
      "The %s `%s` is copied by the %s %s, exactly or in another form.",
      if (own$of_outcome[1]) "outcome" else "treatment", own$original[1],
      if (nrow(own) == 1) "control" else "controls", listed(ticked(own$name), Inf)
    )
  }
  copies <- copies[order(!copies$of_outcome), ]
  unname(vapply(split(copies, match(copies$original, copies$original)), sentence, ""))
}

# How to leave the copies out, in the form that the user gave `controls`.
copies_advice <- function(copies, inputs, controls) {
  own <- copies[!copies$in_always, ]
  terms <- inputs$controls$terms
  products <- vapply(terms[lengths(terms) > 1], paste, "", collapse = ":")
  set <- list(
    has_dot = rlang::is_formula(controls), terms = terms,
    calls = rlang::set_names(c(character(), inputs$controls$computed, products))
  )
  paste(collapse = "\n", c(
    if (any(copies$in_always)) {
      sprintf("Take %s out of `always`.", listed(ticked(copies$name[copies$in_always]), Inf))
    },
    if (identical(terms, list(matrix_label)) && nrow(own)) {
      sprintf("Remove from `controls` the columns c(%s).", toString(quoted(own$name)))
    } else if (nrow(own)) {
      removal_advice(unique(own$term), controls, set)
    }
  ))
}

# The summary's reminder.
copy_notes <- function(fit) {
  remind <- function(copies, role) {
    if (length(copies)) {
      verb <- if (length(copies) == 1) "control %s copies" else "controls %s copy"
      sprintf("the %s the %s.", sprintf(verb, listed(ticked(copies))), role)
    }
  }
  c(remind(fit$outcome_copies, "outcome"), remind(fit$treatment_copies, "treatment"))
}
