# Decides which rows are used, and tells the user about the rest.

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

# For each variable with a missing or infinite value among `rows`, where those are.
find_gaps <- function(variables, rows) {
  suspect <- variables[!core_is_complete(unname(variables))]
  lapply(suspect, function(x) {
    if (is.matrix(x)) matrix_gaps(x, rows) else vector_gaps(.subset(x, rows), rows)
  })
}

vector_gaps <- function(x, rows) {
  if (is.factor(x)) x <- as.integer(x)
  list(missing = rows[is.na(x)], infinite = rows[is.infinite(x)])
}

# Column by column, since a logical copy of a large matrix would not be small.
matrix_gaps <- function(x, rows) {
  suspect <- which(!is.finite(colSums(x)))
  gaps <- lapply(suspect, function(j) vector_gaps(.subset(x, rows, j), rows))
  list(columns = suspect, by_column = gaps)
}

# Gaps by the name of each column, with the columns of a matrix taken apart.
gaps_by_column <- function(variables, rows) {
  gaps <- find_gaps(variables, rows)
  spread <- function(gap, label) {
    if (is.null(gap$columns)) {
      return(stats::setNames(list(gap), label))
    }
    stats::setNames(gap$by_column, column_names(variables[[label]], label)[gap$columns])
  }
  unlist(unname(Map(spread, gaps, names(gaps))), recursive = FALSE)
}

drop_missing <- function(variables, rows) {
  gaps <- gaps_by_column(variables[!duplicated(names(variables))], rows)
  missing <- lapply(gaps, `[[`, "missing")
  kept <- rows[!rows %in% unlist(missing, use.names = FALSE)]
  if (length(kept) < length(rows)) {
    costs <- sort(lengths(missing)[lengths(missing) > 0], decreasing = TRUE)
    blame <- listed(sprintf("`%s` (%s)", names(costs), number(costs)))
    if (!length(kept)) {
      refuse("rows", sprintf("Every row has a missing value. Most are in %s.", blame))
    }
    note_rows(setdiff(rows, kept), "with missing values", paste("They are in", blame))
  }
  for (k in seq_along(gaps)) check_finite(names(gaps)[k], intersect(gaps[[k]]$infinite, kept))
  kept
}

check_finite <- function(label, infinite_rows) {
  if (length(infinite_rows)) {
    refuse(
      "infinite", sprintf("`%s` is infinite in %s.", label, row_list(infinite_rows)),
      "This often comes from `log(0)`. Set such values to NA to drop their rows."
    )
  }
}

drop_weightless <- function(weights, rows) {
  if (!length(weights)) {
    return(rows)
  }
  values <- weights[[1]][rows]
  if (any(values < 0)) {
    refuse("weights", sprintf(
      "`weights` cannot be negative, and `%s` is %s in row %d.",
      names(weights), format(values[values < 0][1]), rows[values < 0][1]
    ))
  }
  if (all(values == 0)) refuse("weights", sprintf("Every weight in `%s` is zero.", names(weights)))
  if (any(values == 0)) note_rows(rows[values == 0], "of weight zero")
  rows[values > 0]
}

# A unit's own effect fits its only row exactly, so that row would just inflate the sample size.
drop_singletons <- function(unit, rows) {
  alone <- tabulate(unit$codes)[unit$codes] == 1
  if (all(alone)) {
    refuse(
      "size", sprintf("There are too few periods: each `%s` has only one row.", unit$name),
      "Unit effects need two. Check the order of `index`, or leave it out for a cross-section."
    )
  }
  if (any(alone)) {
    note(sprintf(
      "dropped %s, seen in only one period: %s %s.",
      counted(sum(alone), "singleton unit"), unit$name, listed(unit$labels[unit$codes[alone]])
    ))
  }
  rows[!alone]
}

row_list <- function(rows) paste(if (length(rows) == 1) "row" else "rows", listed(rows))

note_rows <- function(rows, reason, detail = NULL) {
  dropped <- sprintf("dropped %s %s (%s)", counted(length(rows), "row"), reason, row_list(rows))
  note(paste0(c(dropped, detail), ".", collapse = " "))
}
