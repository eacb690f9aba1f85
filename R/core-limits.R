# Limits on the size of a job. They are documented in ?factorlasso.

max_replicates <- 1e7
max_dummies <- 1e4
max_terms <- 1e6
max_threads <- 1024

# For a handler of all errors: one from `setTimeLimit()` goes on. It has no class of its own.
pass_time_limit <- function(error) {
  texts <- paste("reached", c("elapsed", "CPU", "session elapsed", "session CPU"), "time limit")
  if (conditionMessage(error) %in% gettext(texts, domain = "R")) stop(error)
}

resolve_threads <- function(threads) {
  if (!is.null(threads)) {
    return(check_count(threads, "threads", 1, max_threads))
  }
  default <- getOption("factorlasso.threads") %||% min(parallelly::availableCores(), max_threads)
  check_count(default, "options(factorlasso.threads)", 1, max_threads)
}
