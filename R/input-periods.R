# Places periods on a line, so that "one period earlier" has a meaning.

# The `position` of each of the distinct, sorted `periods`, in whole steps. Numbers have a `step`.
place_periods <- function(periods, name, by_plm) {
  values <- numbers_behind(periods)
  dated <- inherits(values, c("Date", "POSIXct"))
  if (!dated && !is.factor(values)) {
    return(place_numbers(as.double(unclass(values)), name))
  }
  spelled <- if (dated) place_dates(values, name) else place_labels(values, name)
  if (is.null(spelled) || by_plm) {
    check_level_order(periods, spelled, name, by_plm)
    spelled <- as.integer(periods)
  }
  list(position = spelled)
}

# The step is the largest that divides every distance between whole numbers, and otherwise the
# shortest distance: months written as fractions of a year are never exact.
place_numbers <- function(values, name) {
  distances <- diff(sort(values))
  whole <- all(is.finite(distances) & distances == round(distances))
  step <- if (whole) Reduce(common_divisor, distances, 0) else min(distances)
  steps <- distances / step
  if (!isTRUE(all(abs(steps - round(steps)) < 0.05 * sqrt(steps)))) refuse_uneven(name)
  list(position = cumsum(c(0, round(steps)))[rank(values, ties.method = "first")], step = step)
}

common_divisor <- function(a, b) if (b == 0) a else common_divisor(b, a %% b)

# By the finest unit of the calendar in which some periods are one step apart.
place_dates <- function(dates, name) {
  parts <- as.POSIXlt(dates)
  scales <- list(
    as.double(as.Date(parts)), 12 * parts$year + parts$mon, parts$year,
    round(as.double(as.POSIXct(parts)))
  )
  placed <- lapply(Filter(Negate(anyDuplicated), scales), place_numbers, name)
  positions <- lapply(placed, `[[`, "position")
  if (!length(positions)) refuse_uneven(name)
  Find(has_neighbours, positions) %||% positions[[1]]
}

has_neighbours <- function(position) any(diff(sort(position)) == 1)

# Labels that differ only in their numbers, such as "wave 10", "2001Q4" and "2001-12". Else NULL.
place_labels <- function(periods, name) {
  labels <- as.character(periods)
  frame <- unique(gsub("\\d+", "0", labels))
  digits <- regmatches(labels, gregexpr("\\d+", labels))
  # A lone number after a hyphen may be negative.
  regular <- length(frame) == 1 && grepl("^[^0]*0[^0]+0[^0]*$|^([^0]*[^0-])?0[^0]*$", frame)
  if (!regular || has_chosen_order(periods, digits)) {
    return(NULL)
  }
  digits <- do.call(rbind, digits)
  major <- which.max(colSums(nchar(digits)))
  values <- as.double(digits[, major])
  if (anyDuplicated(values) && ncol(digits) == 2) {
    values <- values * periods_a_year(frame, digits[, -major]) + as.double(digits[, -major])
  }
  if (!anyDuplicated(values)) place_numbers(values, name)$position
}

# Levels that follow neither the alphabet nor their one number, as in "2 before", "1 before".
has_chosen_order <- function(periods, digits) {
  !is_alphabetical(periods) && length(digits[[1]]) == 1 && is.unsorted(as.double(digits))
}

is_alphabetical <- function(periods) {
  labels <- as.character(periods)
  sorted <- !is.unsorted(labels) || identical(labels, sort(labels, method = "radix"))
  sorted && !is.ordered(periods)
}

periods_a_year <- function(frame, digits) {
  most <- max(as.double(digits))
  monthly <- most > 4 || grepl("m0", frame, ignore.case = TRUE) || any(nchar(digits) > 1)
  max(most, if (grepl("q", frame, ignore.case = TRUE)) 4 else if (monthly) 12)
}

# For periods that are taken as consecutive in the order of their levels, as plm takes them.
check_level_order <- function(periods, spelled, name, by_plm) {
  doubtful <- if (is.null(spelled)) {
    is_alphabetical(periods)
  } else {
    any(diff(spelled) != diff(as.integer(periods)))
  }
  advice <- "To set their order, give them as numbers, dates, or an ordered factor of every period."
  labels <- as.character(periods)
  if (doubtful && !by_plm && any(grepl("\\d", labels) | labels %in% c(month.abb, month.name))) {
    problem <- "The order of the periods cannot be told from labels of `%s` such as %s."
    refuse("index", sprintf(problem, name, listed(quoted(labels[1:2]))), advice)
  }
  if (doubtful) {
    caution(
      "periods",
      sprintf(
        "The periods of `%s` are taken as consecutive%s, in the order %s.",
        name, if (by_plm) " as in plm" else "", listed(quoted(periods))
      ),
      advice
    )
  }
}

refuse_uneven <- function(name) {
  refuse(
    "index",
    sprintf("The periods of `%s` are not evenly spaced, so none is one step before another.", name),
    numbering_advice(name)
  )
}

numbering_advice <- function(name) {
  name <- deparse(as.name(name), backtick = TRUE)
  advice <- "To take them as consecutive, index by a column of `match(%s, sort(unique(%s)))`."
  sprintf(advice, name, name)
}
