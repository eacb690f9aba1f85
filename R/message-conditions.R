# Errors, warnings and notes. Users' names and values reach a message only as arguments of
# `sprintf()`, never as its format, so they stay plain text whatever they contain.

refuse <- function(kind, problem, advice = NULL) {
  class <- c(paste0("factorlasso_error_", kind), "factorlasso_error")
  rlang::abort(c(problem, i = advice), class = class, call = users_call(), problem = problem)
}

caution <- function(kind, problem, advice = NULL) {
  class <- c(paste0("factorlasso_warning_", kind), "factorlasso_warning")
  rlang::warn(c(problem, i = advice), class = class)
}

note <- function(text, class = NULL, ...) {
  rlang::inform(paste("Note:", text), class = c(class, "factorlasso_note"), ...)
}

# The call by which the user entered the package.
users_call <- function() {
  for (frame in seq_len(sys.nframe())) {
    if (identical(environment(sys.function(frame)), topenv())) {
      return(sys.call(frame)[1])
    }
  }
}
