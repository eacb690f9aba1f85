# Places periods on a line, so that "one period earlier" has a meaning.

# The `position` of each of the distinct, sorted `periods`, in whole steps. Numbers have a `step`.
place_periods <- function(periods, name, by_plm) {
  values <- numbers_behind(periods)
  if (!is.factor(values) && !inherits(values, c("Date", "POSIXct"))) {
    return(place_codes(as.double(unclass(values)), name))
  }
  spelled <- if (!has_chosen_order(values)) {
    dates <- as_dates(values)
    if (length(dates) && !anyDuplicated(dates)) place_dates(dates, name) else place_labels(values)
  }
  if (is.null(spelled) || by_plm) {
    check_level_order(periods, spelled, name, by_plm)
    spelled <- as.integer(periods)
  }
  list(position = spelled)
}

# Numbers that skip may be a calendar in disguise, as 201012 and 201101 are.
place_codes <- function(values, name) {
  placed <- place_numbers(values)
  if (length(placed) && max(placed$position) < length(values)) {
    return(placed)
  }
  dates <- as_dates(values)
  position <- if (length(dates)) place_dates(dates, name) else placed$position
  if (is.null(dates) && is_packed_date(values)) refuse_order(values, name)
  if (is.null(position)) refuse_uneven(name)
  if (identical(position, placed$position)) placed else list(position = position)
}

# The step is the largest that divides every distance between whole numbers, and otherwise the
# shortest distance: months written as fractions of a year are never exact. NULL if there is none.
place_numbers <- function(values) {
  distances <- diff(sort(values))
  whole <- all(is.finite(distances) & distances == round(distances))
  step <- if (whole) Reduce(common_divisor, unique(distances), 0) else min(distances)
  steps <- distances / step
  if (isTRUE(all(abs(steps - round(steps)) < 0.05 * sqrt(steps)))) {
    list(position = cumsum(c(0, round(steps)))[rank(values, ties.method = "first")], step = step)
  }
}

common_divisor <- function(a, b) if (b == 0) a else common_divisor(b, a %% b)

# Whether numbers hold a year and a part of it, or years that wrap around a century.
is_packed_date <- function(values) {
  sorted <- sort(values)
  jumps <- diff(sorted) > 1.5 * min(diff(sorted))
  is_year <- function(x) all(x %in% 1500:2199)
  # The last digits count from one, and start again at every jump and nowhere else.
  restarts <- function(base) {
    last <- round(sorted %% base, 6)
    all(
      min(last) > 0, base > 1 | min(last) %in% c(0.1, 0.01), anyDuplicated(last) > 0, any(jumps),
      identical(jumps, diff(sorted %/% base) > 0)
    )
  }
  all(is.finite(values)) && !is_year(values) && any(
    century = all(values %in% 0:99, min(values) < 10, max(values) > 90, max(diff(sorted)) > 50),
    year_last = all(values %% 1e4 %in% 1900:2099, values < 1e8, diff(range(values)) > 1000),
    year_first = vapply(10^(0:3), function(x) is_year(values %/% x) && restarts(x), TRUE),
    quarter_last = setequal(values %% 10, 1:4) && restarts(10),
    either = max(values) < 1e4 && restarts(100)
  )
}

# By the finest unit of the calendar in which some periods are one step apart.
place_dates <- function(dates, name) {
  scales <- calendar_scales(dates)[c("day", "month", "year", "second")]
  placed <- lapply(Filter(Negate(anyDuplicated), scales), place_numbers)
  positions <- lapply(placed, `[[`, "position")
  if (!length(positions)) refuse_uneven(name)
  Find(has_neighbours, positions) %||% positions[[1]]
}

has_neighbours <- function(position) any(diff(sort(position)) == 1)

# Labels that differ only in a number, such as "wave 10", or in a year and its part, such as
# "2001H2". Else NULL.
place_labels <- function(periods) {
  labels <- trimmed(as.character(periods))
  frame <- unique(gsub("\\d+", "0", labels))
  # A lone number after a hyphen may be negative.
  if (length(frame) > 1 || !grepl("^[^0]*0[^0]+0[^0]*$|^([^0]*[^0-])?0[^0]*$", frame)) {
    return(NULL)
  }
  digits <- do.call(rbind, regmatches(labels, gregexpr("\\d+", labels)))
  values <- if (ncol(digits) == 1) as.double(digits) else count_parts(digits, frame)
  position <- if (length(values) && !anyDuplicated(values)) place_numbers(values)$position
  if (max(position, 0) < length(labels) || !is_packed_date(values)) position
}

# Two numbers as one, if it is clear which of them is the year.
count_parts <- function(digits, frame) {
  numbers <- matrix(as.double(digits), ncol = 2)
  small <- apply(numbers, 2, function(x) all(x %in% 1:12))
  long <- apply(nchar(digits) == 4, 2, all)
  quarter <- c(grepl("^[^0]*q0|^0q[^0]", tolower(frame)), grepl("0.*q0", tolower(frame)))
  lone <- !apply(numbers, 2, anyDuplicated)
  spans <- length(unique((numbers[, 2] - numbers[, 1]) %% 100)) == 1
  if (spans || lone[1] && length(unique(numbers[, 2])) == 1) {
    return(numbers[, 1])
  }
  clear <- list(long, rev(quarter), c(FALSE, length(unique(numbers[, 1])) == 1))
  year <- which(Find(function(is_year) sum(is_year) == 1, c(clear, list(!small))) %||% FALSE)
  if (!length(year)) {
    return(NULL)
  }
  values <- numbers[, year]
  if (!lone[year]) values <- values * periods_a_year(frame, digits[, -year]) + numbers[, -year]
  # Two digits may as well be a day, but then they would not count up in equal steps.
  if (any(unlist(clear)) || all(diff(sort(values), differences = 2) == 0)) values
}

# Levels that follow neither the alphabet nor their one number, as in "2 before", "1 before".
has_chosen_order <- function(periods) {
  if (!is.factor(periods) || is_alphabetical(periods)) {
    return(FALSE)
  }
  digits <- regmatches(as.character(periods), gregexpr("\\d+", as.character(periods)))
  named <- any(grepl(paste(month.abb, collapse = "|"), periods, ignore.case = TRUE))
  named && length(as_dates(periods)) || all(lengths(digits) == 1) && is.unsorted(as.double(digits))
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
  if (!doubtful) {
    return()
  }
  labels <- as.character(periods)
  months <- tolower(labels) %in% tolower(c(month.abb, month.name))
  if (!by_plm && any(grepl("\\d", labels) | months)) refuse_order(quoted(labels), name)
  caution(
    "periods",
    sprintf(
      "The periods of `%s` are taken as consecutive%s, in the order %s.",
      name, if (by_plm) " as in plm" else "", listed(quoted(periods))
    ),
    "To set their order, give them as numbers, dates, or an ordered factor of every period."
  )
}

refuse_order <- function(labels, name) {
  problem <- "The order of the periods cannot be told from labels of `%s` such as %s."
  refuse(
    "index", sprintf(problem, name, listed(labels[c(1, length(labels))])),
    "Convert them with `as.Date()`, or list every period from first to last in `ordered()`."
  )
}

refuse_uneven <- function(name) {
  problem <- "The periods of `%s` are not evenly spaced, so none is one step before another."
  refuse("index", sprintf(problem, name), numbering_advice)
}

numbering_advice <- "To take them as consecutive, index by a column that numbers them 1, 2, 3."
