set.seed(1)
data <- make_data(50)
fit <- factor_lasso(y ~ d + d2, data, x_names(data), c("id", "t"), weights = w)

test_that("compare_methods() has the numbers of separate fits", {
  table <- withr::with_seed(2, compare_methods(fit, bootstrap = 19, level = 0.9))
  expect_identical(unique(table$method), names(method_labels))
  set.seed(2)
  for (name in unique(table$method)) {
    other <- update(fit, method = name, bootstrap = 19)
    bounds <- cbind(confint(other, level = 0.9), confint(other, level = 0.9, type = "bootstrap"))
    columns <- c("estimate", "conf.low", "conf.high", "boot.low", "boot.high")
    expect_close(as.matrix(table[table$method == name, columns]), cbind(coef(other), bounds))
  }
})

test_that("factor_sensitivity() has the numbers of separate fits", {
  table <- factor_sensitivity(fit, c(0, 4))
  expect_close(table$estimate, c(coef(update(fit, factors = 0)), coef(update(fit, factors = 4))))
  expect_refusal(factor_sensitivity(update(fit, method = "ols")), "no number of factors")
  expect_refusal(factor_sensitivity(fit, -1), "`factors`")
})

test_that("what cannot be fitted is a row of NA, with the reason", {
  wide <- fit_model(make_data(60, 1, 80), model("d", "z1", index = NULL))
  expect_warning(table <- compare_methods(wide, c("ols", "factor"), 19), "too few rows")
  expect_identical(is.na(table$first_stage_f), c(TRUE, FALSE))
  expect_output(print(table), "All controls +- +-")
})

test_that("a table prints as the paper's do, and parts of it as a data frame", {
  table <- compare_methods(fit, c("factor_lasso", "ols"))
  expect_output(print(table), "Effect of d2 on y.*Factor-lasso +-0\\.\\d+ +\\(0\\.\\d+\\) +\\[")
  expect_output(print(table[c("method", "estimate")]), "method +estimate")
})

test_that("a table says which rows have CR2, if only some do", {
  methods <- c("factor_lasso", "ridge", "ols")
  table <- compare_methods(fit, methods)
  expect_output(print(table), "CR2 for \"Ridge guard\", and otherwise CR1")
  alike <- compare_methods(suppressMessages(update(fit, vcov = "CR2")), methods)
  expect_false(any(grepl("CR2", capture.output(alike, table[table$method != "ridge", ]))))
})

test_that("guard_sensitivity() takes labels, and says when its shares are one fit", {
  labelled <- expect_silent(guard_sensitivity(fit, c(narrow = 0.02, wide = 0.4)))
  expect_equal(labelled, guard_sensitivity(fit, c(0.02, 0.4)))
  expect_refusal(guard_sensitivity(fit, c(rigde = 0.3)), "`rigde`")
  flat <- fit_model(make_data(200, 1, 8), model(index = NULL))
  table <- expect_note(guard_sensitivity(flat, c(ridge = 1:3 / 10)), "0.1, 0.2 and 0.3 give")
  all_controls <- compare_methods(flat, "ols")
  expect_close(table$estimate, rep(all_controls$estimate, 3))
})
