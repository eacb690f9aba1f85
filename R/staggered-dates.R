# Adoption given as each unit's year, date, quarter or other period.

never_pattern <- "^(never.*|not.*|no|untreated|control|inf|0)$"
never_numbers <- c(9999, 10000, 99999, 999999, 99999999)

read_adoption_dates <- function(x, term, panel, rows) {
  name <- term$name
  periods <- numbers_behind(panel$values)
  typed <- x
  x <- without_never(x, name, periods, rows)
  first <- rows[match(panel$unit[rows], panel$unit[rows])]
  codes <- match(unclass(x), unique(unclass(x)))
  varies <- which(codes[rows] != codes[first])[1]
  if (!is.na(varies)) refuse_varying(typed, name, panel, c(first[varies], rows[varies]))
  dated <- rows[!duplicated(codes[rows]) & !is.na(x[rows])]
  times <- if (length(dated)) place_adoption(x[dated], term, periods, panel, dated)
  adopted <- c(times, Inf)[match(codes, codes[dated], length(dated) + 1)]
  if (!any(is.finite(times))) {
    span <- panel$labels[order(as.double(names(panel$labels)))][c(1, length(panel$labels))]
    problem <- "By `%s` no unit adopts between %s and %s. It holds values such as %s."
    refuse(
      "adoption", sprintf(problem, name, span[1], span[2], value_at(typed, c(dated, rows))),
      sprintf("Give each unit's adoption in the terms of `%s`.", names(panel$timeline$index)[2])
    )
  }
  never <- rows[is.na(x[rows])]
  note_never_codes(typed, name, periods, never)
  if (!length(never)) note_early_code(typed, name, panel, rows[adopted[rows] == -Inf])
  # A cohort may adopt in a period that has no row.
  labels <- c(panel$labels, stats::setNames(vapply(dated, value_at, "", x = x), times))
  panel$labels <- labels[!duplicated(names(labels))]
  c(panel, list(adopted = adopted, treated = as.double(panel$time >= adopted)))
}

value_at <- function(x, rows) format(x[rows[1]], digits = 15, scientific = FALSE)

is_plain_number <- function(x) !is.factor(x) && !inherits(x, c("Date", "POSIXct"))

# `x` with NA for each code for never.
without_never <- function(x, name, periods, rows) {
  if (is.factor(x)) {
    text <- trimmed(levels(x))
    words <- grepl(paste(never_pattern, missing_pattern, sep = "|"), tolower(text), perl = TRUE)
    x <- numbers_behind(factor(replace(text, words & !text %in% periods, NA))[as.integer(x)])
  }
  if (is.factor(x)) {
    return(x)
  }
  values <- as.double(unclass(x))
  never <- is.na(values) | values == Inf
  if (is_plain_number(x)) {
    span <- if (is_plain_number(periods)) range(as.double(unclass(periods))) else c(1000, 1000)
    never <- never | values > span[2] & values %in% never_numbers
    low <- unique(values[rows][is.finite(values[rows]) & values[rows] <= 0])
    # Among small periods, zero and below may be dates.
    if (span[1] >= 1000 || span[1] > 0 && length(low) == 1) {
      never <- never | values %in% low
    } else if (0 %in% low && !any((never | values > span[2])[rows])) {
      problem <- sprintf("`%s` is 0 for some units, which may be a period or may mean never.", name)
      refuse("adoption", problem, sprintf(
        "For never, write `staggered(replace(%1$s, %1$s == 0, NA))`; for a period, give 0 and 1.",
        name
      ))
    }
  }
  x[never] <- NA
  x
}

# Tells of a code that was read as never and might mean something else: any of several codes, since
# one may mean that the date is unknown; or a number that may be a date before the first period.
note_never_codes <- function(x, name, periods, never) {
  firsts <- never[!duplicated(unclass(x)[never])]
  codes <- vapply(firsts, value_at, "", x = x)
  numbers <- if (is_plain_number(x) && is_plain_number(periods)) as.double(unclass(x))[firsts]
  reach <- if (length(numbers)) range(as.double(unclass(periods))) else c(0, 0)
  may_be_date <- any(numbers <= 0 & numbers > reach[1] - 2 * diff(reach), na.rm = TRUE)
  if (length(codes) > 1 || may_be_date && codes != "0") {
    note("never_treated_code", sprintf(
      "units whose `%s` is %s count as never treated. If %s means something else, recode it.",
      name, listed(codes, last = "or"), if (length(codes) > 1) "one of these" else "that"
    ))
  } else if (may_be_date) {
    text <- sprintf("units whose `%s` is 0 count as never treated.", name)
    note_housekeeping("never_treated_zero", text, "took", "0 as never treated")
  }
}

