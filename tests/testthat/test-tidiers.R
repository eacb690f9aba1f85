set.seed(1)
data <- make_data(40)
data$x1[3] <- NA
fits <- lapply(
  list(
    model(c("d", "d2"), weights = "v", bootstrap = 39), model(vcov = "CR0"),
    model("d", c("z1", "z3"), cluster = "g", weights = "w", vcov = "CR3"), model(index = NULL)
  ),
  fit_model, data = data
)

test_that("tidy() has the summary's numbers and either interval, and tolerates extra arguments", {
  for (fit in fits) {
    table <- tidy(fit, conf.int = TRUE, conf.level = 0.9, effects = "fixed", exponentiate = FALSE)
    expect_close(as.matrix(table[-1]), cbind(coef(summary(fit)), confint(fit, level = 0.9)))
  }
  table <- tidy(fits[[1]], conf.int = TRUE, type = "bootstrap")
  expect_close(c(table$conf.low, table$conf.high), confint(fits[[1]], type = "bootstrap"))
  expect_named(tidy(fits[[1]]), c("term", "estimate", "std.error", "statistic", "p.value"))
})

test_that("glance() and augment() describe the rows used", {
  fit <- fits[[1]]
  expect_equal(glance(fit)[1:3], data.frame(nobs = 159, df.residual = 39, n_units = 40))
  expect_equal(augment(fit)[1:3], data[-3, c("y", "d", "d2")])
  expect_equal(with(augment(fit, data), .fitted + .resid), data$y[-3])
  expect_refusal(augment(fit, newdata = data), "`newdata`")
})

test_that("sandwich's estfun() and bread() give CR0", {
  skip_if_not_installed("sandwich")
  for (fit in fits) {
    plain <- suppressMessages(update(fit, vcov = "CR0"))
    expect_close(sandwich::vcovCL(fit, cadjust = FALSE), vcov(plain))
  }
})

test_that("lmtest, car and parameters give the summary's numbers and degrees of freedom", {
  for (package in c("lmtest", "car", "parameters")) skip_if_not_installed(package)
  for (fit in fits) {
    expected <- coef(summary(fit))
    tests <- lmtest::coeftest(fit)
    expect_equal(tests[, , drop = FALSE], expected)
    expect_equal(lmtest::coefci(fit), confint(fit))

    hypothesis <- car::linearHypothesis(fit, "d = 0")
    expect_equal(hypothesis[2, ncol(hypothesis)], expected[1, 4])
    if (is.finite(df.residual(fit))) expect_equal(hypothesis$Res.Df[2], df.residual(fit))

    table <- parameters::model_parameters(fit, ci = 0.9, verbose = FALSE)
    expect_close(as.matrix(table[c(2, 3, 7, 9)]), expected)
    expect_close(c(table$CI_low, table$CI_high), confint(fit, level = 0.9))
    expect_equal(table$df_error[1], df.residual(fit))
    expect_output(print(table), "Coefficient")
  }
  expect_refusal(parameters::model_parameters(fit, vcov = "HC3"), "`vcov`")
})
