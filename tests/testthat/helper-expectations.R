# The largest difference, relative to the largest expected value, is under `tolerance`.
expect_close <- function(actual, expected, tolerance = 1e-8, label = NULL) {
  expect_length(actual, length(expected))
  expect_lt(max(abs(c(actual) - c(expected))) / max(abs(expected)), tolerance, label = label)
}

expect_same_fit <- function(actual, expected, tolerance = 1e-8) {
  expect_close(coef(actual), coef(expected), tolerance)
  expect_close(vcov(actual), vcov(expected), tolerance)
  expect_identical(actual$n_factors, expected$n_factors)
  expect_length(actual$selected, length(expected$selected))
}

# The error has the package's class, and its message contains each of the given texts.
expect_refusal <- function(code, ...) {
  error <- expect_error(suppressMessages(code), class = "factorlasso_error")
  for (text in c(...)) expect_match(conditionMessage(error), text, fixed = TRUE)
}

expect_note <- function(code, text) {
  notes <- character()
  value <- withCallingHandlers(code, factorlasso_note = function(note) {
    notes <<- c(notes, conditionMessage(note))
    invokeRestart("muffleMessage")
  })
  expect_match(paste(notes, collapse = "\n"), text, fixed = TRUE)
  invisible(value)
}

# The call tells of housekeeping, and the fit has this among the details.
expect_housekeeping <- function(code, text) {
  expect_message(fit <- code, class = "factorlasso_housekeeping")
  expect_match(fit$housekeeping, text, fixed = TRUE, all = FALSE)
  invisible(fit)
}

# Runs `fun` in a new R process that has this build of the package.
in_new_process <- function(fun, ...) {
  skip_if_not_installed("callr")
  callr::r(fun, list(...), timeout = 120)
}

press_ctrl_c <- function(...) tools::pskill(Sys.getpid(), tools::SIGINT)

# Newer versions of R ignore Ctrl-C if they were started as a shell's background job.
skip_without_ctrl_c <- function() {
  skip_on_cran()
  skip_on_os("windows")
  ignored <- tryCatch(press_ctrl_c() && is.null(Sys.sleep(1)), interrupt = function(i) FALSE)
  skip_if(ignored, "This process ignores Ctrl-C")
}
