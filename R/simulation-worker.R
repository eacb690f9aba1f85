# One worker's share of a simulation study. Nothing here touches R's generator.

no_outcome <- c(error = NA_real_, asymptotic = NA, kstep = NA, score = NA)

# For each method, a matrix with a row per sample: the estimate's error, and which tests rejected.
run_replications <- function(job, study, tick) {
  count <- ncol(job$seeds)
  empty <- matrix(no_outcome, count, 4, byrow = TRUE, dimnames = list(NULL, names(no_outcome)))
  outcomes <- rlang::rep_named(job$methods, list(empty))
  failures <- character()
  record_failure <- function(failure) {
    failures <<- c(failures, failure$problem)
    no_outcome
  }
  for (batch in split_evenly(count, ceiling(count / 25))) {
    for (k in batch) {
      sample <- draw_sample(job$design, job$seeds[1, k])
      inputs <- NULL
      for (method in job$methods) {
        outcomes[[method]][k, ] <- tryCatch(factorlasso_error = record_failure, {
          inputs <- inputs %||% sample_inputs(sample, job$design$model)
          judge_fit(fit_sample(sample, inputs, method, study$settings), study, job$seeds[2, k])
        })
      }
    }
    if (!is.null(tick)) tick(amount = length(batch))
  }
  list(outcomes = outcomes, failures = failures)
}

sample_inputs <- function(sample, model) {
  controls <- grep("^x", names(sample), value = TRUE)
  if (model == "iv") {
    read_inputs(y ~ d, sample, controls, instruments = "z")
  } else {
    read_inputs(y ~ d, sample, controls, index = c("id", "t"))
  }
}

fit_sample <- function(sample, inputs, method, settings) {
  if (method == "oracle") {
    inputs <- sample_inputs(attr(sample, "oracle"), "iv")
    method <- "ols"
  }
  settings <- as_method(settings, method, inputs)
  check_interactive(settings, inputs)
  if (!is_panel(inputs)) settings$effect <- "intercept"
  estimate_identified(inputs, settings, threads = 1)
}

judge_fit <- function(fit, study, seed) {
  rejects <- function(fit, type) {
    tests <- test_effects(fit, type, study$level)
    tests$conf.low > 1 || tests$conf.high < 1
  }
  outcome <- no_outcome
  outcome[c("error", "asymptotic")] <- c(fit$coefficients - 1, rejects(fit, "asymptotic"))
  if (study$bootstrap > 0) {
    plan <- new_plan(study$bootstrap, study$multipliers, seed)
    plan[c("steps", "iteration")] <- list(study$steps, "coordinate")
    draws <- list(score = score_draws(plan, fit), kstep = kstep_draws(plan, fit, threads = 1))
    for (type in names(draws)) {
      outcome[type] <- rejects(with_draws(fit, draws[[type]], plan, type), "bootstrap")
    }
  }
  outcome
}
