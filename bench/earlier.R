# Fits and bootstraps against an earlier build, in the library that FACTORLASSO_RELEASED names.
# bench/replicates.R does the same for its own cases.

source("bench/common.R")

# Each build lives in a process of its own, so that the two can take turns.
builds <- lapply(list(own = NULL, earlier = Sys.getenv("FACTORLASSO_RELEASED")), function(first) {
  callr::r_session$new(callr::r_session_options(libpath = c(first, .libPaths())))
})

# Runs in a build's process, and leaves there a function that times one job.
prepare_jobs <- function(data, count) {
  options(factorlasso.threads = 1, cli.progress_show_after = Inf)
  unchecked <- if ("check" %in% names(formals(factorlasso::factor_lasso))) list(check = FALSE)
  fit <- function(...) {
    arguments <- c(list(y ~ d, quote(data), ~., c("id", "t"), ...), unchecked)
    suppressWarnings(do.call(factorlasso::factor_lasso, arguments))
  }
  fitted <- fit(factors = count)
  jobs <- list(
    "fit" = function() fit(factors = count),
    "fit and 999 replicates" = function() fit(factors = count, bootstrap = 999),
    "fit, default K" = function() fit(),
    "fit, 8 factors" = function() fit(factors = 8),
    "factor_sensitivity()" = function() factorlasso::factor_sensitivity(fitted)
  )
  options(time_job = function(job) {
    gc()
    start <- Sys.time()
    jobs[[job]]()
    as.double(Sys.time() - start, units = "secs")
  })
  NULL
}

# `rounds` is named by the jobs.
compare <- function(name, data, count, rounds) {
  for (build in builds) build$run(prepare_jobs, list(data, count))
  medians <- vapply(names(rounds), USE.NAMES = FALSE, FUN.VALUE = double(2), function(job) {
    time <- function(build) build$run(function(job) getOption("time_job")(job), list(job))
    apply(replicate(rounds[[job]], vapply(builds, time, 0)), 1, stats::median)
  })
  list(
    data = name, job = names(rounds), seconds = medians[1, ], earlier = medians[2, ],
    gain = medians[2, ] / medians[1, ]
  )
}

with_gaps <- function(data) data[sort(sample(nrow(data), 0.8 * nrow(data))), ]

wide <- bench_shapes[[1]]
balanced <- lapply(bench_shapes, function(shape) {
  rounds <- c("fit" = 21, "fit and 999 replicates" = 7) %/% if (shape[1] < 1000) 1 else 2
  if (identical(shape, wide)) rounds["factor_sensitivity()"] <- 5
  compare(shape_text(shape), bench_data(shape), shape[4], rounds)
})
report("Against the earlier build", balanced)

designs <- list("paper" = bench_data(wide), "correlated" = correlated_data(wide))
report("The same with a fifth of the rows missing", unname(Map(
  compare, names(designs), lapply(designs, with_gaps),
  MoreArgs = list(count = 1, rounds = c("fit, default K" = 1, "fit, 8 factors" = 1))
)))
