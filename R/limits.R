# Limits on the size of a job. They are documented in ?factorlasso.

max_replicates <- 1e7
max_dummies <- 1e4
max_terms <- 1e6
max_threads <- 1024

memory_limit <- function() {
  limit <- getOption("factorlasso.max_memory") %||% available_memory()
  if (!is_number(limit) || limit <= 0) {
    refuse_argument(limit, "options(factorlasso.max_memory)", "a positive number of bytes")
  }
  as.double(limit)
}

# `limit` is NULL when it is the system that has no more to give.
refuse_memory <- function(needed, limit = NULL, what = "This job") {
  need <- sprintf("%s needs about %s of working memory", what, bytes(needed))
  if (is.null(limit)) {
    refuse("memory", paste0(need, ", which the system refuses."), "Use fewer controls or rows.")
  }
  if (is.null(getOption("factorlasso.max_memory"))) {
    refuse(
      "memory", sprintf("%s, and only %s is available.", need, bytes(limit)),
      paste(
        "Free some memory, or use fewer controls or rows. To try regardless, at the risk that the",
        "system ends R, set `options(factorlasso.max_memory = )`, in bytes."
      )
    )
  }
  refuse(
    "memory",
    sprintf("%s, and the limit is %s.", need, bytes(limit)),
    "If the machine has more, raise `options(factorlasso.max_memory = )`, in bytes."
  )
}

# Runs `job()`, which reads `memory_limit()`. R's garbage counts as memory in use, so a refusal for
# want of available memory stands only after a collection.
with_room <- function(job) {
  if (!is.null(getOption("factorlasso.max_memory"))) {
    return(job())
  }
  tryCatch(job(), factorlasso_error_memory = function(refusal) {
    gc()
    available_memory(fresh = TRUE)
    job()
  })
}

# Evaluates `allocation`, which fills `needed` bytes, and fails only for want of them or of time.
within_memory <- function(allocation, needed, what) {
  with_room(function() if (needed > memory_limit()) refuse_memory(needed, memory_limit(), what))
  tryCatch(allocation, error = function(failure) {
    pass_time_limit(failure)
    refuse_memory(needed, what = what)
  })
}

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
