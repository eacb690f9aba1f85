# Processor time against the earlier builds whose libraries FACTORLASSO_RELEASED lists, as a PATH
# does, and against plain R. A gain is the other's time over ours. An argument picks the data sets
# whose names match it. A "call" includes the check, and every bootstrap includes its fit.

source("bench/common.R")

# Each build lives in a process of its own, so that they can take turns.
builds <- lapply(c(list(own = NULL), released_libraries()), function(first) {
  callr::r_session$new(callr::r_session_options(libpath = c(first, .libPaths())))
})

# Runs in a build's process, and leaves there the jobs that it can do.
prepare_jobs <- function(data, count) {
  options(factorlasso.threads = 1, cli.progress_show_after = Inf)
  known <- names(formals(factorlasso::factor_lasso))
  fit <- function(..., unchecked = "check" %in% known) {
    arguments <- list(y ~ d, quote(data), ~., c("id", "t"), ...)
    if (unchecked) arguments$check <- FALSE
    set.seed(1)
    suppressMessages(suppressWarnings(do.call(factorlasso::factor_lasso, arguments)))
  }
  fitted <- fit(factors = count)
  options(jobs = list(
    "fit" = function() fit(factors = count),
    "999 replicates" = function() fit(factors = count, bootstrap = 999),
    "199 replicates" = function() fit(factors = count, bootstrap = 199),
    "default call" = if ("check" %in% known) function() fit(unchecked = FALSE),
    "guarded call" = if ("guard" %in% known) function() fit(guard = TRUE, unchecked = FALSE),
    "guarded bootstrap" = if ("guard" %in% known) function() fit(guard = TRUE, bootstrap = 499),
    "fit, default K" = function() fit(),
    "fit, 8 factors" = function() fit(factors = 8),
    "factor_sensitivity()" = function() factorlasso::factor_sensitivity(fitted)
  ))
  NULL
}

plain_jobs <- function(data, shape) {
  source("bench/baseline.R", local = TRUE)
  sorted <- as.matrix(data[order(data$t, data$id), -(1:2)], rownames.force = FALSE)
  responses <- sorted[, 1:2]
  controls <- sorted[, -(1:2)]
  fit <- function() plain_fit(responses, controls, shape[1], shape[4]) # nolint: object_usage.
  fitted <- fit()
  replicate <- function() plain_replicate(fitted) # nolint: object_usage.
  list(
    "fit" = function(times) processor_seconds(fit, times),
    "999 replicates" = function(times) 999 * processor_seconds(replicate, 40)
  )
}

# `plan` gives each job's rounds, and how often it runs in each. Gains are medians over the rounds.
compare <- function(name, make, count, plan, against = names(builds)[-1], plain = NULL) {
  if (!grepl(c(commandArgs(TRUE), "")[1], name)) {
    return(NULL)
  }
  data <- make()
  if (!is.null(plain)) plain <- plain_jobs(data, plain)
  for (build in builds[c("own", against)]) build$run(prepare_jobs, list(data, count))
  Map(job = names(plan), size = plan, function(job, size) {
    in_build <- function(build) {
      if (!build %in% c("own", against)) {
        return(NA)
      }
      builds[[build]]$run(args = list(job, size[2], processor_seconds), function(job, times, time) {
        if (is.null(getOption("jobs")[[job]])) NA else time(getOption("jobs")[[job]], times)
      })
    }
    in_plain <- function() if (is.null(plain[[job]])) NA else plain[[job]](size[2])
    times <- replicate(size[1], c(vapply(names(builds), in_build, 0), "plain R" = in_plain()))
    gains <- apply(times[-1, , drop = FALSE], 1, function(other) stats::median(other / times[1, ]))
    c(list(data = name, job = job, ms = 1000 * stats::median(times[1, ])), as.list(gains))
  })
}

balanced <- function(shape, plan, ...) {
  compare(shape_text(shape), function() bench_data(shape), shape[4], plan, ...)
}

latest <- utils::head(names(builds)[-1], 1)

report("Processor time, and the gain over each", unname(c(
  balanced(bench_shapes[[1]], list(
    "fit" = c(5, 2), "999 replicates" = c(7, 1), "default call" = c(7, 1),
    "guarded call" = c(7, 1), "guarded bootstrap" = c(3, 1), "factor_sensitivity()" = c(3, 1)
  )),
  balanced(plain = bench_shapes[[2]], bench_shapes[[2]], list(
    "fit" = c(7, 20), "999 replicates" = c(7, 1), "default call" = c(5, 10),
    "guarded call" = c(5, 10), "guarded bootstrap" = c(5, 1)
  )),
  balanced(against = latest, bench_shapes[[3]], list(
    "default call" = c(7, 1), "guarded call" = c(5, 1), "199 replicates" = c(5, 1)
  )),
  compare(
    "195, 20, 909, 1 with gaps", function() without_a_fifth(bench_data(bench_shapes[[1]])), 1,
    against = latest,
    list(
      "fit, default K" = c(7, 1), "default call" = c(5, 1), "guarded call" = c(5, 1),
      "199 replicates" = c(5, 1), "fit, 8 factors" = c(3, 1), "factor_sensitivity()" = c(3, 1)
    )
  )
)))
