# The reporter of R CMD check, which also writes each skip to the file FACTORLASSO_SKIPS.
# A skip outside any test ends its file, and has the test "".

R6::R6Class("SkipRecorder", inherit = testthat::CheckReporter, public = list(
  current = NULL,
  skipped = data.frame(file = character(), test = character(), reason = character()),
  start_file = function(file) {
    self$current <- basename(file)
    super$start_file(file)
  },
  add_result = function(context, test, result) {
    if (inherits(result, "expectation_skip")) {
      reason <- sub("^Reason: ", "", conditionMessage(result))
      self$skipped[nrow(self$skipped) + 1, ] <- list(self$current, c(test, "")[1], reason)
    }
    super$add_result(context, test, result)
  },
  end_reporter = function() {
    utils::write.csv(self$skipped, Sys.getenv("FACTORLASSO_SKIPS"), row.names = FALSE)
    super$end_reporter()
  }
))$new()
