# The user's data frame, seen as a plain list of borrowed columns.

read_table <- function(data) {
  if (!is.data.frame(data)) refuse_argument(data, "data", "a data frame")
  if (!nrow(data)) refuse("rows", "`data` has no rows.")
  table <- list(
    columns = .subset(data, seq_along(data)),
    height = nrow(data),
    row_names = attr(data, "row.names")
  )
  if (inherits(data, "pdata.frame")) {
    index <- .subset(attr(data, "index"), 1:2)
    table$columns <- c(table$columns, index[!names(index) %in% names(data)])
    table$index <- names(index)
    table$panel_data <- data
  }
  table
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
  repeated <- intersect(known[duplicated(known)], wanted)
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

# Evaluates an expression among the columns, then in `env`.
evaluate <- function(expr, env, table, arg) {
  mentioned <- all.vars(expr)
  columns <- find_columns(table, intersect(mentioned, names(table$columns)), arg)
  # plm's lag() and diff() need the index that a pdata.frame attaches to each column.
  for (name in intersect(names(columns), names(table$panel_data))) {
    columns[[name]] <- table$panel_data[[name]]
  }
  explain <- function(cause) {
    is_value <- function(name) exists(name, env) && !is.function(get(name, env))
    unknown <- Filter(Negate(is_value), setdiff(mentioned, names(columns)))
    if (length(unknown)) refuse_unknown(unknown, names(table$columns), arg)
    for (name in names(columns)) check_not_numbers(columns[[name]], name)
    refuse("column", sprintf("`%s` in `%s` cannot be computed: %s", deparse1(expr), arg, cause))
  }
  value <- tryCatch(rlang::eval_tidy(expr, columns, env), error = identity)
  if (inherits(value, "error")) explain(conditionMessage(value))
  if (is.function(value)) explain("it is a function.")
  value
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
