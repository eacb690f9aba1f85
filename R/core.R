# The only calls into Rust. A routine returns its value or a `core_failure`; `fit_like` holds the
# `inputs` and `settings` whose names explain a failure.

core_fit <- function(fit_like, threads) {
  settings <- core_settings(fit_like)
  core_value(.Call(wrap__core_fit, fit_like$inputs, settings, threads), fit_like)
}

core_kstep <- function(fit_like, state, plan, progress) {
  settings <- core_settings(fit_like)
  core_value(.Call(wrap__core_kstep, fit_like$inputs, settings, state, plan, progress), fit_like)
}

core_score <- function(fitted, plan) core_value(.Call(wrap__core_score, fitted, plan))

core_bootstrap_tests <- function(test) core_value(.Call(wrap__core_bootstrap_tests, test))

core_joint_critical_value <- function(test) core_value(.Call(wrap__core_joint_critical_value, test))

core_anderson_rubin <- function(test) core_value(.Call(wrap__core_anderson_rubin, test))

core_simulate <- function(request) core_value(.Call(wrap__core_simulate, request))

core_is_complete <- function(blocks) core_value(.Call(wrap__core_is_complete, blocks))

core_settings <- function(fit_like) c(fit_like$settings, memory_limit = memory_limit())

core_value <- function(result, fit_like = NULL) {
  if (inherits(result, "core_failure")) raise_failure(result, fit_like) else result
}

# One seed from R's generator, from which the core derives a stream for each replicate.
draw_seeds <- function(n = 1) as.double(sample.int(1e15, n, replace = TRUE))
