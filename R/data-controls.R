# Reads `controls` in each of its forms, and sets aside those that cannot be candidates.

# `sets` are the other arguments' terms, and `used` the columns that any argument reads.
# `groups` are those of the fixed effects, in each row of the table.
read_controls <- function(controls, table, sets, used, subset, na_controls, adoption, groups) {
  if (is_sparse(controls)) controls <- without_foreign_class(controls, "controls")
  read <- if (is.matrix(controls) || is.data.frame(controls)) {
    read_control_columns(controls, table)
  } else {
    read_control_terms(controls, table, used, subset, adoption)
  }
  factors <- read$variables[vapply(read$variables, is.factor, TRUE)]
  for (label in names(factors)) {
    or_fault(check_repeats(factors[[label]], subset$rows, label), label, read$set, table)
  }
  refuse_faults(table)
  nonfinite <- find_nonfinite(read$variables, subset$rows)
  read$complete <- !length(nonfinite)
  if (read$complete && !length(sets$always$terms)) {
    return(read)
  }
  keys <- term_keys(read$set$terms)
  empty <- names(Filter(function(at) length(at$missing) == length(subset$rows), nonfinite))
  encoders <- missing_for_never(read$variables, nonfinite, adoption, subset$rows)
  reasons <- character(length(keys))
  reasons[keys %in% term_keys(sets$always$terms)] <- "in_always"
  holding <- function(labels) {
    if (length(labels)) vapply(read$set$terms, function(term) any(term %in% labels), TRUE)
  }
  if (length(nonfinite) && identical(na_controls, "drop_rows")) {
    read <- without_absorbed_columns(read, nonfinite, groups, subset$rows)
    absorbed <- absorbed_where_seen(read, nonfinite, groups, subset$rows)
    reasons[keys %in% absorbed] <- "effects_where_seen"
  }
  reasons[holding(encoders)] <- "adoption_missing"
  reasons[holding(empty)] <- "all_missing"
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

read_control_terms <- function(controls, table, used, subset, adoption) {
  columns <- names(table$columns)
  row_numbers <- if (has_saved_row_numbers(table)) setdiff(columns[1], used)
  dot <- unique(columns[!columns %in% c(used, subset$uses, row_numbers)])
  has_dot <- length(adoption) && rlang::is_formula(controls) && "." %in% all.vars(controls)
  encoders <- if (has_dot) adoption_columns(table$columns[dot], adoption, subset$rows)
  set <- read_terms(controls, "controls", dot[!dot %in% encoders])
  # A misspelt name after a minus would otherwise leave that column among the controls.
  find_columns(table, set$removed[!set$removed %in% c(names(set$calls), columns)], "controls")
  read <- list(set = set, variables = read_variables(set, table))
  left_out <- c(row_numbers, encoders, subset$uses[subset$uses %in% columns])
  if (isTRUE(set$has_dot) && length(left_out)) {
    reasons <- rep("in_subset", length(left_out))
    reasons[left_out %in% encoders] <- "adoption"
    reasons[left_out %in% row_numbers] <- "row_numbers"
    unspoken <- !left_out %in% c(used, set$removed, unlist(set$terms)) & !duplicated(left_out)
    read$dropped <- stats::setNames(reasons, left_out)[unspoken]
  }
  read
}

# What no row may lack on account of lags, leads and differences among the controls. A lag that
# reaches outside the panel cannot be filled, and to fill a lag of a response from its neighbours
# would put the response itself among the controls.
required_shifts <- function(controls, sets, table) {
  shifts <- table$timeline$shifts
  if (!length(shifts)) {
    return(NULL)
  }
  calls <- controls$set$calls[intersect(names(controls$set$calls), names(controls$variables))]
  calls <- Filter(function(call) is_shifting(call, controls$set$env), calls)
  responses <- unlist(lapply(sets[c("outcome", "treatments", "instruments")], mentioned))
  reads <- lapply(calls, all.vars)
  incomplete <- names(Filter(anyNA, table$columns[names(table$columns) %in% unlist(reads)]))
  whole <- vapply(reads, function(own) any(own %in% responses) || !any(own %in% incomplete), TRUE)
  lacks <- function(x) if (is.matrix(x)) rowSums(is.na(x)) > 0 else is.na(x)
  union_of <- function(xs) Reduce(function(found, x) found | lacks(x), xs, logical(table$height))
  outside <- union_of(shifts) & union_of(controls$variables[names(calls)[!whole]])
  c(controls$variables[names(calls)[whole]], list("lag()" = ifelse(outside, NA, 0)))
}

# The columns that `.` lacks only because a term mentions them, and that a user may count on: `x` of
# `d:x` or of `always = ~ lag(x)`, but not `d` of `log(d)`, nor a column that the effects absorb.
left_out_of_dot <- function(sets, absorb, others, table, effects, rows) {
  is_plain <- function(set) !length(set$calls) && all(lengths(set$terms) == 1)
  all_plain <- all(vapply(sets[names(sets) != "controls"], is_plain, TRUE))
  if (all_plain && !length(absorb$terms) || !isTRUE(sets$controls$has_dot)) {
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
  in_terms <- c(outcome, unlist(responses), unlist(columns_of(sets$always)), absorb$uses)
  hidden <- setdiff(intersect(in_terms, table$names), c(spoken, absorb$slope_uses))
  varies <- vapply(table$columns[hidden], varies_within, TRUE, effects, rows)
  rlang::rep_named(as.character(hidden[varies]), "in_term")
}

# The reasons for `dropped` columns, with those told apart that the `effects` would not have
# absorbed: leaving such a column out can change the estimate.
mark_varying <- function(dropped, table, effects, rows) {
  for (k in which(dropped %in% c("adoption", "in_subset"))) {
    if (varies_within(table$columns[[names(dropped)[k]]], effects, rows)) {
      dropped[k] <- paste0(dropped[k], "_varying")
    }
  }
  dropped
}

# Whether `x` varies in these rows, and does so within the groups of each of the `effects`.
varies_within <- function(x, effects, rows) {
  if (!is_plain_column(x)) {
    return(TRUE)
  }
  x <- unclass(.subset(x, rows))
  !any(vapply(c(list(integer(length(rows))), effects), is_function_of, TRUE, x = x))
}
