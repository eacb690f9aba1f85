# When each unit adopts a policy, read from the whole table, before `subset` and missing values.
#
# An adoption holds, for each row of the table, its `unit`, its `time` in whole steps, the time at
# which its unit `adopted` (Inf for never, -Inf for before it is first seen) and whether it is
# `treated`; and the `labels` of times, named by them.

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
  adoption <- read(x, term$name, panel, rows)
  if (length(term$period)) check_sunab_period(term, adoption, table)
  adoption
}

is_dummy <- function(x, rows) {
  is_binary <- function(rows) all(.subset(x, rows) %in% c(0, 1, NA, NaN))
  !is.factor(x) && NCOL(x) == 1 && is_binary(rows[1]) && is_binary(rows)
}

timed_rows <- function(timeline) {
  placed <- place_rows(timeline)
  in_table <- function(x) replace(rep(NA, length(timeline$index[[1]])), placed$rows, x)
  labels <- if (is.object(placed$values)) trimws(format(placed$values)) else names(placed$periods)
  list(
    unit = in_table(placed$unit), time = as.double(in_table(placed$position)),
    labels = stats::setNames(labels, as.double(placed$periods)), timeline = timeline
  )
}

# "state Ohio" and "2004", for the first of these rows.
unit_at <- function(panel, rows) {
  index <- panel$timeline$index
  paste(names(index)[1], encode(index[[1]], "", rows[1])$labels)
}

period_at <- function(panel, times) panel$labels[[as.character(times[1])]]

count_units <- function(panel, rows) counted(length(unique(panel$unit[rows])), "unit")

# The adoption of a 0/1 variable, with the time at which each unit was `last_untreated` before it.
date_dummy <- function(x, panel) {
  x <- as.vector(unclass(x)) != 0
  in_time <- order(panel$time, na.last = NA)
  last_of <- function(rows, otherwise) {
    times <- rep(otherwise, max(panel$unit, na.rm = TRUE))
    replace(times, panel$unit[rows], panel$time[rows])[panel$unit]
  }
  adopted <- last_of(rev(in_time[which(x[in_time])]), Inf)
  last <- last_of(in_time[which((!x & panel$time < adopted)[in_time])], -Inf)
  adopted[which(last == -Inf & adopted < Inf)] <- -Inf
  c(panel, list(adopted = adopted, treated = as.double(x), last_untreated = last))
}

switched_off <- function(adoption, rows) {
  rows[which(adoption$treated[rows] == 0 & adoption$time[rows] >= adoption$adopted[rows])]
}

read_adoption_dummy <- function(x, name, panel, rows) {
  adoption <- date_dummy(x, panel)
  off <- switched_off(adoption, rows)
  if (length(off)) {
    off <- off[order(panel$unit[off], panel$time[off])]
    refuse(
      "adoption",
      sprintf(
        "`%s` switches off in %s: %s is untreated again in %s.",
        name, count_units(panel, off), unit_at(panel, off), period_at(panel, panel$time[off])
      ),
      paste(
        "Staggered adoption is for a treatment that is kept. Leave out such units, or their",
        "periods from then on, by `subset`; or give each unit's first adoption, for the effect of",
        "ever having been treated."
      )
    )
  }
  hidden <- rows[which((is.finite(adoption$adopted) &
                          adoption$adopted - adoption$last_untreated > 1)[rows])]
  if (length(hidden)) {
    note("adoption_unobserved", sprintf(
      paste(
        "a gap hides when %s adopted: %s is untreated in %s and next seen in %s, which is taken as",
        "its adoption. If you know the dates, give `staggered()` those."
      ),
      count_units(panel, hidden), unit_at(panel, hidden),
      period_at(panel, adoption$last_untreated[hidden]), period_at(panel, adoption$adopted[hidden])
    ))
  }
  unknown <- rows[!panel$unit[rows] %in% panel$unit[!is.na(x)]]
  if (length(unknown)) {
    note("adoption_missing", sprintf(
      "`%s` is always missing in %s, such as %s. If they are never treated, make it 0 there.",
      name, count_units(panel, unknown), unit_at(panel, unknown)
    ))
  }
  adoption
}

# The adoption behind the treatments of an ordinary panel fit: that of the first 0/1 term which is
# kept once adopted, or of an event study. NULL if there is none, or the periods have no order.
find_adoption <- function(sets, variables, table, rows) {
  terms <- lapply(sets$treatments$terms, function(x) lapply(variables$treatments[x], as_dummy))
  is_event_study <- function(parts) length(parts) == 1 && !is.null(attr(parts[[1]], "indicator"))
  terms <- Filter(function(x) is_event_study(x) || all(vapply(x, is_dummy, TRUE, rows)), terms)
  panel <- if (length(terms)) timed_rows_if_clear(table$timeline)
  for (parts in if (length(panel)) terms) {
    events <- is_event_study(parts)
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
