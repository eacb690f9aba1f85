# Spreads work over the user's `future::plan()`, or runs it here when future is not installed.

has_future <- function() requireNamespace("future", quietly = TRUE)

count_workers <- function() if (has_future()) min(future::nbrOfWorkers(), 1000) else 1

split_evenly <- function(count, parts) {
  unname(split(seq_len(count), ceiling(seq_len(count) * (min(parts, count) / count) - 1e-9)))
}

# Like `lapply()`. `fun` is a function of this package that takes its seeds from its arguments.
map_on_workers <- function(items, fun, ...) {
  # A sequential future would hold back an error, such as a time limit's, until the rest had run.
  if (!has_future() || inherits(future::plan(), "sequential")) {
    return(lapply(items, fun, ...))
  }
  # A fit is as large as its data, which is often past future's default limit of 500 MiB.
  rlang::local_options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  limit <- worker_memory_limit(length(items))
  futures <- lapply(items, function(item) {
    job <- list(fun = fun, arguments = list(item, ...), limit = limit)
    future::future(run_job(job), globals = list(run_job = run_job, job = job), seed = NULL)
  })
  future::value(futures)
}

# Workers on this machine share what is available. Those elsewhere read their own, given NULL.
worker_memory_limit <- function(jobs) {
  if (!is.null(getOption("factorlasso.max_memory"))) {
    return(memory_limit())
  }
  together <- min(jobs, count_workers())
  local <- inherits(future::plan(), c("multisession", "multicore", "callr"))
  if (local && together > 1) available_memory() / together
}

run_job <- function(job) {
  rlang::local_options(factorlasso.max_memory = job$limit)
  do.call(job$fun, job$arguments)
}
