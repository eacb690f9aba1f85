# Computes the expressions in formulas, `weights` and `subset`.

# Evaluates an expression among the columns, then in `env`.
evaluate <- function(expr, env, table, arg) {
  if (is.null(expr)) {
    return(NULL)
  }
  mentioned <- all.vars(expr)
  columns <- find_columns(table, intersect(mentioned, names(table$columns)), arg)
  # plm's functions need the index that a pdata.frame attaches to each column.
  indexed <- intersect(names(columns), names(table$panel_data))
  columns[indexed] <- lapply(indexed, function(name) table$panel_data[[name]])
  outside <- mget(setdiff(mentioned, names(columns)), env, inherits = TRUE, ifnotfound = list(NULL))
  values <- c(columns, Filter(is_foreign, outside))
  values <- Map(for_expressions, values, names(values))
  explain <- function(cause) {
    unknown <- names(Filter(function(x) is.null(x) || is.function(x), outside))
    # The `b` of `a$b` and `a::b` is no column.
    is_plain <- !any(c("$", "::", ":::") %in% all.names(expr))
    if (length(unknown) && is_plain) refuse_unknown(unknown, table$names, arg)
    for (name in names(columns)) check_not_numbers(columns[[name]], name)
    check_labels_as_numbers(expr, values, env, table)
    problem <- sprintf("`%s` in `%s` cannot be computed: %s", deparse1(expr), arg, cause)
    refuse(c("type", "column"), problem)
  }
  value <- tryCatch(compute(expr, values, env, table), error = identity)
  if (inherits(value, "factorlasso_error")) stop(value)
  if (inherits(value, "error")) {
    pass_time_limit(value)
    explain(conditionMessage(value))
  }
  if (is.function(value)) explain("it is a function.")
  if (is.atomic(value) && all(is.na(value))) check_labels_as_numbers(expr, values, env, table)
  check_row_order(expr, value, values, env, table)
  value
}

# Labels are the cause of a failure if the expression can be computed from their codes.
check_labels_as_numbers <- function(expr, values, env, table) {
  labels <- Filter(function(x) is.character(x) || is.factor(x), values)
  values[names(labels)] <- lapply(labels, function(x) match(x, unique(x), incomparables = NA))
  attempt <- function() suppressMessages(suppressWarnings(compute(expr, values, env, table)))
  if (length(labels) && !all(is.na(tryCatch(attempt(), error = pass_time_limit)))) {
    problem <- sprintf(
      "`%s` needs numbers, but `%s` holds labels such as %s.",
      label_of(expr), names(labels)[1], quoted(stats::na.omit(valid_text(labels[[1]]))[1])
    )
    refuse(c("type", "column"), problem, "Convert the labels to numbers or dates first.")
  }
}

# A pdata.frame turns years into a factor. Where that will not do, as in `year > 2002`, they are the
# numbers again.
compute <- function(expr, values, env, table) {
  if (has_operators(expr, env)) expr <- with_operators(expr, env, table)
  labelled <- names(Filter(is.factor, values[names(values) %in% table$index]))
  if (length(labelled)) {
    value <- tryCatch(rlang::eval_tidy(expr, values, env), warning = identity, error = identity)
    if (!inherits(value, "condition")) {
      return(value)
    }
    pass_time_limit(value)
    values[labelled] <- lapply(values[labelled], numbers_behind)
  }
  rlang::eval_tidy(expr, values, env)
}
