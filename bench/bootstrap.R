# The processor time of 999 k-step replicates, with their preparation and without the fit, and its
# ratio to that of a plain fit's. The fits take turns, and ratios are medians over the rounds.

source("bench/common.R")

shape <- bench_shapes[[1]]
data <- bench_data(shape)
fits <- list(
  plain = bench_fit(data, shape),
  ridge = bench_fit(data, shape, guard = "ridge"),
  "interactive = 3" = bench_fit(data, shape, interactive = 3)
)

bootstrap_seconds <- function(fit, ...) {
  set.seed(1)
  processor_seconds(function() kstep_bootstrap(fit, ...))
}

times <- replicate(5, vapply(fits, bootstrap_seconds, 0))
rows <- lapply(names(fits), function(name) {
  list(fit = name, seconds = median(times[name, ]), ratio = median(times[name, ] / times[1, ]))
})
gradient <- bootstrap_seconds(fits$plain, iteration = "gradient")
rows <- c(rows, list(
  list(fit = "plain, by gradient steps", seconds = gradient, ratio = gradient / median(times[1, ]))
))
report(paste("999 replicates at", shape_text(shape)), rows)
