set.seed(1)
data <- transform(make_data(40), treat = as.double(id <= 20), post = as.double(t > 2))

test_that("absorbed and collinear treatments are dropped, with a note", {
  fit <- expect_note(fit_panel(data, formula = y ~ treat * post), "2 treatments (constant or")
  expect_same_fit(fit, fit_model(transform(data, d = treat * post)))
  expect_named(fit$dropped_treatments, c("treat", "post"))
  expect_output(print(summary(fit)), "dropped 2 treatments .*`treat` and\\s+`post`")

  fit <- expect_note(fit_panel(data, formula = y ~ d + d2 + I(d - d2)), "collinear with the other")
  expect_same_fit(fit, fit_model(data, model(c("d", "d2"))))
  fit <- expect_note(fit_panel(data, formula = y ~ d + I(2 * a1), always = ~a1), "`always`")
  expect_same_fit(fit, fit_model(data, model(always = "a1")))
})

test_that("redundant instruments are dropped before the others are counted", {
  right <- fit_model(data, model("d", c("z1", "z3")))
  fit <- expect_housekeeping(
    fit_panel(data, instruments = ~ z1 + treat + z3 + I(z1 - z3)), "1 instrument"
  )
  expect_same_fit(fit, right)
  fit <- suppressMessages(fit_panel(data, formula = y ~ d + post + treat, instruments = ~ z1 + z3))
  expect_same_fit(fit, right)
  multipliers <- mammen(40, 3)
  draws <- function(fit) kstep_bootstrap(fit, multipliers = multipliers)$bootstrap$draws
  expect_close(draws(fit), draws(right))
  expect_close(compare_methods(fit, "ols")$estimate, compare_methods(right, "ols")$estimate)
})

test_that("nothing is dropped if the rest would not be identified", {
  expect_refusal(fit_panel(data, formula = y ~ treat + post), "treatments `treat` and `post` are")
  expect_refusal(fit_panel(data, formula = y ~ d + post, instruments = ~treat), "`treat` is")
  expect_refusal(
    fit_panel(data, formula = y ~ d + d2, instruments = ~ z1 + treat),
    "1 instrument for 2 treatments", "`treat` is constant"
  )
  expect_refusal(fit_panel(data, formula = y ~ d + I(d + x1), method = "ols"), "given the factors")
})

test_that("an `effect` that cannot apply gets a warning", {
  for (effect in c("twoways", "time")) {
    expect_warning(suppressMessages(factor_lasso(y ~ d, data, "x1", effect = effect)), "`absorb`")
  }
  expect_no_warning(suppressMessages(factor_lasso(y ~ d, data, "x1")))
})

test_that("controls that add up to the outcome get a warning, and large fixed effects do not", {
  parts <- transform(with_gaps(data), rest = y - 2 * a1 + id)
  for (method in c("factor_lasso", "ols")) {
    expect_warning(
      suppressMessages(fit_panel(parts, c(x_names(data), "a1", "rest"), method = method)),
      "explain the outcome `y` exactly"
    )
  }
  expect_no_warning(suppressMessages(fit_panel(transform(with_gaps(data), y = y + 1e5 * id))))
})
