# Treatments and instruments with no variation of their own are dropped, as long as the rest is
# identified. The fit then holds inputs without them, so nothing later needs to know.

estimate_identified <- function(inputs, settings, threads) {
  repeat {
    fit_like <- list(inputs = inputs, settings = settings)
    result <- core_try_fit(fit_like, threads)
    failure <- result[["core_failure"]]
    if (is.null(failure)) {
      return(name_fit(result, inputs, settings))
    }
    if (!can_drop(failure, inputs)) raise_failure(failure, fit_like)
    inputs <- drop_responses(inputs, failure, settings)
  }
}

# The role of each response in a failure, as the name of its part of the inputs.
response_roles <- function(inputs) {
  roles <- c("outcome", "treatments", "instruments")
  rep(roles, vapply(inputs[roles], function(part) length(part$names), 0L))
}

# A treatment that the others explain only with the selected controls points to a bad control, and
# dropping it would change what the others mean.
can_drop <- function(failure, inputs) {
  if (failure$kind != "absorbed") {
    return(FALSE)
  }
  roles <- response_roles(inputs)
  gone <- roles[failure$response]
  all(roles %in% roles[-failure$response]) && !any(failure$by == "Paths") &&
    !any(gone == "treatments" & failure$by == "Jointly")
}

drop_responses <- function(inputs, failure, settings) {
  roles <- response_roles(inputs)
  names <- response_names(inputs)[failure$response]
  reasons <- absorption_causes(failure, inputs, settings)$cause
  for (role in unique(roles[failure$response])) {
    own <- roles[failure$response] == role
    part <- inputs[[role]]
    part <- keep_columns(part, !part$names %in% names[own])
    part$dropped <- c(part$dropped, stats::setNames(reasons[own], names[own]))
    inputs[[role]] <- part
  }
  inputs
}

# For each response of an "absorbed" failure, its `role`, the `cause`, and the `remedy`.
absorption_causes <- function(failure, inputs, settings) {
  role <- sub("s$", "", response_roles(inputs)[failure$response])
  has_effects <- !settings$effect %in% c("none", "intercept") || length(inputs[["absorb"]])
  explain <- function(by, role) {
    switch(by,
      Effects = if (has_effects) {
        c("constant or absorbed by the fixed effects", effects_remedy(inputs))
      } else {
        c("constant", "It must vary in the rows that are used.")
      },
      Factors = c("absorbed by the factors", "Use fewer `factors`."),
      Always = c("absorbed by the `always` variables", "Remove those that determine it."),
      Controls = c("absorbed by the selected controls", "Remove the controls that determine it."),
      Paths = c(
        "absorbed by the interactive effects",
        "It follows too few paths in time, as a policy with few dates does. Lower `interactive`."
      ),
      Cells = c(
        "without a comparison, given the fixed effects and the factors",
        paste0(
          "Some units must be untreated in each of its periods and absorbed groups.",
          if (has_paths(settings)) {
            " Slopes on paths in time use up a unit's comparisons too: leave `interactive` out."
          }
        )
      ),
      Others = c(sprintf("collinear with the other %ss", role), "Leave it out."),
      Jointly = c(
        sprintf("collinear with the other %ss, given the factors and controls", role),
        "Remove the controls that determine it, or leave it out."
      )
    )
  }
  texts <- mapply(explain, failure$by, role, USE.NAMES = FALSE)
  list(role = role, cause = texts[1, ], remedy = texts[2, ])
}

effects_remedy <- function(inputs) {
  absorbed <- inputs[["absorb_labels"]]
  if (!length(absorbed)) {
    return("Choose an `effect` that it varies within.")
  }
  sprintf(
    "It must vary within the groups of every effect: check `absorb` (%s)%s.",
    listed(ticked(absorbed)), if (is_panel(inputs)) " and `effect`" else ""
  )
}

# A sentence on the controls that absorb a response, given the others of its role if `by` says so.
name_culprits <- function(response, by, inputs, settings) {
  values <- lapply(inputs[c("outcome", "treatments", "instruments")], block_values, inputs$rows)
  values <- do.call(cbind, values)
  roles <- response_roles(inputs)
  peers <- if (by == "Jointly") setdiff(which(roles == roles[response]), response)
  culprits <- find_culprits(values[, response], values[, peers, drop = FALSE], inputs, settings)
  culprits <- culprits %||% cell_culprits(inputs)
  if (length(culprits)) sprintf("The controls at fault: %s.", listed(ticked(culprits), 10))
}

refuse_absorbed <- function(failure, inputs, settings) {
  causes <- absorption_causes(failure, inputs, settings)
  # What cannot be dropped comes first: a role of which nothing would be left.
  roles <- response_roles(inputs)
  first <- which.max(!roles[failure$response] %in% roles[-failure$response])
  alike <- causes$role == causes$role[first] & causes$cause == causes$cause[first]
  names <- listed(ticked(response_names(inputs)[failure$response[alike]]))
  form <- if (sum(alike) == 1) "The %s %s is %s." else "The %ss %s are %s."
  problem <- sprintf(form, causes$role[first], names, causes$cause[first])
  culprits <- if (failure$by[first] %in% c("Always", "Controls", "Jointly")) {
    name_culprits(failure$response[first], failure$by[first], inputs, settings)
  } else if (failure$by[first] == "Cells" && length(cell_culprits(inputs))) {
    suspects <- listed(ticked(cell_culprits(inputs)))
    sprintf("The cause may be controls that only depend on cohort and period: %s.", suspects)
  }
  refuse("absorbed", paste(c(problem, culprits), collapse = " "), causes$remedy[first])
}

refuse_too_few_instruments <- function(inputs) {
  dropped <- inputs$instruments$dropped
  refuse(
    "unidentified",
    sprintf(
      "There are too few `instruments`: %s for %s.%s",
      counted(length(inputs$instruments$names), "instrument"),
      counted(length(inputs$treatments$names), "treatment"),
      paste(sprintf(" `%s` is %s.", names(dropped), dropped), collapse = "")
    ),
    "Every treatment is endogenous. Put exogenous variables in `always`."
  )
}
