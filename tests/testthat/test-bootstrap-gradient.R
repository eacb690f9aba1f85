test_that("composite gradient draws equal the transcription", {
  set.seed(1)
  expect_gradient_draws <- function(...) expect_literal_draws(..., iteration = "gradient")
  data <- simulate_panel(40, 4, 30, share_y = 0.1, share_d = 0.1)
  for (steps in c(1, 10)) expect_gradient_draws(data, model(), steps)
  data <- make_data(30, 4, 20)
  expect_gradient_draws(with_gaps(data), model("d", c("z1", "z3"), "a1", "v", factors = 2))
  expect_gradient_draws(data, model(guard = TRUE))
  expect_gradient_draws(make_data(40, 1, 70), model(index = NULL))
})

test_that("both iterations give the same draws at convergence, and not before", {
  set.seed(2)
  data <- simulate_panel(40, 4, 60, share_y = 0.1, share_d = 0.1)
  multipliers <- mammen(40, 40)
  for (guard in list(FALSE, "ridge")) {
    fit <- fit_model(data, model(guard = guard, check = FALSE))
    draws <- function(...) kstep_bootstrap(fit, multipliers = multipliers, ...)$bootstrap$draws
    expect_close(draws(steps = Inf, iteration = "gradient"), draws(steps = Inf), 1e-10)
    expect_gt(max(abs(draws(steps = 2, iteration = "gradient") - draws(steps = 2))), 1e-4)
  }
})

test_that("the iteration is printed, and is refused where there is no lasso", {
  set.seed(3)
  data <- make_data()
  fit <- fit_model(data)
  expect_output(print(kstep_bootstrap(fit, 19, iteration = "gradient")), "10 gradient steps")
  expect_refusal(kstep_bootstrap(fit, iteration = "newton"), "`iteration`", "\"gradient\"")
  plain <- fit_model(data, model(method = "factor"))
  expect_refusal(kstep_bootstrap(plain, iteration = "gradient"), "`iteration`", "\"factor\"")
})
