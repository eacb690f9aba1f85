# Lags, leads, differences and initial values. They see the whole table, before `subset`.

# Holds the `index`, and what is worked out from it when an operator first asks. `by_plm` says that
# it is a pdata.frame's own.
new_timeline <- function(index, by_plm = FALSE) {
  if (length(index)) list2env(list(index = index, by_plm = by_plm, shifts = list()))
}

# The `rows` that have a unit and a period, with the `unit` and period `position` of each, and
# the positions and `values` of the distinct `periods`. A unit may have several rows in a period
# only if the caller allows such `repeats`.
place_rows <- function(timeline, repeats = FALSE) {
  if (is.null(timeline$placed)) {
    index <- timeline$index
    rows <- which(!is.na(index[[1]]) & !is.na(index[[2]]))
    cells <- encode_index(index, rows)
    timeline$repeated <- if (anyDuplicated(cell_numbers(cells$unit, cells$period))) cells
    check_enough(cells$period, 2, "period")
    first <- rows[match(seq_along(cells$period$labels), cells$period$codes)]
    periods <- place_periods(index[[2]][first], names(index)[2], timeline$by_plm)
    timeline$placed <- list(
      rows = rows, unit = cells$unit$codes, position = periods$position[cells$period$codes],
      periods = stats::setNames(periods$position, cells$period$labels), step = periods$step,
      values = index[[2]][first]
    )
  }
  if (!repeats && length(timeline$repeated)) {
    advice <- "Lags are read before `subset`, and need one row for each unit and period."
    check_cells(timeline$repeated, timeline$placed$rows, advice)
  }
  timeline$placed
}

# For each row of the table, the row of its unit `k` periods earlier, or NA.
rows_before <- function(k, timeline) {
  key <- as.character(k)
  if (is.null(timeline$shifts[[key]])) {
    placed <- place_rows(timeline)
    cell <- function(position) {
      placed$unit * as.double(length(placed$periods)) + match(position, placed$periods)
    }
    found <- match(cell(placed$position - k), cell(placed$position))
    name <- names(timeline$index)[2]
    if (all(is.na(found)) && !has_neighbours(placed$periods)) refuse_uneven(name)
    if (!length(timeline$shifts)) note_missing_periods(placed$periods, name)
    before <- rep(NA_integer_, length(timeline$index[[1]]))
    timeline$shifts[[key]] <- replace(before, placed$rows, placed$rows[found])
  }
  timeline$shifts[[key]]
}

note_missing_periods <- function(position, name,
                                 effect = "a lag into a period that no unit has is missing") {
  periods <- sort(position)
  at <- which(diff(periods) > 1)
  if (length(at)) {
    jumps <- listed(paste("from", names(periods)[at], "to", names(periods)[at + 1]), 2)
    note("missing_periods", sprintf(
      "the periods of `%s` jump %s, and %s. %s", name, jumps, effect, numbering_advice
    ))
  }
}

# `k` in steps. plm counts in the period's own numbers, so that five-yearly data need `lag(x, 5)`.
# Where that reading is possible it is kept for a pdata.frame, and either way the user is told.
count_steps <- function(k, timeline) {
  step <- place_rows(timeline)$step %||% 1
  own <- k / step
  if (step == 1 || all(k == 0) || any(abs(own - round(own)) > 1e-8)) {
    return(k)
  }
  steps <- if (timeline$by_plm) round(own) else k
  if (timeline$by_plm || step > 1) note_span(max(abs(k)), max(abs(steps)), step, timeline)
  steps
}

note_span <- function(k, steps, step, timeline) {
  if (is.null(timeline$told)) {
    timeline$told <- TRUE
    note("lag_span", sprintf(
      "`%s` moves in steps of %s, and a lag or lead of %s spans %s%s.", names(timeline$index)[2],
      format(step), number(k), counted(steps, "step"), if (timeline$by_plm) ", as in plm" else ""
    ))
  }
}

