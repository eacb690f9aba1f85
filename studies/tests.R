# The size of every test and set, with and without each guard, weights, `absorb` and instruments.
# A test that the package refuses for a model gives NA.

source("studies/common.R")
source("studies/designs-stress.R")

set.seed(1)
usual <- synthetic(100, 5, 50, rho = 0.5)
long <- synthetic(40, 25, 20, rho = 0.5)

# `y0` is the outcome without the treatment's effect. A quarter of the units are `treated`, and
# adopt a `policy` from the third period on. Neither has any effect.
with_columns <- function(data, weighted, instrumented) {
  id <- data$id
  data$group <- (id - 1) %/% 4
  data$treated <- as.numeric(id %% 4 == 0)
  data$policy <- data$treated * (data$t >= 3 + id %% 3)
  data$y0 <- data$y - data$d
  if (weighted) data$w <- rep(datasets::state.x77[, "Population"], 2)[id]
  if (instrumented) {
    shocks <- persistent(max(id), max(data$t), 4, 0.5)
    data[c("z1", "z2")] <- shocks[, 1:2] + 0.5 * data$x1
    data$d <- data$d + data$z1 + 0.5 * data$z2 + shocks[, 3]
    data$d2 <- data$z2 + 0.5 * shocks[, 4]
    data$y0 <- data$y0 + 0.6 * shocks[, 3]
  }
  data
}

# The joint tests are of an event study, or of two treatments where there are instruments.
model <- function(..., draw = usual, weighted = FALSE, instrumented = FALSE, single = y0 ~ d,
                  joint = if (instrumented) y0 ~ d + d2 else y0 ~ i(t, treated, ref = 2)) {
  data <- function() with_columns(draw(), weighted, instrumented)
  list(data = data, single = single, joint = joint, options = list(...))
}

# Weights like the states' populations leave few effective clusters, so a note then asks for CR2.
under <- function(guard) {
  list(
    plain = model(guard = guard), weights = model(guard = guard, weighted = TRUE, vcov = "CR2"),
    absorb = model(guard = guard, absorb = ~ group^t),
    instruments = model(guard = guard, instrumented = TRUE)
  )
}

models <- c(
  none = under(FALSE), forward = under(TRUE), ridge = under("ridge"),
  list(
    ridge.all_three = model(
      guard = "ridge", weighted = TRUE, absorb = ~ group^t, instrumented = TRUE
    ),
    ridge.interactive = model(guard = "ridge", interactive = 1, joint = y0 ~ d + policy),
    ridge.staggered = model(
      guard = "ridge", single = y0 ~ staggered(policy), joint = y0 ~ staggered(policy, by = "event")
    ),
    none.two_way = model(draw = long, cluster = ~ id + t, joint = y0 ~ d + policy),
    ridge.two_way = model(guard = "ridge", draw = long, cluster = ~ id + t, joint = y0 ~ d + policy)
  )
)

one <- function(model) {
  data <- model$data()
  fit_to <- function(data, ...) do.call(fit_design, c(list(data, ...), model$options))
  offered <- function(code) tryCatch(suppressMessages(code), factorlasso_error = function(e) NA)
  rejects <- function(fit, ...) offered(if (is.list(fit)) misses(fit, ..., truth = 0) else NA)
  fit <- fit_to(data, model$single)
  several <- fit_to(data, model$joint)
  drawn <- offered(factorlasso::kstep_bootstrap(fit, 59, threads = 1))
  excludes <- function(...) any(apply(stats::confint(several, ...), 1, prod) > 0)
  noise <- data
  noise[c("y0", "d")] <- matrix(stats::rnorm(2 * nrow(data)), ncol = 2)
  if (length(data[["z1"]])) noise$d <- noise$d + data$z1
  check <- fit_to(noise, model$single, check = TRUE)$check
  c(
    t = rejects(fit), regrouped = rejects(fit, vcov = ~group), CR3 = rejects(fit, vcov = "CR3"),
    joint = offered(lmtest::waldtest(several)[2, 4] < 0.05),
    band = excludes() && excludes(joint = TRUE),
    score = rejects(factorlasso::score_bootstrap(fit, 199), type = "bootstrap"),
    kstep = rejects(drawn, type = "bootstrap"), studentized = rejects(drawn, type = "studentized"),
    anderson_rubin = rejects(fit, type = "anderson_rubin"),
    sup_score = rejects(fit, type = "sup_score"),
    drifts = check$drifts, any_check = check$drifts || isTRUE(check$interactive$differs)
  )
}

tabulate_study("tests", models, one)
