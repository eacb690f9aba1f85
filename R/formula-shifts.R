# Refuses expressions that shift a panel's rows without regard to its index. A function that
# the user wrote is applied as it is, with a note.

# No list of names could hold every way to shift rows. So an expression that may do so is computed
# again with the units in reverse order, which changes nothing that follows the index.
check_row_order <- function(expr, value, columns, env, table) {
  if (is.null(table$timeline) || NROW(value) != table$height) {
    return()
  }
  functions <- mget(all.names(expr, unique = TRUE), env, "function", list(NULL), inherits = TRUE)
  own <- Filter(function(f) identical(home_of(f), ""), functions)
  if (!may_shift_rows(expr, own, columns, env, table$height)) {
    return()
  }
  check_no_missing_rows(expr, table$timeline$index)
  if (depends_on_row_order(expr, value, columns, env, table)) {
    fault <- "depends on the order of the rows, and not on `index`"
    if (!length(own)) refuse_shift(expr, fault)
    note("row_order", sprintf("`%s` %s. `lag()` and `diff()` follow it.", label_of(expr), fault))
  }
}

# A value that is fixed within units, such as a number for each, shifts nothing.
depends_on_row_order <- function(expr, value, columns, env, table) {
  index <- table$timeline$index
  rows <- order(-xtfrm(index[[1]]), xtfrm(numbers_behind(index[[2]])))
  table$timeline <- new_timeline(lapply(index, take_rows, rows), table$timeline$by_plm)
  again <- tryCatch(
    suppressMessages(suppressWarnings(
      compute(expr, lapply(columns, take_rows, rows), env, table)
    )),
    error = pass_time_limit
  )
  differs <- function(x, y) !isTRUE(all.equal(plain_values(x), plain_values(y)))
  NROW(again) == table$height && differs(take_rows(value, rows), again) &&
    differs(value, take_rows(value, match(index[[1]], index[[1]]))) &&
    !any(vapply(columns, is_overwritten, TRUE, value))
}

# A shift within each unit's rows is right only if no unit skips a period.
check_no_missing_rows <- function(expr, index) {
  names <- all.names(expr)
  if (!"ave" %in% names || !any(c("lag", "lead", "shift", "diff", "head", "tail") %in% names)) {
    return()
  }
  cells <- encode_index(index, which(!is.na(index[[1]]) & !is.na(index[[2]])))
  spans <- tapply(cells$period$codes, cells$unit$codes, function(t) max(t) - min(t) + 1)
  if (any(spans > tabulate(cells$unit$codes))) refuse_shift(expr, "shifts across missing rows")
}

refuse_shift <- function(expr, fault) {
  refuse(
    "shift", sprintf("`%s` %s.", label_of(expr), fault),
    "Use `lag()`, `lead()` or `diff()`, which follow the index, or make it a column first."
  )
}

# `own` are the user's functions that the expression names, which are judged by their bodies.
may_shift_rows <- function(expr, own, columns, env, height) {
  names <- setdiff(all.names(expr), c(names(columns), names(own)))
  outside <- mget(intersect(all.vars(expr), names), env, inherits = TRUE, ifnotfound = list(NULL))
  # The operators that remain by name are in no call of their own, or in a function.
  if (!"function" %in% names) {
    names <- setdiff(names, setdiff(c(names(panel_operators), "i"), all.vars(expr)))
  }
  names <- c(names, unlist(lapply(own, function(f) all.names(body(f)))))
  shifts <- grepl("lag|lead|shift|diff$|^f?roll|^cum|^embed$|^filter$", names, ignore.case = TRUE)
  pads <- any(c("head", "tail", "[") %in% names) && any(grepl("^(c|append|seq.*)$", names))
  length(columns) > 0 && !any(vapply(outside, NROW, 0) == height) && (any(shifts) || pads)
}

plain_values <- function(x) if (is.factor(x)) as.character(x) else as.vector(unclass(x))

# Whether `value` is the column with a constant in some rows, as from `c(0, w[-1])`.
is_overwritten <- function(column, value) {
  column <- plain_values(column)
  value <- plain_values(value)
  length(column) == length(value) && length(unique(value[!(value == column) %in% TRUE])) == 1
}
