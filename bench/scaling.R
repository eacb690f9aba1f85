# What ten times the units, periods, controls or replicates costs.

source("bench/common.R")

bases <- list(c(200, 10, 500, 3), c(1000, 10, 200, 3))

report("Fit and 999 replicates: time at ten times one size", lapply(bases, function(base) {
  time_at <- function(shape, reps = 999) {
    data <- bench_data(shape)
    job <- function() bench_fit(data, shape, bootstrap = reps)
    seconds(job, rounds = if (identical(shape, base) && reps == 999) 5 else 1)
  }
  tenfold <- lapply(c(n = 1, "T" = 2, p = 3), function(k) time_at(replace(base, k, 10 * base[k])))
  tenfold$B <- time_at(base, 9990)
  c("from n, T, p, K" = shape_text(base), lapply(tenfold, `/`, time_at(base)))
}))
