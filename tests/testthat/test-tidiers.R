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
})

test_that("tidy() honours `vcov` as a matrix, in any order, or as a function", {
  fit <- fits[[1]]
  reversed <- matrix(c(9, 1, 1, 4), 2, dimnames = list(c("d2", "d"), c("d2", "d")))
  scaled <- function(model, by) vcov(model) * by
  table <- tidy(fit, conf.int = TRUE, vcov = reversed)
  expect_equal(table$std.error, c(2, 3))
  expect_equal(table$conf.high, unname(coef(fit)) + qt(0.975, 39) * c(2, 3))
  expect_equal(table$p.value, 2 * pt(-abs(unname(coef(fit))) / c(2, 3), 39))
  expect_equal(tidy(fit, vcov = diag(c(4, 9)))$std.error, c(2, 3))
  expect_equal(tidy(fit, vcov = scaled, by = 4)$std.error, 2 * tidy(fit)$std.error)
  expect_equal(tidy(fit, vcov = scaled, vcov_args = list(by = 4)), tidy(fit, vcov = 4 * vcov(fit)))
  expect_refusal(tidy(fit, vcov = reversed[1, 1, drop = FALSE]), "no row named `d`")
  expect_refusal(tidy(fit, vcov = diag(3)), "no row named")
  expect_refusal(tidy(fit, vcov = diag(c(1, -1))), "`d2` a negative variance")
  expect_refusal(tidy(fit, vcov = c(1, 2)), "covariance matrix")
  expect_refusal(tidy(fit, vcov = "stata"), "\"CR1\"", "a function")
})

test_that("a variance by name is that of a fit made with it", {
  for (fit in fits) {
    for (type in paste0("CR", 0:3)) {
      other <- suppressMessages(update(fit, vcov = type, bootstrap = 0))
      expect_equal(tidy(fit, TRUE, vcov = type), tidy(other, TRUE))
    }
  }
})

test_that("\"CL\" gives sandwich's variance, and the degrees of freedom of its clusters", {
  skip_if_not_installed("sandwich")
  fit <- fits[[1]]
  table <- tidy(fit, conf.int = TRUE, vcov = "CL", cluster = ~t)
  expected <- unname(sqrt(diag(sandwich::vcovCL(fit, data$t[-3]))))
  expect_equal(table$std.error, expected)
  expect_equal(table$conf.high - table$estimate, qt(0.975, 3) * expected)
  expect_equal(tidy(fit, TRUE, vcov = "CL", cluster = data$t), table)
})

test_that("options that change a number are honoured or refused", {
  fit <- fits[[1]]
  plain <- tidy(fit, conf.int = TRUE)
  expect_equal(tidy(fit, p_adjust = "sidak")$p.value, 1 - (1 - plain$p.value)^2)
  expect_equal(tidy(fit, p_adjust = "Bonferroni", drop = "^d$")$p.value, 2 * plain$p.value[2])
  expect_equal(tidy(fit, TRUE, exponentiate = TRUE)$conf.low, exp(plain$conf.low))
  expect_equal(tidy(fit, ci_method = "normal")$p.value, 2 * pnorm(-abs(plain$statistic)))
  expect_equal(tidy(fit, df = 5)$p.value, 2 * pt(-abs(plain$statistic), 5))
  expect_equal(tidy(fit, TRUE, bootstrap = TRUE), tidy(fit, TRUE, type = "bootstrap"))
  for (name in c(unlist(foreign_options), "cluster", "ci_method", "p_adjust")) {
    expect_refusal(do.call(tidy, c(list(fit), setNames("x", name))), ticked(name))
  }
  expect_equal(tidy(fit, vcov = "CR2", cluster = ~g), tidy(with_vcov(fit, "CR2"), vcov = ~g))
  expect_refusal(tidy(fit, keep = "z"), "leave none")
})

test_that("glance() reports the guard and the drift check, also of a fit from before them", {
  fit <- fits[[2]]
  fit$settings$guard <- 0.2
  fit$check <- list(drifts = TRUE)
  expect_equal(glance(fit)[c("guard", "drifts")], data.frame(guard = 0.2, drifts = TRUE))
  saved <- readRDS(test_path("fixtures", "fit-format-1.rds"))[[1]]
  expect_equal(glance(saved)[c("guard", "drifts")], data.frame(guard = 0, drifts = NA))
  expect_equal(tidy(saved, vcov = "CR0")$estimate, unname(coef(saved)))
  expect_equal(nrow(augment(saved)), nobs(saved))
})

test_that("predict() gives the fitted values, and vcov() no other variance", {
  expect_identical(predict(fits[[1]]), fitted(fits[[1]]))
  expect_refusal(predict(fits[[1]], data), "`newdata`", "no factors")
  expect_refusal(predict(fits[[1]], interval = "confidence"), "`interval`")
  expect_refusal(augment(fits[[1]], interval = "confidence"), "`interval`")
  expect_refusal(vcov(fits[[1]], cluster = ~t), "`cluster`")
})