# `x` at other rows, with its class and levels. Where there is no such row it is `fill`.
take_rows <- function(x, rows, fill = NA) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  taken <- if (is.matrix(x)) .subset(x, rows, TRUE, drop = FALSE) else .subset(x, rows)
  attributes(taken) <- attributes(x)
  if (!is.na(fill)) taken[rep(is.na(rows), NCOL(x))] <- fill
  taken
}

# `compute` takes the rows `k` periods earlier. Several `k` give columns, named as plm names them.
for_each_shift <- function(x, k, sign, timeline, compute) {
  periods <- length(place_rows(timeline)$periods)
  if (length(k) > max(100, 2 * periods)) {
    rlang::abort(sprintf("it has %s lags, and the data %s periods.", number(length(k)), periods))
  }
  if (!is.numeric(k) || !length(k) || !all(is.finite(k) & k == round(k))) {
    rlang::abort(sprintf("periods are counted in whole numbers, not by %s.", described(k)))
  }
  shifted <- lapply(lapply(sign * count_steps(k, timeline), rows_before, timeline), compute)
  if (length(k) == 1) {
    return(shifted[[1]])
  }
  if (is.factor(x) || is.character(x)) rlang::abort("labels take one lag or lead at a time.")
  names <- if (NCOL(x) > 1) outer(column_names(x, ""), k, paste, sep = "_") else k
  matrix(unlist(lapply(shifted, as.double)), NROW(x), dimnames = list(NULL, names))
}

# The arguments are those of plm, dplyr and data.table together.
shift_operator <- function(sign) {
  function(timeline, x, k = n, default = fill, type = "lag", n = 1, fill = NA) {
    if (!is_string(type) || !type %in% c("lag", "lead", "shift") || length(default) > 1) {
      rlang::abort("a shift is a lag or a lead, with one value for the rows that it cannot reach.")
    }
    if (type == "lead") sign <- -sign
    for_each_shift(x, k, sign, timeline, function(rows) take_rows(x, rows, default %||% NA))
  }
}

diff_operator <- function(timeline, x, k = lag, differences = 1, lag = 1) {
  if (is.factor(x) || is.character(x)) rlang::abort("labels have no difference.")
  if (check_count(differences, "differences", 1, 100) > 1) {
    if (length(k) > 1) rlang::abort("repeated differences take one lag at a time.")
    x <- diff_operator(timeline, x, k, differences - 1)
  }
  numbers <- as.double(unclass(x))
  attributes(numbers) <- attributes(x)[if (inherits(x, "pseries")) TRUE else is_shape(x)]
  for_each_shift(x, k, 1, timeline, function(rows) numbers - take_rows(numbers, rows))
}

is_shape <- function(x) names(attributes(x)) %in% c("dim", "dimnames")

initial_operator <- function(timeline, x) {
  if (is.matrix(x)) {
    x[] <- apply(x, 2, initial_operator, timeline = timeline)
    return(x)
  }
  placed <- place_rows(timeline)
  timeline$earliest <- timeline$earliest %||% order(placed$position)
  absent <- if (is.character(x) || is.factor(x)) is_blank(valid_text(x)) else is.na(x)
  seen <- timeline$earliest[!absent[placed$rows[timeline$earliest]]]
  first <- placed$rows[seen][match(placed$unit, placed$unit[seen])]
  take_rows(x, replace(rep(NA_integer_, length(x)), placed$rows, first))
}

panel_operators <- list(
  lag = shift_operator(1), lead = shift_operator(-1), shift = shift_operator(1),
  diff = diff_operator, initial = initial_operator
)

fixest_operators <- c(l = "lag", f = "lead", d = "diff")

fixest_diff <- function(timeline, x, k = 1, fill = NA) {
  change <- diff_operator(timeline, x, k)
  if (is.na(fill)) change else as.double(x) - panel_operators$lag(timeline, as.double(x), k, fill)
}
