set.seed(1)
data <- make_data(40, 4, 6)
data$colour <- sample(c("red", "green", "blue"), 160, replace = TRUE)
data$size <- factor(sample(c("small", "large"), 160, replace = TRUE), c("small", "large"))
lean <- data[c("id", "t", "y", "d", x_names(data))]

test_that("every form of `controls` gives the same fit", {
  expected <- fit_panel(data)
  forms <- list(
    ~., ~ x1 + x2 + x3 + x4 + x5 + x6, ~ 0 + ., as.matrix(data[x_names(data)]),
    unname(as.matrix(data[x_names(data)])), data[x_names(data)]
  )
  for (controls in forms) expect_same_fit(fit_panel(lean, controls), expected, 1e-14)
  expect_identical(fit_panel(lean, ~ . - x2 - x5)$candidates, c("x1", "x3", "x4", "x6"))
  expect_identical(fit_panel(lean, forms[[4]])$selected, expected$selected)
})

test_that("terms expand to the columns of model.matrix()", {
  formulas <- list(
    ~ log(v) + I(x1^2) + poly(x2, 3), ~ x1 * colour + size, ~ (x1 + x2 + size)^2 - x1:x2,
    ~ x1:colour + x2, ~ colour / x1, ~ colour * size, ~ x1 + x2 - x1 + x1, ~ x1 + x2 %in% size
  )
  for (formula in formulas) {
    expected <- model.matrix(formula, data)[, -1]
    inputs <- fit_panel(data, NULL, always = formula, method = "ols")$inputs
    actual <- block_values(inputs$always, inputs$rows)
    expect_identical(colnames(actual), colnames(expected))
    expect_close(actual, expected, 1e-14)
  }
  expect_length(fit_panel(lean, ~ .^2)$candidates, 21)
})

test_that("`.` is every column used nowhere else in the call", {
  data$keep <- data$id > 2
  columns <- c(names(lean), "z1", "a1", "w", "g", "keep")
  fit <- expect_note(
    factor_lasso(
      exp(y / 10) ~ I(2 * d), data[columns], ~., c("id", "t"), ~z1, "a1",
      weights = sqrt(w), cluster = ~g, subset = keep
    ),
    "used by `subset`"
  )
  expect_identical(fit$candidates, x_names(data))
})

test_that("treatments may be logical, factors or event-study dummies", {
  data$treated <- data$d > 0
  data$event <- factor(ifelse(data$id <= 25, data$t - 2, -1), -1:2)
  for (k in 0:2) data[[paste0("event", k)]] <- as.double(data$event == k)
  data$number <- as.double(data$treated)
  expect_same_fit(fit_panel(data, formula = y ~ treated), fit_panel(data, formula = y ~ number))
  study <- fit_panel(data, formula = y ~ event)
  expect_named(coef(study), paste0("event", 0:2))
  expect_defining_property(study, data, model(paste0("event", 0:2)))
})

test_that("variables are found in the formula's environment, as by lm()", {
  outside <- data$d
  expect_same_fit(fit_panel(data, formula = y ~ outside), fit_panel(data))
  outside <- 1:3
  expect_refusal(fit_panel(data, formula = y ~ outside), "`outside` has 3 rows")
})

test_that("25,000 columns work behind `~ .` and written out", {
  wide <- as.data.frame(matrix(rnorm(100 * 25002), 100))
  expect_equal(factor_lasso(V1 ~ V2, wide, ~ . - V3)$n_controls, 24999)
  sum <- Reduce(function(a, b) call("+", a, b), lapply(names(wide)[-(1:2)], as.name))
  written_out <- structure(call("~", sum), class = "formula")
  expect_equal(factor_lasso(V1 ~ V2, wide, written_out)$n_controls, 25000)
})

test_that("formulas that would be misread are refused", {
  expect_refusal(fit_panel(data, formula = ~d), "outcome ~ treatment")
  expect_refusal(fit_panel(data, formula = y ~ 1), "no treatment")
  expect_refusal(fit_panel(data, formula = y ~ .), "`.`")
  expect_refusal(fit_panel(data, formula = y ~ d - 1), "intercept")
  expect_refusal(fit_panel(data, formula = y ~ d + offset(x1)), "Offsets")
  expect_refusal(fit_panel(data, formula = y ~ stats::lag(d)), "does not shift rows")
  expect_refusal(fit_panel(data, formula = colour ~ d), "outcome", "`colour`")
  expect_refusal(fit_panel(data, formula = cbind(y, d2) ~ d), "one outcome")
  expect_refusal(fit_panel(data, y ~ x1), "`controls`", "one-sided")
  expect_refusal(fit_panel(data, ~ x1 + d), "`d` is a treatment", "`controls`")
  expect_refusal(fit_panel(data, always = ~y), "`y` is the outcome", "`always`")
  expect_refusal(fit_panel(data, instruments = "x1"), "`x1` is an instrument")
  expect_refusal(fit_panel(data, matrix(0, 3, 2)), "`controls` has 3 rows")
  expect_refusal(fit_panel(data, ~ x1 + log(colour)), "`log(colour)`", "needs numbers")
})

test_that("unknown, unnamed and repeated columns are named", {
  expect_refusal(fit_panel(data, c("x1", "color")), "`color`", "Did you mean `colour`")
  expect_refusal(fit_panel(data, ~ log(nothing)), "`nothing`", "does not have")
  expect_refusal(fit_panel(data, ~ x1 + mean), "`mean`", "does not have")
  expect_refusal(fit_panel(lean, ~ . - x7), "`x7`")
  expect_refusal(fit_panel(cbind(lean, x1 = 1), ~.), "several columns named `x1`")
  expect_refusal(fit_panel(setNames(lean, replace(names(lean), 6, "")), ~.), "Column 6")
})
