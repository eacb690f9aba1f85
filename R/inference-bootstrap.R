#' Bootstrap a fit
#'
#' `kstep_bootstrap()` is Hansen and Liao's wild bootstrap of the whole procedure. Each replicate
#' draws new controls, treatments and outcomes from the fitted model, extracts the factors again,
#' selects again by a few sweeps of coordinate descent from the fit's own lasso solution, and
#' estimates the effect. It needs clusters that split no unit.
#'
#' The paper has no bootstrap for a fit with the ridge guard, `interactive`, `staggered()` or
#' `predetermined = TRUE`. This package's has a *fixed design*: it holds the controls, the factors,
#' the ridge's penalty and the treatments' lassos, and draws a new outcome from the fitted model and
#' the residuals, which are adjusted as for CR2. The outcome's lasso then takes its k steps, and the
#' effect is estimated with the new selection. Instruments are held too, and the treatments are then
#' drawn again with the outcome. Whatever the fit's `vcov`, the replicates' standard errors are CR2,
#' and the quantiles allow for its degrees of freedom.
#'
#' `score_bootstrap()` only reweights the clusters' scores, so it ignores the uncertainty in the
#' factors and the selection. With a guard, `absorb` or CR2 the scores are those of the fit's own
#' variance, and under CR2 its quantiles allow for the degrees of freedom. Neither bootstrap allows
#' two-way clusters.
#'
#' [set.seed()] fixes the draws, whatever the threads or workers. A replicate whose sample does not
#' identify the effect is `NaN`, is reported by a warning, and counts as infinitely far from the
#' estimate. Long runs show a progress bar and can be interrupted.
#'
#' @param fit A result of [factor_lasso()].
#' @param reps The number of replicates. A 95% interval needs at least 19.
#' @param steps The paper's k: how many iterations each lasso takes, or `Inf` to converge.
#' @param multipliers `"mammen"`, as in the paper, `"rademacher"`, `"webb"` (best with few clusters)
#'   or `"normal"`. To reproduce another program's draws, give an array of clusters by 3 by
#'   replicates, with rows in the order of `fit$clusters`. The columns multiply the controls'
#'   residuals, the outcome's error and the treatments' errors; `vignette("method")` has the case of
#'   instruments. The score bootstrap and a fixed design use only the second.
#' @inheritParams factor_lasso
#' @param use_future Whether to spread the replicates over the workers of [future::plan()].
#'   `threads` then applies to each worker.
#' @param iteration `"coordinate"` for coordinate descent, whose step is one sweep over all the
#'   controls, or `"gradient"` for the composite gradient method, which the paper names as the other
#'   choice. Its steps are shorter, and it needs an eigenvalue in each replicate, so it is slower.
#'   With `steps = Inf` the two give the same draws.
#' @return `fit`, with its `bootstrap` field filled in: the `draws` and their `std_errors`
#'   (replicates by treatments), and the `type`, `reps` and `multipliers`. The k-step bootstrap adds
#'   the `steps`, the `iteration`, whether it had a `fixed_design`, the candidates that it `held`
#'   in every replicate, and the `selection_frequency` of each candidate. [confint()] and
#'   [summary()] turn it into intervals and p-values.
#' @examples
#' set.seed(1)
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"))
#' confint(kstep_bootstrap(fit, reps = 199), type = "bootstrap")
#' confint(score_bootstrap(fit, multipliers = "webb"), type = "studentized")
#' @export
kstep_bootstrap <- function(fit, reps = 999, steps = 10, multipliers = "mammen", threads = NULL,
                            use_future = FALSE, iteration = "coordinate") {
  fit <- check_fit(fit)
  check_bootstrappable(fit$inputs)
  check_estimated(fit)
  steps <- check_steps(steps)
  iteration <- check_iteration(iteration, fit)
  if (!is.null(threads)) threads <- resolve_threads(threads)
  if (check_flag(use_future, "use_future") && !has_future()) {
    refuse("argument", "`use_future = TRUE` needs the future package.", "Install it.")
  }
  plan <- c(read_plan(fit, reps, !missing(reps), multipliers), steps = steps, iteration = iteration)
  draws <- if (use_future) {
    kstep_on_workers(fit, plan, threads)
  } else {
    kstep_draws(plan, fit, threads, progress_bar(plan$reps))
  }
  report_draws(draws)
  with_draws(fit, draws, plan, "kstep")
}

