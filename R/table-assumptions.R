#' How the estimate depends on its assumptions
#'
#' Fits the model again several times. Each row relaxes one assumption of the ridge-guarded fit, and
#' tests whether that moves the estimate. The last row is the *envelope*: the shortest interval that
#' contains the other rows' intervals, and so covers the effect whenever one of them does. This
#' table is this package's addition to Hansen and Liao's method.
#'
#' | `assumption` | The row allows that | It is the fit with |
#' | --- | --- | --- |
#' | `"paper"` | (the paper's assumptions hold; not in the envelope) | no guard |
#' | `"fit"` | (your fit, if it is none of the other rows) | |
#' | `"ridge"` | factors are uneven, and many controls confound | `guard = "ridge"` |
#' | `"dense"` | all of the controls confound | `guard = c(ridge = 0.4)` |
#' | `"weighted"` | a factor is faint | `components = "weighted"` in `tuning` |
#' | `"predetermined"` | controls respond to earlier outcomes | `predetermined = TRUE` |
#' | `"interactive"` | a factor is in no control | `interactive = 3` |
#' | `"products"` | confounding is not linear | squares and products of the centred controls |
#' | `"staggered"` | a policy's effect varies by cohort and period | `staggered(x)` |
#' | `"impute"` | it varies within a cohort too | `staggered(x, impute = TRUE)` |
#' | `"history"` | trends were not parallel | `staggered(x, history = 3)` |
#' | `"any"` | any one of these is so | |
#'
#' All rows use the fit's own rows of data, and keep any of these options that it has. A row that
#' does not apply is named under the table, with the reason. The row for products needs at most 50
#' controls, and interactive effects must leave a tenth of the treatment's variation.
#'
#' A small p-value says that the row and the fit cannot both be right. It does not say which is: a
#' row can be worse than the fit where its own assumption was not needed. The envelope does not
#' cover two assumptions that fail at once, unless the fit already allows for one of them.
#'
#' @inheritParams compare_methods
#' @param x A result of `compare_assumptions()`.
#' @return A data frame like that of [compare_methods()], with `assumption` in place of `method`,
#'   and the `p.value` of each row's difference from the fit. The row `"any"` has the envelope in
#'   `conf.low` and `conf.high`. The attribute `omitted` has the reason for each row that is left
#'   out. `print()`, `plot()`, `tidy()` and modelsummary take it.
#' @seealso [explain_controls()], [confounding_sensitivity()]
#' @examples
#' set.seed(1)
#' panel <- simulate_panel(p = 30)
#' fit <- factor_lasso(y ~ d, panel, controls = ~., index = c("id", "t"), guard = "ridge")
#' assumptions <- compare_assumptions(fit)
#' assumptions
#' plot(assumptions)
#' @order 1
#' @export
compare_assumptions <- function(fit, level = 0.95, threads = NULL) {
  fit <- check_fit(fit)
  check_estimated(fit)
  level <- check_probability(level, "level")
  plan <- assumption_rows(fit)
  omitted <- unlist(Filter(is.character, plan))
  variants <- Filter(is.list, plan)
  own <- c(names(which(vapply(variants, is_same_estimator, TRUE, fit$settings))), "fit")[1]
  others <- variants[!names(variants) %in% c(own, "products")]
  last <- variants[names(variants) == "products"]
  settings <- c(stats::setNames(list(fit$settings), own), others, last)
  results <- core_try_variants(
    fit, others, resolve_threads(threads), fit$settings, variants[["products"]],
    progress = progress_bar(length(settings), "Fitting")
  )
  if (results[[1]]$fingerprint != fit$fingerprint) refuse_changed_data()
  rows <- Map(assumption_row, names(settings), results, settings, list(fit), level)
  omitted <- c(omitted, unlist(Filter(is.character, rows)))
  rows <- Filter(is.data.frame, rows[intersect(names(assumption_labels), names(rows))])
  table <- do.call(rbind, c(unname(rows), list(envelope(rows))))
  structure(
    table,
    class = c("factor_lasso_assumptions", "data.frame"), row.names = seq_len(nrow(table)),
    level = level, outcome = fit$inputs$outcome$names, own = own, nobs = fit$nobs,
    omitted = omitted[intersect(names(assumption_labels), names(omitted))]
  )
}

assumption_labels <- c(
  paper = "The paper's estimate",
  fit = "Your fit",
  ridge = "Many controls confound (ridge)",
  dense = "All controls confound",
  weighted = "A factor is faint",
  predetermined = "Controls follow past outcomes",
  interactive = "A factor is in no control",
  products = "Confounding is not linear",
  staggered = "The effect varies by cohort",
  impute = "The effect varies by unit",
  history = "Trends were not parallel",
  any = "Any of these (the envelope)"
)

most_multiplied_controls <- 50

