set.seed(1)
data <- make_data(40)

test_that("an absorbed treatment is refused, naming what absorbs it", {
  fit <- fit_panel(data, factors = 2)
  expect_refusal(fit_panel(transform(data, d = id + t^2)), "`d`", "fixed effects")
  expect_refusal(fit_panel(transform(data, d = 3), effect = "none"), "`d` is constant")
  expect_refusal(
    fit_panel(transform(data, d = fit$factors[id, 1] * t), factors = 2), "`d`", "the factors"
  )
  expect_refusal(fit_panel(transform(data, d = x1 - x2)), "`d`", "selected controls")
  expect_refusal(fit_panel(transform(data, d = 2 * a1), always = ~a1), "`d`", "`always`")
  expect_refusal(fit_panel(transform(data, z1 = id), instruments = ~z1), "instrument `z1`")
  expect_refusal(fit_panel(transform(data, y = t)), "outcome `y`")
})

test_that("an instrument with no bearing on the treatment is refused", {
  data$z1 <- residual_of(data$z1, cbind(effect_dummies(data, model()), data$d))
  expect_refusal(fit_panel(data, NULL, instruments = ~z1, method = "ols"), "do not identify", "`d`")
})

test_that("the jackknife names a cluster that it cannot do without", {
  data$d <- as.double(data$id == 7 & data$t > 2)
  expect_refusal(fit_panel(data, vcov = "CR3", factors = 0), "without \"7\"")
})

test_that("a control that copies the outcome gets a warning", {
  expect_warning(
    fit <- fit_panel(transform(data, x13 = 100 * y + id)), "copied by the control `x13`"
  )
  expect_output(print(summary(fit)), "the outcome is copied by `x13`")
})

test_that("a solver that did not converge gets a warning, and a line in the summary", {
  fit <- fit_panel(data)
  expect_identical(fit$converged, c(factors = TRUE, lasso = TRUE))
  for (solver in names(fit$converged)) {
    fit$converged[] <- names(fit$converged) != solver
    expect_warning(report_fit(fit), paste(solver, "did not converge"))
    expect_output(print(summary(fit)), paste(solver, "did not converge"))
  }
})

test_that("an error names the function that the user called", {
  error <- expect_error(factor_lasso(y ~ d, data, "none"), class = "factorlasso_error_column")
  expect_identical(conditionCall(error), quote(factor_lasso()))
})
