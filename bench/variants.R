# The unbalanced, IV and several-treatment models against the balanced one.

source("bench/common.R")

report("Fit and 999 replicates, over the balanced time", lapply(bench_shapes, function(shape) {
  data <- bench_data(shape)
  related <- function(k) 0.3 * data$d + data[[paste0("x", k)]] + rnorm(nrow(data))
  gaps <- data[runif(nrow(data)) > 0.2, ]
  weighted <- cbind(data, w = runif(nrow(data), 0.5, 2))
  instrumented <- cbind(data, z = related(1))
  several <- cbind(data, stats::setNames(lapply(2:5, related), paste0("d", 2:5)))
  job <- function(data, ...) function() bench_fit(data, shape, ..., bootstrap = 999)
  times <- seconds(
    balanced = job(data),
    "20% missing" = job(gaps),
    "varying weights" = job(weighted, weights = "w"),
    IV = job(instrumented, instruments = "z"),
    "five treatments" = job(several, y ~ d + d2 + d3 + d4 + d5),
    rounds = if (shape[1] < 1000) 3 else 1
  )
  c("n, T, p, K" = shape_text(shape), as.list(times[-1] / times[1]))
}))
