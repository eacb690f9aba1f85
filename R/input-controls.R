# Reads `controls` in each of its forms, and sets aside those that cannot be candidates.

# `sets` are the other arguments' terms, and `used` the columns that any argument reads.
read_controls <- function(controls, table, sets, used, subset, na_controls) {
  if (is_sparse(controls)) controls <- without_foreign_class(controls, "controls")
  read <- if (is.matrix(controls) || is.data.frame(controls)) {
    read_control_columns(controls, table)
  } else {
    read_control_terms(controls, table, used, subset)
  }
  factors <- read$variables[vapply(read$variables, is.factor, TRUE)]
  for (label in names(factors)) {
    or_fault(check_repeats(factors[[label]], subset$rows, label), label, read$set, table)
  }
  refuse_faults(table, controls, read$set, advise_on_holes(
    read$variables[!names(read$variables) %in% names(table$faults$found)], subset$rows, na_controls
  ))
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
    own <- replace(read_table(controls), "faults", table["faults"])
    return(list(set = set, variables = read_variables(set, own)))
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

# The columns that `.` lacks only because a term mentions them, and that a user may count on: `x` of
# `d:x` or of `always = ~ lag(x)`, but not `d` of `log(d)`, nor a column that the effects absorb.
hidden_from_dot <- function(sets, others, table, effects, rows) {
  if (!isTRUE(sets$controls$has_dot)) {
    return(NULL)
  }
  columns_of <- function(set) {
    lapply(set$terms, function(term) {
      calls <- set$calls[intersect(term, names(set$calls))]
      intersect(mentioned(list(terms = term, calls = calls)), table$names)
    })
  }
  responses <- unlist(lapply(sets[c("treatments", "instruments")], columns_of), recursive = FALSE)
  outcome <- columns_of(sets$outcome)[[1]]
  plain <- function(set) unlist(set$terms[lengths(set$terms) == 1])
  spoken <- c(
    utils::head(outcome, 1), unlist(responses[lengths(responses) == 1]), others,
    plain(sets$always), plain(sets$controls), sets$controls$removed
  )
  hidden <- setdiff(c(outcome, unlist(responses), unlist(columns_of(sets$always))), spoken)
  varies <- function(name) {
    x <- table$columns[[name]]
    if (!is.atomic(x) || NCOL(x) > 1) {
      return(TRUE)
    }
    x <- .subset(x, rows)
    all(vapply(effects, function(codes) any(x != x[match(codes, codes)], na.rm = TRUE), TRUE))
  }
  reason <- "in another term, and so not part of `.` unless added by name"
  rlang::rep_named(as.character(Filter(varies, hidden)), reason)
}
