# Reads `weights` and `subset`, which are evaluated as in `lm()`.

# The value of `weights`, and the columns that it uses.
read_weights <- function(quosure, table) {
  expr <- rlang::quo_get_expr(quosure)
  x <- evaluate(expr, rlang::quo_get_env(quosure), table, "weights")
  if (rlang::is_formula(x, lhs = FALSE)) {
    expr <- x[[2]]
    x <- evaluate(expr, environment(x), table, "weights")
  } else if (is_string(x)) {
    expr <- as.name(x)
    x <- find_columns(table, x, "weights")[[1]]
  }
  if (is.null(x)) {
    return(list(values = list()))
  }
  label <- if (is.language(expr)) deparse1(expr, backtick = is.call(expr)) else "weights"
  x <- as_variable(x, label)
  if (is.factor(x) || NCOL(x) > 1) {
    refuse("weights", sprintf("`weights` must be one number per row, and `%s` is not.", label))
  }
  check_height(x, "weights", table)
  list(values = stats::setNames(list(as.double(unclass(x))), label), uses = all.vars(expr))
}

read_subset <- function(quosure, table) {
  expr <- rlang::quo_get_expr(quosure)
  x <- evaluate(expr, rlang::quo_get_env(quosure), table, "subset")
  if (rlang::is_formula(x, lhs = FALSE)) {
    expr <- x[[2]]
    x <- evaluate(expr, environment(x), table, "subset")
  }
  rows <- subset_rows(x, table)
  if (!length(rows)) refuse("rows", "`subset` leaves no rows.")
  list(rows = rows, uses = all.vars(expr))
}

subset_rows <- function(x, table) {
  all <- seq_len(table$height)
  if (is.null(x)) {
    return(all)
  }
  if (is.logical(x)) {
    return(all[which(as.vector(check_height(x, "subset", table)))])
  }
  if (is.character(x)) x <- match(x, table$row_names)
  if (!are_positions(x, table$height)) {
    refuse("subset", "`subset` must be logical, or numbers or names of rows of `data`, each once.")
  }
  sort(all[x])
}

are_positions <- function(x, height) {
  is.numeric(x) && !anyDuplicated(x) && (all(x %in% 0:height) || all(-x %in% 0:height))
}
