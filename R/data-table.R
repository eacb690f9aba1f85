# The user's data frame, seen as a plain list of borrowed columns.

read_table <- function(data) {
  if (!is.data.frame(data)) refuse_argument(data, "data", "a data frame")
  if (!nrow(data)) refuse("rows", "`data` has no rows.")
  table <- list(
    columns = .subset(data, seq_along(data)),
    names = names(data),
    height = nrow(data),
    row_names = attr(data, "row.names"),
    faults = list2env(list(found = list()))
  )
  if (inherits(data, "pdata.frame")) with_panel_index(table, data) else table
}

# A pdata.frame carries its index in an attribute, which functions from outside plm leave `stale`
# when they filter or sort the rows. Its columns, or else its row names, still place each row.
with_panel_index <- function(table, data) {
  index <- .subset(attr(data, "index"), 1:2)
  own <- names(index) %in% names(data)
  moved <- if (!all(own)) find_moved_rows(index, table$row_names)
  agrees <- function(name) identical(valid_text(index[[name]]), valid_text(table$columns[[name]]))
  table$stale <- length(moved) > 0 || length(index[[1]]) != table$height ||
    !all(vapply(names(index)[own], agrees, TRUE))
  if (length(moved)) index <- lapply(index, `[`, moved)
  if (!table$stale) table$panel_data <- data
  if (any(!table$stale, length(moved) > 0, all(own))) {
    table$columns <- c(table$columns, index[!own])
    table$index <- names(index)
  }
  table
}

# Where the rows are in the index, if their names tell, and say that they have moved.
find_moved_rows <- function(index, row_names) {
  at <- match(row_names, paste(index[[1]], index[[2]], sep = "-"))
  if (!anyNA(at) && !identical(at, seq_along(index[[1]]))) at
}

# The columns with these names, which the argument `arg` asks for.
find_columns <- function(table, wanted, arg) {
  known <- names(table$columns)
  at <- match(wanted, known)
  if (anyNA(at)) refuse_unknown(wanted[is.na(at)], known, arg)
  if (anyNA(wanted) || !all(nzchar(wanted))) {
    position <- at[is.na(wanted) | !nzchar(wanted)][1]
    refuse("column", sprintf("Column %d of `data` has no name.", position), "Name it or remove it.")
  }
  repeated <- if (anyDuplicated(known)) intersect(known[duplicated(known)], wanted)
  if (length(repeated)) {
    refuse(
      "column", sprintf("`data` has several columns named %s.", listed(ticked(repeated))),
      "Give each its own name."
    )
  }
  table$columns[at]
}

refuse_unknown <- function(unknown, known, arg) {
  known <- valid_text(known)
  bare <- function(x) gsub("[^[:alnum:]]", "", tolower(valid_text(x)))
  near <- utils::adist(bare(unknown[1]), bare(known)) <= nchar(bare(unknown[1])) %/% 4
  # A byte-order mark turns a file's first name into something like "X.U.FEFF.county".
  near[1] <- near[1] || endsWith(known[1], paste0(".", unknown[1]))
  advice <- if (length(known) == 1) {
    "`data` has a single column. If its file uses semicolons or tabs, read it again with `sep`."
  } else if (any(near, na.rm = TRUE)) {
    sprintf("Did you mean %s?", listed(ticked(known[which(near)]), 3, "or"))
  } else {
    sprintf("Its columns are %s.", listed(ticked(known)))
  }
  problem <- sprintf("`%s` names %s, which `data` does not have.", arg, listed(ticked(unknown)))
  refuse("column", problem, advice)
}

check_height <- function(x, label, table) {
  if (NROW(x) != table$height) {
    refuse("column", sprintf(
      "`%s` has %s, but `data` has %s.", label, counted(NROW(x), "row"), number(table$height)
    ))
  }
  x
}

# Whether the first column is the row numbers that `write.csv()` and pandas add to a file.
has_saved_row_numbers <- function(table) {
  x <- table$columns[[1]]
  names(table$columns)[1] %in% c("", "X", "...1", "Unnamed..0", "Unnamed: 0") &&
    is.numeric(x) && rlang::is_integerish(x) && !anyDuplicated(x, incomparables = NA)
}
