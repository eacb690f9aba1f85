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
  all(roles %in% roles[-failure$response]) && !any(failure$by == "paths") &&
    !any(gone == "treatments" & failure$by == "jointly")
}

drop_responses <- function(inputs, failure, settings) {
  roles <- response_roles(inputs)
  names <- response_names(inputs)[failure$response]
  reasons <- absorption_codes(failure, inputs, settings)
  for (role in unique(roles[failure$response])) {
    own <- roles[failure$response] == role
    part <- inputs[[role]]
    part <- keep_columns(part, !part$names %in% names[own])
    part$dropped <- c(part$dropped, stats::setNames(reasons[own], names[own]))
    inputs[[role]] <- part
  }
  inputs
}

# What absorbed each response of an "absorbed" failure, as a name of `drop_reasons`.
absorption_codes <- function(failure, inputs, settings) {
  has_effects <- !settings$effect %in% c("none", "intercept") || length(inputs$absorb)
  codes <- failure$by
  replace(codes, codes == "effects" & !has_effects, "constant")
}

absorption_remedy <- function(code, settings) {
  switch(code,
    constant = "It must vary in the rows that are used.",
    effects = "It must vary within the groups of every fixed effect: check `effect` and `absorb`.",
    factors = "Use fewer `factors`.",
    always = "Remove those that determine it.",
    controls = "Remove the controls that determine it.",
    paths = "Like a policy with few dates, it follows too few paths in time. Lower `interactive`.",
    cells = paste0(
      "Some units must be untreated in each of its periods and absorbed groups, and no control ",
      "may depend on cohort and period alone. A unit's own trend needs two periods of comparison: ",
      "`compare = \"not_yet\", impute = TRUE` uses them all, and drops the units with one.",
      if (settings$interactive > 0) {
        " Slopes on paths in time use up a unit's comparisons too: leave `interactive` out."
      }
    ),
    others = "Leave it out.",
    jointly = "Remove the controls that determine it, or leave it out."
  )
}

refuse_absorbed <- function(failure, inputs, settings) {
  codes <- absorption_codes(failure, inputs, settings)
  roles <- sub("s$", "", response_roles(inputs))
  role <- roles[failure$response]
  # What cannot be dropped comes first: a role of which nothing would be left.
  first <- which.max(!role %in% roles[-failure$response])
  alike <- role == role[first] & codes == codes[first]
  names <- listed(ticked(response_names(inputs)[failure$response[alike]]))
  form <- if (sum(alike) == 1) "The %s %s is %s." else "The %ss %s are %s."
  problem <- sprintf(form, role[first], names, reason_texts(codes[first], role[first]))
  refuse(
    "absorbed", paste(c(problem, describe_copies(inputs$copies$same)), collapse = " "),
    absorption_remedy(codes[first], settings)
  )
}

refuse_too_few_instruments <- function(inputs) {
  dropped <- reason_texts(inputs$instruments$dropped, "instrument")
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
