# The effects that a staggered fit reports, each of which is the mean of a group of cells.

# For each row of a staggered fit: its `time`, its `event` time in periods, whether it is `in_cell`,
# and whether it is `treated`, which the rows of anticipation are not.
cell_rows <- function(inputs) {
  adoption <- inputs$adoption
  time <- adoption$time[inputs$period$codes]
  event <- time - adoption$adopted - adoption$anticipation
  in_cell <- is_in_cell(time, adoption$adopted, adoption$compare)
  list(time = time, event = event, in_cell = in_cell, treated = event >= 0)
}

# The inputs with one treatment for each effect that is reported: the dummy of its cells.
with_cell_groups <- function(inputs) {
  adoption <- inputs$adoption
  if (is.null(adoption) || adoption$by == "all") {
    if (length(adoption)) inputs$treatments$names <- "ATT"
    return(inputs)
  }
  groups <- if (adoption$by == "event") event_groups(inputs) else treated_groups(inputs)
  values <- sort(unique(c(groups$key, groups$references)))
  reference <- !values %in% groups$key
  levels <- groups$label(values)
  names <- replace(paste0(groups$variable, "::", levels), reference, NA)
  inputs <- with_dummies(inputs, groups$key, stats::setNames(values, names)[!reference])
  inputs$treatments$levels <- data.frame(
    term = adoption$name, variable = groups$variable, level = levels,
    value = if (adoption$by %in% c("cell", "subgroup")) NA_real_ else values, column = names,
    reference = reference, rows = tabulate(match(groups$key, values), length(values)), is_i = TRUE
  )
  inputs
}

# The inputs whose treatments are the dummies of these named `values` of `key`. The core keeps over
# ten columns of doubles for each, so a hopeless job stops here.
with_dummies <- function(inputs, key, values) {
  dummies <- within_memory(
    vapply(unname(values), function(value) as.integer(key %in% value), integer(length(key))),
    80 * length(key) * length(values), paste("Estimating", counted(length(values), "effect")),
    fewer_effects_advice(inputs$adoption)
  )
  inputs$treatments[c("blocks", "names")] <- list(list(dummies), names(values))
  inputs
}

fewer_effects_advice <- function(adoption) {
  if (adoption$by == "event") {
    "Pool the distant event times, as in `staggered(..., window = c(-5, 5))`"
  } else {
    "Report fewer effects, as `by = \"all\"` does"
  }
}

# Each row's `key`, or NA if it is in no reported effect; the keys of the `references`; the name of
# the `variable`; and a function that gives the `label` of keys. The periods that `history` has
# matched could show no pre-trend, so their leads are not reported.
event_groups <- function(inputs) {
  adoption <- inputs$adoption
  rows <- cell_rows(inputs)
  window <- adoption$window %||% c(-Inf, Inf)
  event <- adoption[["event"]] %||% rows$event
  is_matched <- adoption$history > 0 & rows$time < min(adoption$adopted)
  list(
    key = replace(pmin(pmax(event, window[1]), window[2]), !rows$in_cell | is_matched, NA),
    references = if (adoption$compare == "never") max(event[!rows$in_cell & is.finite(rows$event)]),
    # fixest names event times after the period.
    variable = if (inputs$is_sunab) inputs$period$name else "event", label = as.character
  )
}

treated_groups <- function(inputs) {
  adoption <- inputs$adoption
  rows <- cell_rows(inputs)
  times <- sort(adoption$time)
  cohort <- function(key) unname(adoption$labels[as.character(key)])
  period <- function(key) inputs$period$labels[match(key, adoption$time)]
  cell <- function(key) {
    time <- times[key %% length(times) + 1]
    paste0(cohort(key %/% length(times)), ":", inputs$period$name, "::", period(time))
  }
  groups <- switch(adoption$by,
    cohort = list(key = adoption$adopted, variable = "cohort", label = cohort),
    period = list(key = rows$time, variable = inputs$period$name, label = period),
    cell = list(
      key = adoption$adopted * length(times) + match(rows$time, times) - 1, variable = "cohort",
      label = cell
    ),
    subgroup = list(
      key = adoption$subgroup$codes, variable = adoption$subgroup$name,
      label = function(key) adoption$subgroup$labels[key]
    )
  )
  groups$key[!rows$treated] <- NA
  groups
}

# The units in each cohort, by their first adoption, and among the never treated.
count_cohorts <- function(inputs) {
  adopted <- inputs$adoption$adopted
  in_order <- order(adopted)
  first <- adopted[in_order][!duplicated(inputs$unit$codes[in_order])]
  times <- c(as.double(names(inputs$adoption$labels)), Inf)
  stats::setNames(tabulate(match(first, times), length(times)), c(inputs$adoption$labels, "never"))
}

# Bonferroni's bound on the t tests of the effects before adoption and any anticipation.
test_pretrend <- function(fit) {
  if (!fit$settings$staggered || fit$inputs$adoption$by != "event") {
    return(NULL)
  }
  levels <- fit$inputs$treatments$levels
  is_lead <- levels$value < -fit$inputs$adoption$anticipation
  terms <- intersect(levels$column[is_lead], names(fit$coefficients))
  if (length(terms)) {
    p_values <- test_effects(fit, parm = terms)$p.value
    list(p_value = min(1, length(terms) * p_values), terms = terms)
  }
}

# The test that all subgroups have the same effect, with each one's `difference` from the first.
test_subgroups <- function(fit) {
  count <- length(fit$coefficients)
  if (!identical(fit$inputs$adoption$by, "subgroup") || count < 2) {
    return(NULL)
  }
  contrasts <- with_names(cbind(-1, diag(count - 1)), names(fit$coefficients)[-1], NULL)
  test <- tryCatch(
    suppressMessages(joint_test(fit, contrasts)),
    factorlasso_error_vcov = function(singular) list(p = NA_real_)
  )
  list(
    difference = (contrasts %*% fit$coefficients)[, 1],
    std.error = sqrt(rowSums(contrasts %*% fit$vcov * contrasts)), p_value = test$p
  )
}
