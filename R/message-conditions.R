# Errors. Here and in notes, users' names and values reach a message only as arguments of
# `sprintf()`, never as its format, so they stay plain text whatever they contain.

refuse <- function(kind, problem, advice = NULL) {
  class <- c(paste0("factorlasso_error_", kind), "factorlasso_error")
  message <- c(problem, rlang::set_names(as.character(advice), "i"))
  rlang::abort(message, class, call = users_call(), kind = kind, problem = problem, advice = advice)
}

# The call by which the user entered the package.
users_call <- function() {
  for (frame in seq_len(sys.nframe())) {
    if (identical(environment(sys.function(frame)), topenv())) {
      return(sys.call(frame)[1])
    }
  }
}
