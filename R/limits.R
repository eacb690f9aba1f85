# Limits on the size of a job. They are documented in ?factorlasso.

max_replicates <- 1e7
max_dummies <- 1e4
max_terms <- 1e6
max_threads <- 1024

memory_limit <- function() {
  limit <- getOption("factorlasso.max_memory", 32e9)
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
  refuse(
    "memory",
    sprintf("%s, and the limit is %s.", need, bytes(limit)),
    "If the machine has more, raise `options(factorlasso.max_memory = )`, in bytes."
  )
}

# Evaluates `allocation`, which fills `needed` bytes and can fail in no other way.
within_memory <- function(allocation, needed, what) {
  if (needed > memory_limit()) refuse_memory(needed, memory_limit(), what)
  tryCatch(allocation, error = function(failure) refuse_memory(needed, what = what))
}

resolve_threads <- function(threads) {
  if (!is.null(threads)) {
    return(check_count(threads, "threads", 1, max_threads))
  }
  default <- getOption("factorlasso.threads") %||% min(parallelly::availableCores(), max_threads)
  check_count(default, "options(factorlasso.threads)", 1, max_threads)
}