policy_obstacles <- c(
  not_imputable = "some treated rows cannot be imputed; a fit with `impute = TRUE` drops them",
  short_history = "fewer than two periods come before the first adoption"
)

# The settings of each row, or the reason why it does not apply. A fit without controls has no
# ridge, so its rows start from the fit itself.
assumption_rows <- function(fit) {
  inputs <- fit$inputs
  start <- fit$settings
  has_controls <- fit$n_controls > 0
  if (has_controls && !is_ridge(start)) {
    start[c("method", "guard", "ridge")] <- list("factor_lasso", 0.2, TRUE)
  }
  row <- function(..., unless = NULL) {
    settings <- utils::modifyList(start, list(...))
    unless[1] %||% with_guard(settings, settings$guard, inputs)
  }
  no_controls <- if (!has_controls) "there are no controls"
  no_panel <- if (!is_panel(inputs)) "the data are a cross-section"
  no_policy <- if (!length(c(inputs$adoption, inputs$adopters))) {
    no_panel %||% "they need a policy written as `staggered(x)`, or as one 0/1 variable"
  }
  has <- function(option) if (option) "the fit allows for it already"
  clash <- "`interactive` and `predetermined` cannot be used together"
  list(
    paper = row(
      guard = 0, ridge = FALSE, interactive = 0, predetermined = FALSE,
      tuning = list(components = "ordinary"), unless = no_controls
    ),
    ridge = row(unless = no_controls),
    dense = row(guard = 0.4, unless = c(no_controls, has(start$guard >= 0.4))),
    weighted = row(
      tuning = list(components = "weighted"),
      unless = c(no_controls, has(has_weighted_components(start)))
    ),
    predetermined = row(predetermined = TRUE, unless = c(
      no_controls, no_panel, has(start$predetermined), if (start$interactive > 0) clash,
      if (length(inputs$missing_values$filled)) "filled values draw on later periods"
    )),
    interactive = row(interactive = 3, unless = c(
      no_panel, has(start$interactive > 0), if (start$predetermined) clash,
      if (fit$n_periods < 5) "it needs five periods"
    )),
    products = row(unless = c(
      no_controls,
      if (fit$n_controls > most_multiplied_controls) "there are more than 50 controls"
    )),
    staggered = row(staggered = TRUE, unless = c(no_policy, has(start$staggered))),
    impute = row(staggered = TRUE, impute = TRUE, unless = c(no_policy, has(start$impute))),
    history = row(staggered = TRUE, history = 3, unless = c(no_policy, has(start$history > 0)))
  )
}

is_same_estimator <- function(a, b) {
  key <- function(settings) {
    c(
      settings[c("method", "guard", "interactive", "predetermined", "staggered", "impute")],
      settings$history, is_ridge(settings), has_weighted_components(settings)
    )
  }
  isTRUE(all.equal(key(a), key(b)))
}

# A row for each treatment, or the reason why the core's `result` has no estimate.
assumption_row <- function(assumption, result, settings, fit, level) {
  failure <- result$core_failure
  if (assumption == "interactive" && identical(failure$kind, "absorbed")) {
    return("interactive effects leave under a tenth of the treatment's variation")
  }
  if (isTRUE(failure$kind %in% names(policy_obstacles))) {
    return(policy_obstacles[[failure$kind]])
  }
  result <- tryCatch(
    core_value(result, list(inputs = fit$inputs, settings = settings)),
    factorlasso_error = function(failure) sub("\\.$", "", as_note(failure$problem))
  )
  if (is.character(result)) {
    return(result)
  }
  terms <- names(fit$coefficients)
  effect <- result$effect
  effect$coefficients <- stats::setNames(effect$coefficients, terms)
  tests <- test_effects(effect, level = level)
  difference <- if (length(result$difference)) name_difference(result$difference, terms)
  strength <- vapply(effect$first_stages, `[[`, 0, "f_statistic")
  list2DF(nrow = length(terms), lapply(FUN = rep_len, length.out = length(terms), c(
    list(assumption = assumption),
    tests[c("term", "estimate", "std.error", "conf.low", "conf.high")],
    list(p.value = unname(difference$p.value) %||% NA_real_),
    if (length(strength)) list(first_stage_f = strength),
    list(n_factors = ncol(result$factors), n_selected = length(result$selection$selected))
  )))
}

envelope <- function(rows) {
  held <- rows[names(rows) != "paper" | length(rows) == 1]
  ends <- function(column, extreme) do.call(extreme, unname(lapply(held, `[[`, column)))
  any <- rows[[1]]
  any[setdiff(names(any), "term")] <- NA
  any[c("assumption", "conf.low", "conf.high")] <- list(
    "any", ends("conf.low", pmin), ends("conf.high", pmax)
  )
  any
}
