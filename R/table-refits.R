# Fits the same sample again under other settings, for a table.

# A row for each of the `variants` of the settings, and each treatment. `key` is the column that
# tells them apart.
tabulate_refits <- function(fit, key, variants, bootstrap, level, threads) {
  bootstrap <- check_count(bootstrap, "bootstrap", 0, max_replicates)
  level <- check_probability(level, "level")
  threads <- resolve_threads(threads)
  if (bootstrap > 0) {
    options <- lapply(variants, fixed_design_options)
    check_one_way(fit$inputs, if (all(lengths(options))) "score" else "k-step")
    if (!all(lengths(options))) check_bootstrappable(fit$inputs)
    for (option in utils::head(unlist(options), 1)) {
      note("score_bootstrap", sprintf("rows with %s have the score bootstrap.", option))
    }
    caution_few_replicates(bootstrap, level)
  }
  variants <- lapply(variants, utils::modifyList, list(check = FALSE))
  results <- core_try_variants(fit, variants, threads)
  rows <- lapply(seq_along(variants), function(k) {
    change <- lapply(key, `[[`, k)
    other <- name_refit(results[[k]], fit, variants[[k]], change)
    if (!is.null(other) && bootstrap > 0) {
      other <- if (length(options[[k]])) {
        score_bootstrap(other, bootstrap)
      } else {
        kstep_bootstrap(other, bootstrap, threads = threads)
      }
    }
    data.frame(change, term = names(fit$coefficients), table_columns(other, fit, bootstrap, level))
  })
  table <- do.call(rbind, rows)
  note_each(c(lagged_response = lags_note(fit, any(table$n_factors > 0, na.rm = TRUE))))
  structure(
    table,
    class = c("factor_lasso_table", "data.frame"), level = level,
    outcome = fit$inputs$outcome$names,
    variances = stats::setNames(vapply(variants, `[[`, "", "vcov"), key[[1]])
  )
}

# The fit that the core's `result` holds, or NULL with a warning if it has no estimate.
name_refit <- function(result, fit, settings, change) {
  explain <- function(cause) {
    problem <- sprintf("There is no estimate for `%s = %s`.", names(change), described(change[[1]]))
    caution("refit", problem, cause)
    NULL
  }
  result <- tryCatch(
    core_value(result, list(inputs = fit$inputs, settings = settings)),
    factorlasso_error = function(failure) explain(failure$problem)
  )
  if (is.null(result)) {
    return(NULL)
  }
  if (result$fingerprint != fit$fingerprint) refuse_changed_data()
  other <- name_fit(result, fit$inputs, settings)
  caution_unconverged(other)
  if (lacks_instruments(other)) explain(too_few_chosen(other)[1]) else other
}

table_columns <- function(other, fit, bootstrap, level) {
  tests <- if (!is.null(other)) test_effects(other, level = level)
  drawn <- if (!is.null(other$bootstrap)) test_effects(other, "bootstrap", level)
  columns <- c(
    list(estimate = tests$estimate, std.error = tests$std.error),
    list(conf.low = tests$conf.low, conf.high = tests$conf.high),
    if (bootstrap > 0) list(boot.low = drawn$conf.low, boot.high = drawn$conf.high),
    if (is_instrumented(fit)) list(first_stage_f = unname(other$first_stage$f_statistic)),
    list(n_factors = other$n_factors, n_selected = if (!is.null(other)) length(other$selected))
  )
  lapply(columns, function(column) column %||% NA_real_)
}
