# Pairs the rows of a fit with those of a data frame, which may have been sorted or changed since.

# The position in `data` of each of the fit's rows.
locate_rows <- function(fit, data) {
  table <- read_table(data)
  own_cells <- cell_numbers(fit$inputs$unit, fit$inputs$period)
  cells <- table_cells(fit, table)
  responses <- table_responses(fit, table)
  for (rows in guess_rows(fit, table, cells, own_cells, by_name = length(responses) > 0)) {
    same_cells <- is.null(cells) || isTRUE(all(cells[rows] == own_cells))
    if (same_cells && are_fitted_values(fit, lapply(responses, `[`, rows))) {
      return(rows)
    }
  }
  refuse(
    "changed", "The rows of this fit cannot be found in the data: they have changed since.",
    "Use the data as they were when the model was fitted, or fit it again."
  )
}

# The rows are where they were, or are the whole table, or have kept their index or their names.
guess_rows <- function(fit, table, cells, own_cells, by_name) {
  guesses <- list(
    if (table$height == fit$inputs$table_height) fit$rows,
    if (table$height == fit$nobs) seq_len(fit$nobs),
    if (!anyDuplicated(cells[cells %in% own_cells])) match(own_cells, cells),
    if (by_name) match(fit$inputs$row_names, table$row_names)
  )
  Filter(function(rows) length(rows) && !anyNA(rows), guesses)
}

# The number of each row's unit and period among the fit's, if the table has the fit's index.
table_cells <- function(fit, table) {
  index <- fit$inputs[c("unit", "period")]
  names <- c(index$unit$name, index$period$name)
  if (!is_panel(fit$inputs) || !all(names %in% names(table$columns))) {
    return(NULL)
  }
  recoded <- lapply(index, function(own) {
    column <- as_identifier(table$columns[[own$name]], own$name)
    found <- encode(column, own$name, seq_along(column))
    list(codes = match(found$labels, own$labels)[found$codes], labels = own$labels)
  })
  cell_numbers(recoded$unit, recoded$period)
}

# Those of the outcome, treatments and instruments that are columns of the table. A cross-section
# has no index to go by, so there the outcome is computed if need be.
table_responses <- function(fit, table) {
  found <- table$columns[intersect(response_names(fit$inputs), names(table$columns))]
  outcome <- fit$formula[[2]]
  computable <- is.call(outcome) && all(all.vars(outcome) %in% names(table$columns))
  if (!is_panel(fit$inputs) && computable && table$height == fit$inputs$table_height) {
    value <- suppressWarnings(eval(outcome, table$columns, environment(fit$formula)))
    found[[fit$inputs$outcome$names]] <- value
  }
  found <- Filter(function(x) !is.factor(x) && !is.character(x) && NCOL(x) == 1, found)
  Map(function(x, name) as.double(unclass(without_foreign_class(x, name))), found, names(found))
}

# Whether these named columns hold what the fit saw. Its outcome is the sum of its fitted values and
# residuals. Any other variable x left a residual r, and r'x = r'r unless r is a ridge's.
are_fitted_values <- function(fit, columns) {
  weights <- fit$weights %||% 1
  agrees <- function(x, name) {
    if (name == fit$inputs$outcome$names) {
      scale <- abs(x) + abs(fit$residuals)
      return(!any(abs(x - fit$fitted.values - fit$residuals) > 1e-9 * scale, na.rm = TRUE))
    }
    known <- name %in% colnames(fit$partialled) && !is_ridge(fit$settings)
    r <- if (known) fit$partialled[, name] else 0
    !isTRUE(abs(sum(weights * r * (x - r))) > 1e-6 * sqrt(sum(weights * r^2) * sum(weights * x^2)))
  }
  !anyNA(columns, recursive = TRUE) && all(unlist(Map(agrees, columns, names(columns))))
}

# The outcome, treatments and instruments in the rows used. A fit shares them with its data, where
# data.table can change them in place.
response_frame <- function(fit) {
  parts <- lapply(fit$inputs[c("outcome", "treatments", "instruments")], block_values, fit$rows)
  values <- do.call(cbind, parts)
  frame <- as.data.frame(values[, !duplicated(colnames(values))], fit$inputs$row_names)
  if (!are_fitted_values(fit, frame)) refuse_changed_data()
  frame
}

# The variables of a formula in the rows used. The index and the clusters come from the fit itself,
# and the rest from its data or from `env`.
variable_frame <- function(fit, formula, env) {
  known <- c(fit$inputs[c("unit", "period")], clusterings(fit$inputs))
  known <- Filter(function(part) length(part$name), known)
  names(known) <- vapply(known, `[[`, "", "name")
  as_factor <- function(part) factor(part$codes, seq_along(part$labels), make.unique(part$labels))
  # Only a bare name can do with its labels.
  bare <- setdiff(all.names(formula), all.vars(formula)) %in% c("~", "+", ":", "^")
  wanted <- all.vars(formula)
  if (all(bare) && all(wanted %in% names(known))) {
    return(list2DF(lapply(known[wanted], as_factor), fit$nobs))
  }
  data <- fitted_data(fit)
  variables_in_rows(formula, data, locate_rows(fit, data), env)
}

variables_in_rows <- function(formula, data, rows, env) {
  table <- read_table(data)
  values <- lapply(stats::setNames(nm = all.vars(formula)), function(name) {
    x <- table$columns[[name]] %||% get0(name, env)
    if (is.data.frame(x) && nrow(x) == table$height) {
      as.data.frame(x)[rows, , drop = FALSE]
    } else if (is.atomic(x) && length(x) == table$height) {
      as_identifier(x, name)[rows, drop = TRUE]
    } else if (is.null(x) && !"$" %in% all.names(formula) || is.function(x)) {
      refuse_unknown(name, names(table$columns), "cluster")
    }
  })
  structure(Filter(length, values), class = "data.frame", row.names = seq_along(rows))
}

fitted_data <- function(fit) {
  data <- tryCatch(eval(fit$call$data, environment(fit$formula)), error = pass_time_limit)
  if (!is.data.frame(data)) {
    refuse(
      "changed", "The data of this fit cannot be found where its formula was written.",
      "Give the clusters themselves, one for each row, as in `sandwich::vcovCL(fit, data$state)`."
    )
  }
  data
}

# The rows of the data that were not used, by which sandwich shortens a vector of clusters.
omitted_rows <- function(inputs) {
  if (length(inputs$rows) < inputs$table_height) {
    structure(seq_len(inputs$table_height)[-inputs$rows], class = "omit")
  }
}
