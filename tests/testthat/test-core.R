set.seed(1)
fit <- fit_model(make_data())
endless <- list(reps = 1e6, skip = 0, multipliers = "mammen", seed = 1, steps = 10)

test_that("a time limit ends a job with an error, and the next job runs", {
  limited <- function() {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = 0.3)
    kstep_draws(endless, fit, 1)
  }
  caught <- tryCatch(limited(), error = conditionMessage)
  expect_identical(caught, gettext("reached elapsed time limit", domain = "R"))
  expect_length(kstep_bootstrap(fit, 19, threads = 1)$bootstrap$draws, 19)
})

test_that("an error ends the work that was to follow it", {
  started <- 0
  fail <- function(item) stop("late after ", started <<- started + 1)
  expect_error(map_on_workers(1:3, fail), "late after 1")
  expect_equal(started, 1)
})

test_that("Ctrl-C ends a job with an interrupt, and not with an error", {
  skip_on_os("windows")
  press <- function(done) tools::pskill(Sys.getpid(), tools::SIGINT)
  caught <- tryCatch(kstep_draws(endless, fit, 1, press), condition = class)
  expect_identical(caught, c("interrupt", "condition"))
})

test_that("R code that runs during a job can fit a model, and its error is the job's", {
  nested <- function(done) rlang::abort("stop", "mine", estimate = coef(fit_model(make_data())))
  caught <- tryCatch(kstep_draws(endless, fit, 1, nested), mine = identity)
  expect_named(caught$estimate, "d")
})

test_that("an R allocation that fails, while reading or writing, leaks nothing", {
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  result <- in_new_process(function() {
    resident <- function() scan("/proc/self/statm", quiet = TRUE)[2] * 4096
    outcome <- function(job) tryCatch(class(job), error = function(e) "error")
    mem.maxVSize(70)
    # The sample takes 80 MB, and so does the compact sequence once it is expanded.
    write <- function() outcome(factorlasso::simulate_panel(1000, 10, 1000))
    outcomes <- c(write(), outcome(factorlasso:::core_is_complete(list(1:2e7))))
    before <- resident()
    for (again in 1:3) write()
    growth <- resident() - before
    list(outcomes = c(outcomes, outcome(factorlasso::simulate_panel(10, 2, 10))), growth = growth)
  })
  expect_identical(result$outcomes, c("error", "error", "data.frame"))
  expect_lt(result$growth, 8e7)
})

test_that("answers survive a collection at every allocation", {
  draws <- cbind(1:9 / 3)
  test <- list(level = 0.5, observed = 1, estimates = 0, draws = draws, scales = draws^0)
  tortured <- function() {
    on.exit(gctorture(FALSE))
    gctorture(TRUE)
    .Call(core_call, "bootstrap_tests", test)
  }
  expect_identical(tortured(), core_bootstrap_tests(test))
})
