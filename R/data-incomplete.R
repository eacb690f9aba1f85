# Finds the missing and infinite values.

# For each variable with a missing or infinite value among `rows`, where those are.
find_nonfinite <- function(variables, rows) {
  suspect <- variables[!core_is_complete(unname(variables))]
  lapply(suspect, function(x) {
    if (is.matrix(x)) matrix_nonfinite(x, rows) else vector_nonfinite(.subset(x, rows), rows)
  })
}

vector_nonfinite <- function(x, rows) {
  if (is.factor(x)) x <- as.integer(x)
  list(missing = rows[is.na(x)], infinite = rows[is.infinite(x)])
}

# Column by column, since a logical copy of a large matrix would not be small.
matrix_nonfinite <- function(x, rows) {
  suspect <- which(!is.finite(colSums(x)))
  nonfinite <- lapply(suspect, function(j) vector_nonfinite(.subset(x, rows, j), rows))
  list(columns = suspect, by_column = nonfinite)
}

# The same by the name of each column, with the columns of a matrix taken apart.
nonfinite_by_column <- function(variables, rows) {
  nonfinite <- find_nonfinite(variables, rows)
  spread <- function(found, label) {
    if (is.null(found$columns)) {
      return(stats::setNames(list(found), label))
    }
    stats::setNames(found$by_column, column_names(variables[[label]], label)[found$columns])
  }
  unlist(unname(Map(spread, nonfinite, names(nonfinite))), recursive = FALSE)
}

# The rows in which each column is missing, for the columns that are.
missing_rows <- function(nonfinite) Filter(length, lapply(nonfinite, `[[`, "missing"))
