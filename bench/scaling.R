# What ten times the units, periods, controls or replicates costs.

source("bench/common.R")

# Ten times n stays under pT in the first, crosses it in the second, and is past it in the third.
bases <- list(c(200, 10, 500, 3), c(1000, 10, 200, 3), c(2000, 5, 100, 3))

report("Fit and 199 replicates: time at ten times one size", lapply(bases, function(base) {
  time_at <- function(shape, reps = 199, rounds = 1) {
    data <- bench_data(shape)
    seconds(function() bench_fit(data, shape, bootstrap = reps), rounds = rounds)
  }
  tenfold <- lapply(c(n = 1, "T" = 2, p = 3), function(k) time_at(replace(base, k, 10 * base[k])))
  tenfold$B <- time_at(base, 1990)
  c("from n, T, p, K" = shape_text(base), lapply(tenfold, `/`, time_at(base, rounds = 3)))
}))