#' @rdname kstep_bootstrap
#' @export
score_bootstrap <- function(fit, reps = 999, multipliers = "mammen") {
  fit <- check_fit(fit)
  check_one_way(fit$inputs, "score")
  check_estimated(fit)
  plan <- read_plan(fit, reps, !missing(reps), multipliers)
  with_draws(fit, score_draws(plan, fit), plan, "score")
}

# The k-step bootstrap gives each unit one multiplier, by which it scales the unit's controls.
check_bootstrappable <- function(inputs) {
  check_one_way(inputs, "k-step")
  if (!has_whole_clusters(inputs)) {
    problem <- "The k-step bootstrap needs clusters of whole units, and %s cuts across them."
    refuse(
      "bootstrap", sprintf(problem, ticked(inputs$cluster$name)),
      "Use `score_bootstrap()` on the fit, or cluster by the unit or by groups of units."
    )
  }
}

# The bootstrap to advise: the k-step one, where it has a form.
bootstrap_call <- function(fit) {
  sprintf("`fit <- %s_bootstrap(fit)`", if (has_whole_clusters(fit$inputs)) "kstep" else "score")
}

check_one_way <- function(inputs, kind) {
  if (!is.null(inputs$second_cluster)) {
    refuse(
      "bootstrap", sprintf("The %s bootstrap has no valid form with two-way clusters.", kind),
      "Use the asymptotic interval, or give `cluster` one variable."
    )
  }
}

check_estimated <- function(fit) {
  if (lacks_instruments(fit)) {
    reason <- too_few_chosen(fit)
    refuse("bootstrap", paste("There is nothing to bootstrap.", reason[1]), reason[2])
  }
}

check_steps <- function(steps) {
  if (is_number(steps) && steps == Inf) Inf else check_count(steps, "steps", 1)
}

check_iteration <- function(iteration, fit) {
  iteration <- check_choice(iteration, "iteration", c("coordinate", "gradient"))
  if (iteration == "gradient" && is.null(fit$penalty)) {
    problem <- "`iteration` applies to the lassos, and `method = \"%s\"` has none."
    refuse("argument", sprintf(problem, fit$settings$method))
  }
  iteration
}

check_multipliers <- function(multipliers, otherwise = NULL) {
  check_choice(multipliers, "multipliers", c("mammen", "rademacher", "webb", "normal"), otherwise)
}

read_plan <- function(fit, reps, reps_given, multipliers) {
  reps <- check_count(reps, "reps", 1, max_replicates)
  if (!is.numeric(multipliers)) {
    return(new_plan(reps, check_multipliers(multipliers, "an array"), draw_seeds()))
  }
  check_multiplier_array(multipliers, fit$n_clusters)
  if (reps_given && reps != dim(multipliers)[3]) {
    problem <- "`reps` is %d, but `multipliers` holds %s."
    refuse("argument", sprintf(problem, reps, counted(dim(multipliers)[3], "replicate")))
  }
  new_plan(dim(multipliers)[3], as.double(multipliers))
}

new_plan <- function(reps, multipliers, seed = NULL) {
  list(reps = reps, skip = 0, multipliers = multipliers, seed = seed)
}

