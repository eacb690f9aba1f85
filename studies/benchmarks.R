# Other authors' designs, with the calls that this package recommends for them.

source("studies/common.R")

designs <- study_designs("benchmark")
is_policy <- grepl("^(cps|penn)", names(designs))

# As in synthdid's study there are no controls.
policy <- function(draw) {
  data <- draw()[c("id", "t", "y", "d")]
  history <- fit_design(data, y ~ staggered(d, history = 3), method = "ols")
  c(
    plain = judge(data, y ~ staggered(d), method = "ols", truth = 0),
    history.rejects = misses(history, truth = 0), history.mse = stats::coef(history)[[1]]^2
  )
}

# The ridge guard, or interactive effects where there are no controls.
continuous <- function(draw) {
  data <- draw()
  truth <- true_effect(data)
  fit <- if (is.null(data$x1)) {
    fit_design(data, method = "ols", interactive = 3)
  } else {
    fit_design(data, guard = "ridge")
  }
  c(
    rejects = misses(fit, truth = truth), mse = (stats::coef(fit)[[1]] - truth)^2,
    length = diff(c(stats::confint(fit)))
  )
}

tables <- asked_for(c("policies", "continuous"))
if ("policies" %in% tables) tabulate_study("benchmarks-policies", designs[is_policy], policy)
if ("continuous" %in% tables) {
  tabulate_study("benchmarks-continuous", designs[!is_policy], continuous, 500)
}
