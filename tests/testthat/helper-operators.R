# `x` in the same unit `k` periods earlier, found by the labels of each row.
earlier <- function(data, x, k = 1) {
  x[match(paste(data$id, data$t - k), paste(data$id, data$t))]
}

# A shuffled panel with gaps.
make_ragged <- function(n = 30, periods = 7, p = 3) {
  data <- with_gaps(make_data(n, periods, p), 0.12)
  data[sample(nrow(data)), ]
}

# The columns that a formula gives as `always`, in every row of `data`.
columns_of <- function(formula, data, index = c("id", "t")) {
  table <- with_index(read_table(data), index)
  set <- read_terms(formula, "always")
  rows <- seq_len(nrow(data))
  block_values(build_blocks(set, read_variables(set, table), rows), rows)
}

fit_ols <- function(formula, data, ..., controls = x_names(data), index = c("id", "t")) {
  suppressMessages(factor_lasso(formula, data, controls, index, ..., method = "ols"))
}

# The coefficients of `columns` in the two-way `lm()`, given the controls and `others`.
lm_effects <- function(data, columns, others = NULL, outcome = data$y, weights = NULL) {
  frame <- list(
    y = outcome, columns = as.matrix(columns), x = cbind(as.matrix(data[x_names(data)]), others),
    id = factor(data$id), t = factor(data$t), weight = weights %||% rep(1, nrow(data))
  )
  regression <- lm(y ~ columns + x + id + t, frame, weights = frame$weight)
  coef(regression)[1 + seq_len(NCOL(columns))]
}

notes_of <- function(code) paste(testthat::capture_messages(code), collapse = "")