check_multiplier_array <- function(multipliers, clusters) {
  shape <- dim(multipliers) %||% length(multipliers)
  if (length(shape) != 3 || any(shape[1:2] != c(clusters, 3)) || shape[3] == 0) {
    problem <- "`multipliers` must be an array of %d clusters x 3 x replicates, not %s."
    refuse("argument", sprintf(problem, clusters, paste(shape, collapse = " x ")))
  }
  if (anyNA(multipliers) || any(abs(range(multipliers)) > 1e10)) {
    refuse("argument", "`multipliers` must be finite numbers, at most 1e10 in size.")
  }
}

kstep_draws <- function(plan, fit, threads, progress = NULL) {
  rlang::inject(core_held(rust_kstep, fit, !!!plan, progress = progress, threads = threads))
}

score_draws <- function(plan, fit) {
  needed <- 32 * plan$reps * length(fit$coefficients)
  if (needed > memory_limit()) refuse_memory(needed, memory_limit())
  fitted <- c(fit["coefficients"], fit$inference[c("scores", "correction")])
  core(rust_score, c(fitted, plan, threads = 1))
}

# A replicate's multipliers depend on its number alone, so each worker takes a run of numbers.
kstep_on_workers <- function(fit, plan, threads) {
  plans <- lapply(split_evenly(plan$reps, count_workers()), function(numbers) {
    utils::modifyList(plan, list(skip = numbers[1] - 1, reps = length(numbers)))
  })
  fit$call <- fit$formula <- NULL
  parts <- map_on_workers(plans, kstep_draws, fit, threads)
  gather <- function(field, combine) Reduce(combine, lapply(parts, `[[`, field))
  utils::modifyList(parts[[1]], list(
    draws = gather("draws", rbind), std_errors = gather("std_errors", rbind),
    times_selected = gather("times_selected", `+`), unconverged = gather("unconverged", `+`)
  ))
}

# The core calls this while it works, so a run that is over at once never makes a bar.
progress_bar <- function(total, label = "Bootstrap", env = parent.frame()) {
  force(env)
  id <- NULL
  function(done) {
    id <<- id %||% cli::cli_progress_bar(label, total = total, .envir = env)
    cli::cli_progress_update(set = min(done, total - 1), id = id, .envir = env)
  }
}

report_draws <- function(draws) {
  of_all <- function(n) sprintf("%s of %s", number(n), counted(nrow(draws$draws), "replicate"))
  failed <- sum(is.na(draws$draws[, 1]))
  if (failed) {
    caution(
      "bootstrap", sprintf("The effect was not identified in %s.", of_all(failed)),
      "They count as infinitely far from the estimate, which widens the intervals."
    )
  }
  if (draws$unconverged) {
    caution("convergence", sprintf("A solver did not converge in %s.", of_all(draws$unconverged)))
  }
}

score_errors <- function(fit) sqrt(fit$inference$correction * colSums(fit$inference$scores^2))

# `scale` is the fit's error of the replicates' own kind. With a fixed design that is CR2, which the
# core computes whatever the fit's `vcov`.
with_draws <- function(fit, draws, plan, type) {
  fixed_design <- length(draws$fit_errors) > 0
  scale <- if (fixed_design) draws$fit_errors else if (type == "kstep") fit$inference$plain_errors
  score_df <- if (type == "score" && fit$settings$vcov == "CR2") fit$df
  fit$bootstrap <- list(
    type = type,
    draws = with_names(draws$draws, NULL, names(fit$coefficients)),
    std_errors = with_names(draws$std_errors, NULL, names(fit$coefficients)),
    scale = scale %||% score_errors(fit),
    df = if (fixed_design) draws$fit_df else score_df,
    fixed_design = fixed_design,
    reps = plan$reps,
    steps = plan$steps,
    iteration = plan$iteration,
    multipliers = if (is.character(plan$multipliers)) plan$multipliers else "given",
    held = if (type == "kstep") fit$candidates[draws$held],
    selection_frequency = if (type == "kstep") {
      stats::setNames(draws$times_selected / plan$reps, fit$candidates)
    }
  )
  fit
}
