# The package against the plain-R baseline. Its times are of the whole call, from a data frame.

source("bench/common.R")
source("bench/baseline.R")

cases <- list(
  list(shape = c(195, 20, 909, 1), plain_reps = 4, rounds = 5),
  list(shape = c(100, 10, 100, 3), plain_reps = 50, rounds = 7),
  list(shape = c(1000, 10, 2000, 3), plain_reps = 1, rounds = 1)
)

results <- lapply(cases, function(case) {
  shape <- case$shape
  data <- bench_data(shape)
  sorted <- as.matrix(data[order(data$t, data$id), -(1:2)], rownames.force = FALSE)
  responses <- sorted[, 1:2]
  controls <- sorted[, -(1:2)]
  plain <- plain_fit(responses, controls, shape[1], shape[4])
  stopifnot(abs(plain$effect - coef(bench_fit(data, shape))) < 1e-8)

  # The yardstick: 2K weighted factors times the n x pT array, for 256 replicates, by the BLAS.
  array <- as_array(controls, shape[1])
  weighted <- matrix(rnorm(256 * 2 * shape[4] * shape[1]), ncol = shape[1])
  times <- seconds(
    fit = function() for (i in 1:3) bench_fit(data, shape),
    one = function() bench_fit(data, shape, bootstrap = 999),
    two = function() bench_fit(data, shape, bootstrap = 999, threads = 2),
    plain_fit = function() plain_fit(responses, controls, shape[1], shape[4]),
    plain = function() for (i in seq_len(case$plain_reps)) plain_replicate(plain),
    product = function() weighted %*% array,
    rounds = case$rounds
  )
  c(case, as.list(1000 * times / c(3, 999, 999, 1, case$plain_reps, 256)))
})

report("Fit and 999 replicates, ms per replicate", lapply(results, function(x) {
  list(
    "n, T, p, K" = shape_text(x$shape), baseline = x$plain, factorlasso = x$one,
    ratio = x$plain / x$one, "two threads" = x$one / x$two,
    product = x$product, "over product" = x$one / x$product
  )
}))

report("Fit alone, ms", lapply(results, function(x) {
  list(
    "n, T, p, K" = shape_text(x$shape), baseline = x$plain_fit, factorlasso = x$fit,
    ratio = x$plain_fit / x$fit
  )
}))
