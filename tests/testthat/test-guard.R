expect_literal_guard <- function(data, m, share = 0.2) {
  usual <- fit_model(data, m)$n_factors
  m$options$guard <- share
  fit <- fit_model(data, m)
  expect_equal(fit$n_factors, max(usual, literal_guard_factors(data, m, share)))
  regular <- nrow(data) == fit$n_units * fit$n_periods && !identical(m$weights, "v")
  literal <- literal_guard(data, m, fit$n_factors, share, factors = if (!regular) fit$factors)
  expect_identical(fit$guard$controls, fit$candidates[literal$added])
  expect_identical(fit$selected, fit$candidates[literal$selected])
  expect_close(coef(fit), literal$alpha)
  m$options$vcov <- "CR1"
  expect_defining_property(fit_model(data, m), data, m)
}

test_that("the guard equals its transcription in every kind of model", {
  set.seed(1)
  data <- make_data(40, 4, 30)
  for (effect in c("twoways", "individual", "time", "none")) {
    expect_literal_guard(data, model(effect = effect))
  }
  expect_literal_guard(data, model(weights = "w", cluster = "g", always = "a1"), 0.35)
  expect_literal_guard(data, model(c("d", "d2")), 0.5)
  expect_literal_guard(data, model("d", c("z1", "z3")))
  expect_literal_guard(data, model(factors = 12), 0.1)
  expect_literal_guard(with_gaps(data), model(c("d", "d2"), c("z1", "z2"), weights = "v"))
  expect_literal_guard(make_data(80, 1, 50), model(index = NULL))
})

test_that("the guard needs no Gram matrix of very many controls", {
  set.seed(2)
  expect_literal_guard(make_data(12, 3, 200), model())
})

test_that("the guard takes every control that varies, and the earlier of two copies", {
  set.seed(3)
  data <- transform(make_data(60, 4, 6), x7 = -2 * x6, x8 = x4 + x5)
  fit <- fit_model(data, model(guard = TRUE))
  expect_length(fit$selected, 6)
  expect_false("x7" %in% fit$selected)
})

test_that("the guard's controls ignore the outcome and an endogenous treatment", {
  set.seed(4)
  data <- make_data(40, 4, 30)
  none <- list(c0 = 100)
  added <- function(data, ...) {
    fit_model(data, model(..., guard = TRUE, tuning = none))$guard$controls
  }
  expect_identical(added(transform(data, y = x30 + a1)), added(data))
  expect_identical(added(transform(data, d = d + 3 * x30), "d", "z1"), added(data, "d", "z1"))
  expect_false(identical(added(transform(data, d = d + 3 * x30)), added(data)))
})

test_that("a guarded fit has CR2 errors unless others are asked for", {
  set.seed(5)
  data <- make_data()
  expect_identical(fit_model(data, model(guard = TRUE))$settings$vcov, "CR2")
  expect_identical(fit_model(data, model(guard = TRUE, vcov = "CR1"))$settings$vcov, "CR1")
  expect_identical(coef(fit_model(data, model(guard = 0))), coef(fit_model(data)))
  expect_note(fit_panel(data, guard = TRUE, cluster = ~ id + t), "these are CR1")
  expect_refusal(fit_panel(data, guard = 0.6), "`guard`", "0.5")
  expect_refusal(fit_panel(data, guard = TRUE, method = "ols"), "`guard`", "\"ols\"")
})

test_that("tables of guards and methods have the numbers of separate fits", {
  set.seed(6)
  data <- make_data(40, 4, 20)
  row <- function(table, k) unlist(table[k, c("estimate", "std.error", "conf.low", "conf.high")])
  separate <- function(...) row(tidy(fit_model(data, model(...)), conf.int = TRUE), 1)
  for (fit in list(fit_model(data), fit_model(data, model(guard = 0.3)))) {
    table <- guard_sensitivity(fit)
    for (k in 1:5) expect_close(row(table, k), separate(guard = table$guard[k]))
    table <- compare_methods(fit, c("factor_lasso", "ols"), guard = 0.1)
    expect_identical(table$method, c("factor_lasso", "guarded", "ols"))
    expect_close(row(table, 1), separate())
    expect_close(row(table, 2), separate(guard = 0.1))
  }
  expect_close(row(compare_methods(fit), 2), separate(guard = 0.3))
  expect_close(row(compare_methods(fit_model(data), "guarded"), 1), separate(guard = TRUE))
  expect_close(row(factor_sensitivity(fit, 1), 1), separate(factors = 1))
  given <- guard_sensitivity(fit_model(data, model(vcov = "CR0")), 0.2)
  expect_close(row(given, 1), separate(guard = TRUE, vcov = "CR0"))
  expect_output(print(guard_sensitivity(fit)), "No guard .*Guard 0.4 ")
  withr::local_pdf(NULL)
  expect_s3_class(plot(guard_sensitivity(fit)), "factor_lasso_table")
  expect_refusal(guard_sensitivity(fit, 2), "`guard`")
  expect_refusal(guard_sensitivity(fit_model(data, model(method = "ols"))), "only the factor-lasso")
})

test_that("a study has a guarded row on request", {
  cell <- data.frame(n = 30, periods = 4, p = 20)
  study <- function(...) withr::with_seed(7, monte_carlo(cell, 4, ...))
  both <- study("factor_lasso", guard = TRUE)
  expect_identical(both$method, c("factor_lasso", "guarded"))
  expect_equal(both$bias, c(study("factor_lasso")$bias, study("guarded")$bias))
  expect_true(both$bias[1] != both$bias[2])
})
