# The check and the table of assumptions against the fit alone, and the ridge guard against the
# forward one and plain R.

source("bench/common.R")
source("bench/baseline.R")
source("bench/baseline-guard.R")

report("Milliseconds, and ratios", lapply(bench_shapes, function(shape) {
  data <- bench_data(shape)
  sorted <- as.matrix(data[order(data$t, data$id), -(1:2)], rownames.force = FALSE)
  plain <- function() plain_ridge_fit(sorted[, 1:2], sorted[, -(1:2)], shape[1])
  fit <- bench_fit(data, shape, guard = "ridge")
  ours <- c(coef(fit), sqrt(vcov(fit)), fit$df)
  stopifnot(abs(plain() / ours - 1) < 1e-6)
  times <- 1000 * seconds(
    alone = function() bench_fit(data, shape),
    checked = function() bench_fit(data, shape, check = TRUE),
    forward = function() bench_fit(data, shape, guard = TRUE),
    ridge = function() bench_fit(data, shape, guard = "ridge"), plain = plain,
    table = function() compare_assumptions(fit),
    recommended = function() bench_fit(data, shape, guard = "ridge", check = TRUE),
    rounds = c(21, 15, 3)[findInterval(prod(shape[1:3]), c(0, 1e6, 1e7))]
  )
  list(
    "n, T, p, K" = shape_text(shape), "check's cost" = times[["checked"]] / times[["alone"]],
    "ridge, ms" = times[["ridge"]],
    "check's cost, ridge" = times[["recommended"]] / times[["ridge"]],
    "table of assumptions" = times[["table"]] / times[["ridge"]],
    "over forward" = times[["ridge"]] / times[["forward"]],
    "plain R over ridge" = times[["plain"]] / times[["ridge"]]
  )
}))
