# Reads `controls` in each of its forms, and sets aside those that cannot be candidates.

# `sets` are the other arguments' terms, and `used` the columns that they read.
read_controls <- function(controls, table, sets, used, subset) {
  read <- if (is.matrix(controls) || is.data.frame(controls)) {
    read_control_columns(controls, table)
  } else {
    read_control_terms(controls, table, used, subset)
  }
  keys <- term_keys(read$set$terms)
  empty <- names(Filter(
    function(gap) length(gap$missing) == length(subset$rows),
    find_gaps(read$variables, subset$rows)
  ))
  reasons <- character(length(keys))
  reasons[keys %in% term_keys(sets$always$terms)] <- "already in `always`"
  if (length(empty)) {
    reasons[vapply(read$set$terms, function(term) any(term %in% empty), TRUE)] <- "entirely missing"
  }
  out <- nzchar(reasons)
  read$dropped <- c(read$dropped, stats::setNames(reasons[out], gsub("\r", ":", keys[out])))
  read$set$terms <- read$set$terms[!out]
  read$variables <- read$variables[names(read$variables) %in% unlist(read$set$terms)]
  read
}

read_control_columns <- function(controls, table) {
  check_height(controls, "controls", table)
  if (is.data.frame(controls)) {
    set <- read_terms(names(controls), "controls")
    return(list(set = set, variables = read_variables(set, read_table(controls))))
  }
  variables <- stats::setNames(list(as_variable(controls, matrix_label)), matrix_label)
  list(set = read_terms(matrix_label, "controls"), variables = variables)
}

read_control_terms <- function(controls, table, used, subset) {
  columns <- names(table$columns)
  row_numbers <- if (has_saved_row_numbers(table)) setdiff(columns[1], used)
  set <- read_terms(controls, "controls", setdiff(columns, c(used, subset$uses, row_numbers)))
  # A misspelt name after a minus would otherwise leave that column among the controls.
  find_columns(table, setdiff(set$removed, c(names(set$calls), columns)), "controls")
  read <- list(set = set, variables = read_variables(set, table))
  if (isTRUE(set$has_dot)) {
    unspoken <- function(x) setdiff(x, c(used, set$removed, unlist(set$terms)))
    of_subset <- unspoken(intersect(subset$uses, columns))
    read$dropped <- c(
      rlang::rep_named(as.character(unspoken(row_numbers)), "row numbers saved with the file"),
      rlang::rep_named(of_subset, "used by `subset`, and so not part of `.`")
    )
  }
  read
}
