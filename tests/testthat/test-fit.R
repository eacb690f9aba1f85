# fixtures/fit-format-1.rds is a list of a fit of format version 1 and its bootstrap multipliers.
# It stands for users' saved fits, so it is never made again.
saved <- normalizePath(test_path("fixtures", "fit-format-1.rds"))

test_that("a fit of format version 1 prints, plots and bootstraps in a new process", {
  old <- readRDS(saved)$fit
  expect_identical(old$format_version, 1L)
  result <- in_new_process(file = saved, function(file) {
    library(factorlasso)
    saved <- readRDS(file)
    grDevices::pdf(NULL)
    plot(saved$fit)
    list(
      text = utils::capture.output(print(saved$fit), summary(saved$fit)),
      draws = kstep_bootstrap(saved$fit, multipliers = saved$multipliers)$bootstrap$draws,
      refit = compare_methods(saved$fit, "factor_lasso")$estimate,
      tables = list(
        tidy(saved$fit), glance(saved$fit), augment(saved$fit), score_bootstrap(saved$fit)
      )
    )
  })
  expect_match(result$text, "Anderson-Rubin", all = FALSE)
  expect_close(result$draws, old$bootstrap$draws, 1e-7)
  expect_close(result$refit, coef(old), 1e-7)
})

test_that("a fit of format version 1 takes the guard, the new sets, tables and figures", {
  old <- readRDS(saved)$fit
  expect_output(print(summary(old)), "Drift +not checked")
  guards <- guard_sensitivity(old, c(0, 0.2))
  expect_close(guards$estimate[1], coef(old), 1e-7)
  expect_close(guards$std.error[1], sqrt(vcov(old)), 1e-7)
  expect_close(compare_methods(old, "guarded")$estimate, guards$estimate[2])
  set <- suppressMessages(confint(old, type = "sup_score"))
  expect_true(any(set[, 1] < coef(old) & coef(old) < set[, 2]))
  expect_identical(glance(old)[c("guard", "drifts")], data.frame(guard = 0, drifts = NA))
  withr::local_pdf(NULL)
  expect_close(plot(old, "effects")$conf.low, confint(old)[, 1])
})

test_that("a new fit has every field of format version 1", {
  expect_true(all(names(readRDS(saved)$fit) %in% names(fit_panel(make_data(), weights = w))))
})

test_that("an older fit gets every setting, and keeps its own fields", {
  old <- readRDS(saved)$fit
  current <- check_fit(old)
  new <- fit_panel(make_data())
  expect_setequal(names(current$settings), names(new$settings))
  expect_setequal(names(current$settings$tuning), names(new$settings$tuning))
  expect_setequal(names(current$inference), names(new$inference))
  kept <- c("coefficients", "vcov", "residuals", "factors", "selected", "penalty", "first_stage")
  expect_identical(unclass(current)[kept], unclass(old)[kept])
  expect_identical(check_fit(current), current)
})

test_that("a fit from a later format is refused", {
  fit <- modifyList(readRDS(saved)$fit, list(format_version = 99L))
  expect_refusal(summary(fit), "format version 99", "update")
})

# fixtures/fit-0.2.0.rds is a list of fits that version 0.2.0 saved, with their `data`, and of what
# that version answered for each.
test_that("fits of version 0.2.0 answer every method, with their numbers where right", {
  for (package in c("lmtest", "car", "sandwich")) skip_if_not_installed(package)
  saved <- readRDS(test_path("fixtures", "fit-0.2.0.rds"))
  withr::local_pdf(NULL)
  sets <- c("anderson_rubin", "sup_score")
  for (name in names(saved$fits)) {
    old <- saved$fits[[name]]
    environment(old$formula) <- list2env(saved["data"])
    new <- suppressMessages(eval(old$call, list(data = saved$data)))
    ask <- function(fit) {
      set.seed(1)
      suppressMessages(list(
        coef(fit), vcov(fit), confint(fit, joint = TRUE), residuals(fit), augment(fit)$.fitted,
        kstep_bootstrap(fit, 19)$bootstrap$draws, vcov(fit, vcov = "CR3"), sandwich::vcovCL(fit),
        compare_methods(fit)$std.error, factor_sensitivity(fit, 0:2)$estimate,
        guard_sensitivity(fit, 0:1 / 5)$conf.low, fit$first_stage$f_statistic
      ))
    }
    corrected <- function(fit) {
      set.seed(1)
      suppressMessages(list(
        lmtest::waldtest(fit)$Pr, vcov(fit, vcov = ~g),
        tidy(score_bootstrap(fit), type = "bootstrap"),
        if (length(fit$first_stage)) lapply(sets, function(set) confint(fit, type = set))
      ))
    }
    expect_equal(ask(old), saved$answers[[name]], tolerance = 1e-7, label = name)
    expect_equal(ask(new), saved$answers[[name]], tolerance = 1e-7, label = name)
    expect_equal(corrected(old), corrected(new), tolerance = 1e-7, label = name)
    expect_true(all(names(old) %in% names(new)))
    expect_output(print(summary(old)), "Drift")
    expect_identical(glance(old)$nobs, nobs(new))
    for (which in c("effects", "eigenvalues")) plot(old, which)
  }
  plain <- saved$fits$plain
  expect_equal(tidy(plain, type = "studentized"), saved$plain$studentized)
  expect_equal(confint(plain, type = "anderson_rubin"), saved$plain$anderson_rubin)
  expect_equal(confint(plain, type = "sup_score"), saved$plain$sup_score)
})

# fixtures/fit-0.3.0.rds has the same form, and holds the function that `ask`ed for the answers.
test_that("fits of version 0.3.0 answer as they did, and so do their calls", {
  saved <- readRDS(test_path("fixtures", "fit-0.3.0.rds"))
  withr::local_pdf(NULL)
  ask <- eval(saved$ask)
  for (name in names(saved$fits)) {
    old <- saved$fits[[name]]
    new <- suppressMessages(eval(old$call, list(data = saved$data)))
    expect_equal(ask(old), saved$answers[[name]], tolerance = 1e-7, label = name)
    expect_equal(ask(new), saved$answers[[name]], tolerance = 1e-7, label = name)
    expect_true(all(names(old) %in% names(new)))
    expect_output(print(summary(old)), "Drift")
    expect_close(plot(old, "effects")$estimate[1], coef(old)[1])
    plot(old)
  }
})
