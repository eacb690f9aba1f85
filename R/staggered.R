# When each unit adopts a policy, read from the whole table, before `subset` and missing values.
#
# An adoption holds, for each row of the table, its `unit`, its `time` in whole steps, the time at
# which its unit `adopted` (Inf for never, -Inf for before it is first seen) and whether it is
# `treated`. It also has the `labels` of times, named by them, and the `step` between periods. With
# `anticipation`, `adopted` is that much earlier: it is the time from which a row is no comparison.

# `rows` are those of `subset`: a fault outside them does no harm.
read_adoption <- function(term, table, rows, two_way) {
  if (is.null(table$timeline)) {
    refuse(
      "index", sprintf("Adoption by `%s` needs `index`, to know the units and periods.", term$name),
      "Name them, as in `index = c(\"state\", \"year\")`."
    )
  }
  if (!two_way) {
    refuse(
      "adoption", "Staggered adoption needs an effect for each unit and one for each period.",
      sprintf("Leave `effect` out, and name %s after any `|`.", listed(ticked(table$index)))
    )
  }
  x <- fetch_variables(term$set, term$name, table)[[1]]
  x <- numbers_behind(as_identifier(without_foreign_class(x, term$name), term$name))
  panel <- timed_rows(table$timeline)
  rows <- rows[!is.na(panel$time[rows])]
  read <- if (is_dummy(x, rows)) read_adoption_dummy else read_adoption_dates
  adoption <- read(x, term, panel, rows)
  if (term$by == "event" || term$anticipation > 0) {
    note_missing_periods(panel$periods, table$index[2], "event times count the periods in between")
  }
  if (length(term$period)) adoption$event <- sunab_events(term, adoption, table)
  adoption$adopted <- adoption$adopted - term$anticipation
  adoption$subgroup <- if (length(term$subgroup)) read_subgroup(term$subgroup, adoption, table)
  adoption
}

# The `name` of the subgroups, each row's subgroup, and whether that `varies` within units. If it
# does not, the never treated need none.
read_subgroup <- function(set, adoption, table) {
  variables <- read_identifiers(set, table)
  known <- which(stats::complete.cases(variables))
  groups <- encode_jointly(variables, known)
  codes <- replace(rep(NA_integer_, table$height), known, groups$codes)
  varies <- !is_function_of(codes, adoption$unit)
  if (!varies) codes[is.na(codes) & adoption$adopted %in% Inf] <- 1L
  values <- structure(codes, levels = groups$labels, class = "factor")
  list(name = groups$name, values = values, varies = varies)
}

# The variables that a row of a staggered fit must have.
adoption_variables <- function(adoption, term) {
  values <- list(adoption$treated, adoption$subgroup$values, adoption$event)
  names <- c(term$name, adoption$subgroup$name, if (length(term$period)) label_of(term$period))
  stats::setNames(Filter(length, values), names)
}

# The term's `own` variables may be missing for the never treated. Any other use of such a variable
# would drop those units, and so change the comparison.
check_never_coded <- function(own, needed) {
  for (k in which(names(needed) %in% names(own))) {
    if (any(is.na(needed[[k]]) & !is.na(own[[names(needed)[k]]]))) {
      problem <- "`%s` is missing for the never treated, and the call also uses it elsewhere."
      refuse("adoption", sprintf(problem, names(needed)[k]), "Give those units a code, such as 0.")
    }
  }
}

# Subgroups within units get a fixed effect, or their effects would take in their levels.
with_subgroup_effect <- function(absorb, subgroup) {
  if (isTRUE(subgroup$varies) && !subgroup$name %in% names(absorb$groups)) {
    groups <- stats::setNames(list(subgroup$values), subgroup$name)
    term <- list(label = subgroup$name, groups = groups, plain = TRUE)
    absorb$terms <- c(absorb$terms, list(term))
    absorb$groups <- c(absorb$groups, groups)
  }
  absorb
}

is_dummy <- function(x, rows) {
  is_binary <- function(rows) all(.subset(x, rows) %in% c(0, 1, NA, NaN))
  !is.factor(x) && NCOL(x) == 1 && is_binary(rows[1]) && is_binary(rows)
}

timed_rows <- function(timeline) {
  placed <- place_rows(timeline, repeats = TRUE)
  in_table <- function(x) replace(rep(NA, length(timeline$index[[1]])), placed$rows, x)
  labels <- if (is.object(placed$values)) trimws(format(placed$values)) else names(placed$periods)
  list(
    unit = in_table(placed$unit), time = as.double(in_table(placed$position)),
    labels = stats::setNames(labels, as.double(placed$periods)), timeline = timeline,
    periods = placed$periods, values = placed$values,
    step = if (isTRUE(placed$step %% 1 == 0)) placed$step else 1
  )
}

# "state Ohio" and "2004", for the first of these rows.
unit_at <- function(panel, rows) {
  index <- panel$timeline$index
  paste(names(index)[1], encode(index[[1]], "", rows[1])$labels)
}

period_at <- function(panel, times) panel$labels[[as.character(times[1])]]

count_units <- function(panel, rows) counted(length(unique(panel$unit[rows])), "unit")

# The adoption behind the treatments of an ordinary panel fit: that of the first 0/1 term which is
# kept once adopted, or of an event study. NULL if there is none, or the periods have no order.
find_adoption <- function(sets, variables, table, rows) {
  terms <- lapply(sets$treatments$terms, function(x) lapply(variables$treatments[x], as_dummy))
  is_indicator <- function(parts) length(parts) == 1 && !is.null(attr(parts[[1]], "indicator"))
  terms <- Filter(function(x) is_indicator(x) || all(vapply(x, is_dummy, TRUE, rows)), terms)
  panel <- if (length(terms)) timed_rows_if_clear(table$timeline)
  for (parts in if (length(panel)) terms) {
    events <- is_indicator(parts)
    dummy <- if (events) event_dummy(parts[[1]], panel) else Reduce(`*`, lapply(parts, unclass))
    adoption <- date_dummy(dummy, panel)
    if (!length(switched_off(adoption, rows)) && any(is.finite(adoption$adopted[rows]))) {
      return(c(adoption, list(is_treatment = !events)))
    }
  }
  NULL
}

# On a copy of the timeline, so that a later lag still gets its refusal or warning.
timed_rows_if_clear <- function(timeline) {
  if (length(timeline)) {
    tryCatch(
      timed_rows(rlang::env_clone(timeline)),
      factorlasso_error = function(failure) NULL, factorlasso_warning = function(doubt) NULL
    )
  }
}

# A factor of two levels is the dummy of its second.
as_dummy <- function(x) {
  if (nlevels(x) == 2 && is.null(attr(x, "indicator"))) as.integer(x) - 1 else x
}

# Which rows of `i()` come after adoption. Its levels are event times, which change within the units
# that adopt; or they are the periods, and adoption follows the last reference.
event_dummy <- function(x, panel) {
  own <- attr(x, "indicator")
  codes <- as.integer(x)
  exposed <- (own$times %||% 1) != 0
  if (is_function_of(codes, panel$time) && length(own$times)) {
    reference <- max(panel$time[is.na(own$columns[codes])], -Inf, na.rm = TRUE)
    return(exposed & panel$time > reference & is_function_of(exposed, panel$unit))
  }
  event <- suppressWarnings(as.double(own$levels))[codes]
  changes <- panel$unit %in% panel$unit[which(event != event[match(panel$unit, panel$unit)])]
  exposed & changes & (event >= 0) %in% TRUE & any(event < 0, na.rm = TRUE)
}
