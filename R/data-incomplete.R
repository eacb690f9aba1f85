# Finds the missing and infinite values.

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
  if (!length(gaps)) {
    return(NULL)
  }
  spread <- function(gap, label) {
    if (is.null(gap$columns)) {
      return(stats::setNames(list(gap), label))
    }
    stats::setNames(gap$by_column, column_names(variables[[label]], label)[gap$columns])
  }
  unlist(unname(Map(spread, gaps, names(gaps))), recursive = FALSE)
}

# The rows in which each column is missing, for the columns that are.
missing_rows <- function(gaps) Filter(length, lapply(gaps, `[[`, "missing"))
