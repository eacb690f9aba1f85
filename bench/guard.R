# The drift check against the fit alone, and the guard and the sensitivity table against plain R.

source("bench/common.R")
source("bench/baseline.R")
source("bench/baseline-guard.R")

results <- lapply(bench_shapes, function(shape) {
  data <- bench_data(shape)
  sorted <- as.matrix(data[order(data$t, data$id), -(1:2)], rownames.force = FALSE)
  plain_guard <- function() plain_guarded_fit(sorted[, 1:2], sorted[, -(1:2)], shape[1])
  plain_table <- function() {
    sample <- plain_sample(sorted[, 1:2], sorted[, -(1:2)], shape[1], 8)
    lapply(0:8, plain_selection, sample = sample)
  }
  guarded <- bench_fit(data, shape, guard = TRUE)
  plain <- plain_guard()
  stopifnot(abs(plain$guarded - coef(guarded)) < 1e-8)
  fit <- bench_fit(data, shape)
  large <- shape[1] >= 1000
  own <- seconds(
    alone = function() bench_fit(data, shape),
    checked = function() bench_fit(data, shape, check = TRUE),
    guarded = function() bench_fit(data, shape, guard = TRUE),
    rounds = if (large) 5 else 21
  )
  other <- seconds(
    plain_guard = plain_guard, plain_replicate = plain_guarded_replicate(plain),
    replicates = function() kstep_bootstrap(guarded, 499),
    table = function() factor_sensitivity(fit), plain_table = plain_table,
    rounds = if (large) 1 else 3
  )
  c(list(shape = shape_text(shape)), as.list(1000 * c(own, other)))
})

report("The check, ms", lapply(results, function(x) {
  list("n, T, p, K" = x$shape, alone = x$alone, checked = x$checked, ratio = x$checked / x$alone)
}))

report("Milliseconds, and plain R's time over them", lapply(results, function(x) {
  list(
    "n, T, p, K" = x$shape, "guarded fit" = x$guarded, ratio = x$plain_guard / x$guarded,
    "guarded replicate" = x$replicates / 499, ratio = x$plain_replicate / (x$replicates / 499),
    "factor_sensitivity()" = x$table, ratio = x$plain_table / x$table
  )
}))
