#' Run a simulation study
#'
#' Applies each method to repeated samples from [simulate_panel()] or [simulate_iv()], and reports
#' its bias, its root mean squared error, and how often its tests reject the true effect.
#'
#' The work is spread over [future::plan()] when the future package is installed, and reports
#' progress through [progressr::with_progress()]. Every seed is drawn in advance, so after
#' [set.seed()] the results are the same under every plan. All methods see the same samples.
#'
#' @param design `"panel"` or `"iv"` for the paper's 5 by 5 grid of `share_y` and `share_d`; or a
#'   data frame with a row for each cell. Its columns are any arguments of the simulation functions
#'   and `model`, which is `"panel"` (the default) or `"iv"`.
#' @param reps The number of samples in each cell.
#' @param methods Any `method` of [factor_lasso()]; `"guarded"` or `"ridge"`, with a guard; and
#'   for the IV design `"oracle"`, the paper's infeasible estimator that knows the confounders. The
#'   default is the six that the paper studies.
#' @param bootstrap The number of replicates of both bootstraps in each sample, or 0 for none.
#' @param level The confidence level: 0.95 gives the size of 5% tests.
#' @inheritParams kstep_bootstrap
#' @param multipliers `"mammen"`, `"rademacher"`, `"webb"` or `"normal"`.
#' @param ... `effect`, `factors`, `vcov`, `tuning` or `interactive`, for [factor_lasso()]; and
#'   `guard`, which adds the `"guarded"` method with that guard.
#' @return A data frame with a row for each cell and method: the design; `method`; `reps`; the
#'   number that `failed`, which are left out of the rest and reported by a warning; `bias`; `rmse`;
#'   and the rejection rates `size`, `size_kstep` and `size_score`. Each has its simulation error in
#'   a column ending in `_se`. In the IV design, whose estimators have no moments, squared errors
#'   are truncated at 1 as in the paper, and errors at plus or minus 1 for the bias.
#' @seealso [plot.factor_lasso_study()], `vignette("simulations", package = "factorlasso")`
#' @examples
#' set.seed(1)
#' cells <- expand.grid(n = 50, periods = 4, p = 30, share_y = c(0, 1), share_d = 0.5)
#' study <- monte_carlo(cells, reps = 20, methods = c("factor_lasso", "factor"))
#' study[c("share_y", "method", "bias", "rmse", "size", "size_se")]
#' @export
monte_carlo <- function(design = "panel", reps = 1000, methods = NULL, bootstrap = 0, level = 0.95,
                        steps = 10, multipliers = "mammen", ...) {
  cells <- read_cells(design)
  reps <- check_count(reps, "reps", 1, max_replicates %/% length(cells))
  study <- list(
    settings = study_settings(...),
    bootstrap = check_count(bootstrap, "bootstrap", 0, max_replicates),
    level = check_probability(level, "level"),
    steps = check_steps(steps),
    multipliers = check_multipliers(multipliers)
  )
  # Only these variances depend on the design: a panel's rows are not independent.
  for (cell in if (startsWith(study$settings$vcov, "HC")) cells) {
    check_variance(study$settings, sample_inputs(draw_sample(cell, 1), cell$model))
  }
  if (bootstrap > 0) caution_few_replicates(bootstrap, level)
  shares <- split_evenly(reps, max(ceiling(count_workers() / length(cells)), reps %/% 500))
  jobs <- unlist(recursive = FALSE, lapply(cells, function(cell) {
    seeds <- matrix(draw_seeds(2 * reps), 2)
    job <- list(design = cell, methods = study_methods(methods, cell$model, study$settings))
    lapply(shares, function(share) c(job, list(seeds = seeds[, share, drop = FALSE])))
  }))
  tick <- if (requireNamespace("progressr", quietly = TRUE)) {
    progressr::progressor(reps * length(cells))
  }
  results <- map_on_workers(jobs, run_replications, study, tick)

  caution_failures(unlist(lapply(results, `[[`, "failures")))
  by_cell <- split(results, rep(seq_along(cells), each = length(shares)))
  table <- do.call(rbind, unname(Map(summarise_cell, cells, by_cell)))
  structure(table, class = c("factor_lasso_study", "data.frame"), level = level)
}

read_cells <- function(design) {
  if (is.character(design)) {
    model <- check_choice(design, "design", c("panel", "iv"), "a data frame")
    design <- expand.grid(model = model, share_y = 0:4 / 4, share_d = 0:4 / 4)
  }
  if (!is.data.frame(design) || !nrow(design)) {
    refuse_argument(design, "design", "\"panel\", \"iv\" or a data frame with a row for each cell")
  }
  unknown <- setdiff(names(design), names(formals(check_design)))
  if (length(unknown)) {
    refuse(
      "argument", sprintf("`design` has no use for the column %s.", listed(ticked(unknown))),
      sprintf("It can have %s.", listed(ticked(names(formals(check_design))), Inf))
    )
  }
  lapply(seq_len(nrow(design)), function(row) read_cell(lapply(design, `[[`, row)))
}

read_cell <- function(cell) {
  cell$model <- check_choice(cell$model %||% "panel", "model", c("panel", "iv"))
  defaults <- if (cell$model == "iv") {
    c(formals(simulate_iv), periods = 1)
  } else {
    formals(simulate_panel)
  }
  cell <- do.call(check_design, utils::modifyList(as.list(defaults), cell))
  if (cell$model == "iv" && cell$periods != 1) refuse_argument(cell$periods, "periods", "1 for IV")
  cell
}

study_settings <- function(...) {
  known <- c("effect", "factors", "vcov", "tuning", "guard", "interactive")
  do.call(check_no_dots, list(...)[!rlang::names2(list(...)) %in% known])
  read_settings(...)
}

study_methods <- function(methods, model, settings) {
  known <- c(names(method_labels), if (model == "iv") "oracle")
  methods <- methods %||% setdiff(known, if (model == "iv") "ols")
  methods <- check_choices(methods, "methods", c(known, "guarded", "ridge"))
  union(methods, if (settings$guard > 0) "guarded")
}

caution_failures <- function(messages) {
  if (length(messages)) {
    commonest <- names(which.max(table(messages)))
    problem <- sprintf("%s failed, as column `failed` shows.", counted(length(messages), "fit"))
    caution("replication", problem, paste("Most often:", commonest))
  }
}

summarise_cell <- function(cell, results) {
  methods <- names(results[[1]]$outcomes)
  rows <- lapply(methods, function(method) {
    outcomes <- do.call(rbind, lapply(results, function(result) result$outcomes[[method]]))
    data.frame(cell, method = method, summarise_outcomes(outcomes, cell$model == "iv"))
  })
  do.call(rbind, rows)
}

summarise_outcomes <- function(outcomes, truncated) {
  failed <- is.na(outcomes[, "error"])
  kept <- outcomes[!failed, , drop = FALSE]
  error <- if (truncated) pmax(pmin(kept[, "error"], 1), -1) else kept[, "error"]
  average <- function(x, name) {
    stats::setNames(list(mean(x), stats::sd(x) / sqrt(length(x))), paste0(name, c("", "_se")))
  }
  squared <- average(error^2, "mse")
  rmse <- sqrt(squared$mse)
  c(
    list(reps = length(failed), failed = sum(failed)), average(error, "bias"),
    list(rmse = rmse, rmse_se = squared$mse_se / (2 * rmse)), average(kept[, "asymptotic"], "size"),
    average(kept[, "kstep"], "size_kstep"), average(kept[, "score"], "size_score")
  )
}
