# Refuses expressions that shift a panel's rows without regard to its index.

# No list of names could hold every way to shift rows. So an expression that may do so is computed
# again with the units in reverse order, which changes nothing that follows the index.
check_row_order <- function(expr, value, columns, env, table) {
  if (is.null(table$timeline) || !may_shift_rows(expr, columns, env, table$height)) {
    return()
  }
  index <- table$timeline$index
  rows <- order(-xtfrm(index[[1]]), xtfrm(numbers_behind(index[[2]])))
  check_no_missing_rows(expr, index)
  table$timeline <- new_timeline(lapply(index, take_rows, rows), table$timeline$by_plm)
  again <- tryCatch(
    suppressMessages(suppressWarnings(
      compute(expr, lapply(columns, take_rows, rows), env, table)
    )),
    error = pass_time_limit
  )
  if (NROW(value) != table$height || NROW(again) != table$height) {
    return()
  }
  differs <- function(x, y) !isTRUE(all.equal(plain_values(x), plain_values(y)))
  # A value that is fixed within units, such as a choice of units, shifts nothing.
  moved <- differs(take_rows(value, rows), again) &&
    differs(value, take_rows(value, match(index[[1]], index[[1]])))
  if (moved && !any(vapply(columns, is_overwritten, TRUE, value))) {
    refuse_shift(expr, "depends on the order of the rows, and not on `index`")
  }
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

may_shift_rows <- function(expr, columns, env, height) {
  names <- setdiff(all.names(expr), names(columns))
  outside <- mget(intersect(all.vars(expr), names), env, inherits = TRUE, ifnotfound = list(NULL))
  # The operators that remain by name are in no call of their own, or in a function.
  if (!"function" %in% names) {
    names <- setdiff(names, setdiff(c(names(panel_operators), "i"), all.vars(expr)))
  }
  shifting <- grep("lag|lead|shift|diff$|^f?roll", names, ignore.case = TRUE, value = TRUE)
  theirs <- function(name) !identical(home_of(get0(name, env, mode = "function")), "")
  if (!length(columns) || any(vapply(outside, NROW, 0) == height)) {
    return(FALSE)
  }
  any(vapply(shifting, theirs, TRUE)) || "c" %in% names && any(c("head", "tail", "[") %in% names)
}

plain_values <- function(x) if (is.factor(x)) as.character(x) else as.vector(unclass(x))

# Whether `value` is the column with a constant in some rows, as from `c(0, w[-1])`.
is_overwritten <- function(column, value) {
  column <- plain_values(column)
  value <- plain_values(value)
  length(column) == length(value) && length(unique(value[!(value == column) %in% TRUE])) == 1
}
