# How the plain fit, the drift check and the guard fare outside the paper's design. It prints the
# tables of docs/accuracy.md, and stores each row in studies/results/ as soon as it has it.
# Usage: Rscript studies/stress.R [sizes] [bootstrap] [remedies]; the default is all three.

source("studies/common.R")

designs <- study_designs("stress")
designs$paper_iv <- function() factorlasso::simulate_iv()

fit_design <- function(data, ...) {
  factorlasso::factor_lasso(
    y ~ d, data, grep("^x", names(data), value = TRUE),
    index = if (!is.null(data[["id"]])) c("id", "t"), instruments = if (!is.null(data[["z"]])) "z",
    weights = data[["w"]], threads = 1, ...
  )
}

sizes <- function(draw) {
  data <- draw()
  plain <- listening(fit_design(data))
  guarded <- listening(fit_design(data, guard = TRUE, check = FALSE))$value
  c(
    plain = misses(plain$value), drifts = isTRUE(plain$value$check$drifts),
    silent_miss = misses(plain$value) && !plain$heard, guarded = misses(guarded),
    mse_plain = squared_error(plain$value), mse_guarded = squared_error(guarded)
  )
}

bootstrap <- function(draw) {
  fit <- listening(fit_design(draw(), guard = TRUE, check = FALSE, bootstrap = 199))$value
  vapply(c("asymptotic", "bootstrap", "studentized"), misses, TRUE, fit = fit)
}

# What is left to try where the guard's own test is too liberal.
remedies <- function(draw) {
  data <- draw()
  guarded <- function(...) listening(fit_design(data, ...))$value
  usual <- guarded(guard = TRUE)
  c(
    guarded = misses(usual), drifts = usual$check$drifts,
    silent_miss = misses(usual) && !usual$check$drifts,
    CR3 = misses(guarded(guard = TRUE, check = FALSE, vcov = "CR3")),
    guard_0.4 = misses(guarded(guard = 0.4, check = FALSE))
  )
}

parts <- list(
  sizes = list(
    one = sizes, designs = names(designs),
    reps = ifelse(grepl("counties", names(designs)), 400, 1000)
  ),
  bootstrap = list(
    one = bootstrap, designs = c("equal", "dominant", "population", "states_factors"), reps = 1000
  ),
  remedies = list(
    one = remedies, designs = c("decaying", "hidden", "states_dense", "unequal_noise"), reps = 500
  )
)

for (name in if (length(commandArgs(TRUE))) commandArgs(TRUE) else names(parts)) {
  part <- parts[[name]]
  tabulate_study(paste0("stress-", name), designs[part$designs], part$one, part$reps)
}
