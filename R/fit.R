# Runs the core and names its results. A saved fit must open in every later release: add fields
# freely, but raise `format_version` and migrate in `check_fit()` before changing or removing one.

format_version <- 1L

estimate_identified <- function(inputs, settings, threads) estimate(inputs, settings, threads)

estimate <- function(inputs, settings, threads) {
  result <- core_fit(list(inputs = inputs, settings = settings), threads)
  controls <- inputs$controls$names[!nzchar(result$dropped_controls)]
  fit <- c(
    name_effect(result$effect, inputs, settings),
    name_factors(result, inputs),
    name_selection(result, controls, inputs, settings),
    list(
      nobs = length(inputs$rows),
      n_units = length(inputs$unit$labels),
      n_periods = length(inputs$period$labels),
      n_clusters = length(inputs$cluster$labels),
      n_controls = length(controls),
      clusters = inputs$cluster$labels,
      rows = inputs$rows,
      weights = inputs$weights,
      dropped = name_dropped(result, inputs),
      dropped_rows = inputs$dropped_rows,
      outcome_copies = inputs$controls$names[result$outcome_copies],
      converged = c(factors = result$factors_converged, lasso = all(result$selection$converged)),
      bootstrap = NULL,
      settings = settings,
      inputs = inputs,
      fingerprint = result$fingerprint,
      format_version = format_version
    )
  )
  # sandwich::vcovCL() looks for this attribute.
  structure(fit, class = "factor_lasso", cluster = inputs$cluster$codes)
}

with_names <- function(x, rows, columns) structure(x, dimnames = list(rows, columns))

name_effect <- function(effect, inputs, settings) {
  treatments <- inputs$treatments$names
  residuals <- stats::setNames(effect$residuals, inputs$row_names)
  list(
    coefficients = stats::setNames(effect$coefficients, treatments),
    vcov = with_names(effect$vcov, treatments, treatments),
    df.residual = degrees_of_freedom(effect$parameters, inputs, settings),
    residuals = residuals,
    fitted.values = block_values(inputs$outcome, inputs$rows)[, 1] - residuals,
    partialled = with_names(effect$partialled, NULL, response_names(inputs)),
    first_stage = name_first_stage(effect$first_stages, inputs),
    inference = effect[c("scores", "correction", "bread", "fitted_treatments", "anderson_rubin")]
  )
}

degrees_of_freedom <- function(parameters, inputs, settings) {
  if (settings$vcov == "CR0") {
    Inf
  } else if (is.null(inputs$cluster$name)) {
    length(inputs$rows) - parameters
  } else {
    length(inputs$cluster$labels) - 1L
  }
}

name_first_stage <- function(stages, inputs) {
  if (!length(stages)) {
    return(NULL)
  }
  names(stages) <- inputs$treatments$names
  table <- function(column) {
    with_names(do.call(cbind, lapply(stages, column)), inputs$instruments$names, names(stages))
  }
  list(
    coefficients = table(function(stage) stage$coefficients),
    std_errors = table(function(stage) sqrt(diag(stage$vcov))),
    f_statistic = vapply(stages, function(stage) stage$f, 0)
  )
}

name_factors <- function(result, inputs) {
  count <- ncol(result$factors)
  list(
    n_factors = count,
    factors = with_names(result$factors, inputs$unit$labels, sprintf("F%d", seq_len(count))),
    eigenvalues = result$eigenvalues,
    variance_shares = result$eigenvalues / result$total_variance
  )
}

name_selection <- function(result, candidates, inputs, settings) {
  selection <- result$selection
  if (settings$method %in% c("double_selection_f", "double_selection_u")) {
    periods <- if (is_panel(inputs)) paste0(":", inputs$period$name, inputs$period$labels) else ""
    factors <- rep(seq_len(ncol(result$factors)), each = length(periods))
    candidates <- make.unique(c(candidates, sprintf("F%d%s", factors, periods)))
  }
  named <- list(candidates = candidates, selected = candidates[selection$selected])
  if (!length(selection$rounds)) {
    return(c(named, list(selected_for = NULL, penalty = NULL)))
  }
  equations <- stats::setNames(seq_along(selection$rounds), response_names(inputs))
  c(named, list(
    selected_for = lapply(equations, function(k) candidates[selection$coefficients[, k] != 0]),
    penalty = list(
      level = selection$level,
      loadings = with_names(selection$loadings, candidates, names(equations)),
      coefficients = with_names(selection$coefficients, candidates, names(equations)),
      rounds = stats::setNames(selection$rounds, names(equations)),
      stable = stats::setNames(selection$stable, names(equations))
    )
  ))
}

name_dropped <- function(result, inputs) {
  reasons <- c(result$dropped_controls, result$dropped_always)
  names(reasons) <- c(inputs$controls$names, inputs$always$names)
  c(inputs$dropped, reasons[nzchar(reasons)])
}