# Where no unit is coded as never treated, one early date that several share may be meant so.
# Stata's 0 becomes 1960-01-01, for instance.
note_early_code <- function(x, name, panel, early) {
  if (length(unique(unclass(x)[early])) == 1 && length(unique(panel$unit[early])) > 1) {
    note("never_treated_code", sprintf(
      "`%s` is %s for %s, which thus count as treated throughout. If it means never, make it NA.",
      name, value_at(x, early), count_units(panel, early)
    ))
  }
}

# `pair` are two rows of one unit.
refuse_varying <- function(x, name, panel, pair) {
  pair <- pair[order(panel$time[pair])]
  found <- paste(vapply(pair, value_at, "", x = x), "in", panel$labels[paste(panel$time[pair])])
  problem <- "`%s` is not 0 or 1, and as a date it varies within a unit: for %s it is %s."
  refuse("adoption", sprintf(problem, name, unit_at(panel, pair), listed(found)), sprintf(
    paste(
      "Give each unit its first adoption in all of its rows. For a dose or a label write a",
      "condition, as in `staggered(%1$s > 0)`, and for an event time `staggered(%2$s - %1$s)`."
    ),
    name, names(panel$timeline$index)[2]
  ))
}

# The time of each of the distinct `dates`, which are those of the rows `dated`.
place_adoption <- function(dates, term, periods, panel, dated) {
  name <- term$name
  times <- as.double(names(panel$labels))
  scale <- common_scale(dates, periods)
  if (length(scale$unread)) {
    row <- dated[scale$unread]
    refuse(
      "adoption",
      sprintf(
        "`%s` is %s for %s, which is not a period of `%s`, such as %s.", name,
        value_at(dates, scale$unread), unit_at(panel, row), names(panel$timeline$index)[2],
        panel$labels[[1]]
      ),
      paste(
        "Give each unit's first treated period, with NA for never, or else a 0/1 column.",
        if (is.factor(dates)) "Dates written in other ways need `as.Date()`."
      )
    )
  }
  slack <- 0.01 * min(diff(sort(scale$periods))) * any(scale$periods != round(scale$periods))
  exact <- stats::approx(scale$periods, times, scale$dates - slack, yleft = -Inf, yright = Inf)$y
  # A date soon after the last period may be anticipated in it.
  step <- min(diff(sort(scale$periods)) / diff(sort(times)))
  ahead <- (scale$dates - slack - max(scale$periods)) / step
  exact <- ifelse(ahead > 0 & ahead <= term$anticipation, max(times) + ahead, exact)
  placed <- ceiling(exact - 1e-9)
  moved <- which(placed %in% times & (scale$inexact %||% (placed - exact > 0.05)))
  if (length(moved)) {
    note("adoption_between_periods", sprintf(
      "`%s` has dates that are not periods of `%s`: %s, with %s, counts as treated from %s on.",
      name, names(panel$timeline$index)[2], unit_at(panel, dated[moved]), value_at(dates, moved),
      period_at(panel, placed[moved])
    ))
  }
  placed
}

# The `dates` and `periods` as comparable numbers, and the dates that are `unread`. On the calendar,
# a date belongs to the year, quarter, month or day that holds it, and may be `inexact`.
common_scale <- function(dates, periods) {
  both <- list(dates = dates, periods = periods)
  spelled <- lapply(both, as_dates)
  as_years <- function(x) {
    if (is_plain_number(x) && all(x %in% 1500:2199)) as.Date(paste0(x, "-01-01"))
  }
  calendar <- Map(function(own, x) own %||% as_years(x), spelled, both)
  if (any(lengths(spelled)) && all(lengths(calendar))) {
    scales <- lapply(calendar, calendar_scales)
    units <- c("year", "quarter", "month", "day", "second")
    unit <- Find(function(unit) !anyDuplicated(scales$periods[[unit]]), units) %||% "second"
    exact <- scales$dates$day %in% scales$periods$day & (length(spelled$dates) || unit == "year")
    return(c(lapply(scales, `[[`, unit), list(inexact = !exact)))
  }
  if (is.factor(dates) || is.factor(periods)) {
    at <- match(as.character(dates), trimmed(as.character(periods)))
    return(list(dates = at, periods = seq_along(periods), unread = which(is.na(at))))
  }
  both <- lapply(both, function(x) as.double(unclass(x)))
  whole <- function(x) abs(x - round(x)) < 1e-8 | is.infinite(x)
  c(both, list(unread = if (all(whole(both$periods))) which(!whole(both$dates))))
}
