# The only calls into Rust. A routine takes a list, and returns its value or a `core_failure`;
# `fit_like` holds the `inputs` and `settings` whose names explain a failure.

core <- function(routine, request, fit_like = NULL) {
  answer <- .Call(core_call, routine, request)
  if (identical(names(answer), "core_failure")) raise_failure(answer[[1]], fit_like) else answer
}

core_fit <- function(fit_like, threads) {
  core("fit", c(core_model(fit_like), threads = threads), fit_like)
}

core_kstep <- function(fit_like, state, plan, progress) {
  core("kstep", c(core_model(fit_like), plan, list(state = state, progress = progress)), fit_like)
}

core_score <- function(fitted, plan) core("score", c(fitted, plan, threads = 1))

core_bootstrap_tests <- function(test) core("bootstrap_tests", test)

core_joint_critical_value <- function(test) core("joint_critical_value", test)

core_anderson_rubin <- function(test) core("anderson_rubin", test)

core_simulate <- function(request) core("simulate", request)

core_is_complete <- function(blocks) core("is_complete", blocks)

core_model <- function(fit_like) {
  list(inputs = fit_like$inputs, settings = c(fit_like$settings, memory_limit = memory_limit()))
}

# One seed from R's generator, from which the core derives a stream for each replicate.
draw_seeds <- function(n = 1) as.double(sample.int(1e15, n, replace = TRUE))
