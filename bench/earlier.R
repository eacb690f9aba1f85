# Fits and bootstraps against an earlier build, in the library that FACTORLASSO_RELEASED names.
# bench/replicates.R does the same for its own cases.

source("bench/common.R")

# The median seconds of each job, in whichever build is loaded.
time_jobs <- function(data, count, jobs, rounds) {
  options(factorlasso.threads = 1, cli.progress_show_after = Inf)
  unchecked <- if ("check" %in% names(formals(factorlasso::factor_lasso))) list(check = FALSE)
  fit <- function(...) {
    arguments <- c(list(y ~ d, quote(data), ~., c("id", "t"), ...), unchecked)
    suppressWarnings(do.call(factorlasso::factor_lasso, arguments))
  }
  fitted <- if ("factor_sensitivity()" %in% jobs) fit(factors = count)
  run <- function(job) {
    switch(job,
      "fit" = fit(factors = count),
      "fit and 999 replicates" = fit(factors = count, bootstrap = 999),
      "fit, default K" = fit(),
      "fit, 8 factors" = fit(factors = 8),
      "factor_sensitivity()" = factorlasso::factor_sensitivity(fitted)
    )
  }
  vapply(jobs, function(job) median(replicate(rounds, system.time(run(job))[["elapsed"]])), 0)
}

compare <- function(name, data, count, jobs, rounds) {
  in_build <- function(first) {
    callr::r(time_jobs, list(data, count, jobs, rounds), libpath = c(first, .libPaths()))
  }
  own <- in_build(NULL)
  earlier <- in_build(Sys.getenv("FACTORLASSO_RELEASED"))
  list(data = name, job = jobs, seconds = own, earlier = earlier, gain = earlier / own)
}

with_gaps <- function(data) data[sort(sample(nrow(data), 0.8 * nrow(data))), ]

wide <- bench_shapes[[1]]
balanced <- lapply(bench_shapes, function(shape) {
  jobs <- c("fit", "fit and 999 replicates", if (identical(shape, wide)) "factor_sensitivity()")
  compare(shape_text(shape), bench_data(shape), shape[4], jobs, if (shape[1] < 1000) 7 else 1)
})
designs <- list("paper, gaps" = bench_data(wide), "correlated, gaps" = correlated_data(wide))
gaps <- Map(compare, names(designs), lapply(designs, with_gaps), MoreArgs = list(
  count = 1, jobs = c("fit, default K", "fit, 8 factors"), rounds = 1
))
report("Against the earlier build", unname(c(balanced, gaps)))
