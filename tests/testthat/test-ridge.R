test_that("the ridge is least squares on added rows, with pooled CR2", {
  set.seed(1)
  whole <- make_data(20, 4, 45)
  models <- list(
    model(), model(c("d", "d2"), weights = "w", cluster = "g", always = "a1"),
    model(c("d", "d2"), c("z1", "z2", "z3"), weights = "v"), model(absorb = ~ half:t),
    model(effect = "none"), model(guard = c(ridge = 0.1))
  )
  for (data in list(whole, with_gaps(whole, 0.1), make_data(16, 4, 90), make_data(20, 4, 8))) {
    data$half <- data$id %% 2
    for (m in models) {
      m$options <- modifyList(list(guard = "ridge", check = FALSE), m$options)
      fit <- fit_model(data, m)
      right <- literal_pooled(fit, data, m)
      expect_literal_pooled(fit, right)
      expect_equal(fit$guard$penalty, right$penalty, tolerance = 1e-7)
      expect_identical(fit$selected, intersect(fit$candidates, unlist(fit$selected_for)))
    }
  }
})

test_that("in a cross-section it is lm() and ivreg() on those rows, with chosen instruments too", {
  skip_if_not_installed("AER")
  set.seed(2)
  data <- make_data(150, 1, 110)
  data$d <- data$d + 2 * data$z1
  for (instruments in list(NULL, c("z1", "z2", "z3"))) {
    m <- model(
      "d", instruments, index = NULL, guard = "ridge", select_instruments = length(instruments) > 0
    )
    fit <- fit_model(data, m)
    x <- standardised(data, m, setdiff(x_names(data), fit$selected))
    pad <- function(v) rbind(as.matrix(v), matrix(0, ncol(x), NCOL(v)))
    others <- cbind(
      pad(defining_controls(fit, data, m)), rbind(x, diag(sqrt(fit$guard$penalty), ncol(x)))
    )
    z <- pad(data[fit$selected_instruments %||% "d"])
    right <- AER::ivreg(pad(data$y) ~ 0 + pad(data$d) + others | 0 + z + others)
    expect_close(coef(fit), coef(right)[1])
    expect_close(residuals(fit), residuals(right)[1:150])
    expect_literal_pooled(fit, literal_pooled(fit, data, m))
  }
})

test_that("collinear controls, of low rank or in any units, are not shrunken needlessly", {
  set.seed(3)
  data <- make_data(20, 3, 6)
  x <- as.matrix(data[x_names(data)])
  plain <- function(controls, ...) fit_panel(data, controls, guard = "ridge", factors = 0, ...)
  for (count in c(30, 90)) {
    fit <- suppressMessages(plain(x %*% matrix(rnorm(6 * count), 6)))
    expect_identical(fit$guard$penalty, 0)
    expect_close(
      coef(fit),
      coef(
        defining_regression(fit, data, model(), cbind(defining_controls(fit, data, model()), x))
      )[1]
    )
  }
  fit <- suppressMessages(plain(x %*% diag(c(1e-8, rep(1, 5))), tuning = list(standardize = FALSE)))
  expect_equal(fit$guard$df + length(fit$selected), 6)
})

test_that("the ridge's check is of the same kind, and its tables keep that kind", {
  set.seed(4)
  data <- make_data(30, 4, 60)
  m <- model(weights = "w", guard = "ridge")
  fit <- fit_model(data, m)
  far <- fit_model(data, modifyList(m, list(options = list(guard = c(ridge = 0.4)))))
  own <- literal_pooled(fit, data, m)
  wider <- literal_pooled(far, data, m)
  test <- pooled_cr2(wider$weights - own$weights, wider$design, wider$residuals, data$id, data$w)
  expect_close(fit$check$wider$estimate[2], wider$estimate)
  expect_close(fit$check$wider$std.error[2], test$errors, 1e-7)
  plain <- fit_model(data, model(weights = "w"))
  expect_close(
    guard_sensitivity(fit)$estimate[c(1, 3, 5)], c(coef(plain), own$estimate, wider$estimate)
  )
  expect_equal(guard_sensitivity(plain, "ridge")$std.error, guard_sensitivity(fit)$std.error)
  expect_close(compare_methods(plain, "factor", guard = "ridge")$std.error[1], own$errors, 1e-7)
  expect_output(print(compare_methods(fit)), "Ridge guard")
  expect_identical(vcov(fit_model(data, model(weights = "w", guard = c(ridge = 0)))), vcov(plain))
  expect_output(
    print(summary(fit)), sprintf("shrunken to %s of %d", fit$guard$of_df / 2, fit$guard$of_df)
  )
  expect_equal(augment(fit, data)$.resid, unname(residuals(fit)))
})

test_that("the ridge has the score bootstrap and both sets", {
  set.seed(5)
  data <- transform(make_data(30, 4, 60), d = d + 9 * z1)
  m <- model("d", "z1", guard = "ridge")
  fit <- fit_model(data, m)
  multipliers <- mammen(30, 9)
  right <- literal_pooled(fit, data, m)
  draws <- score_bootstrap(fit, multipliers = multipliers)$bootstrap$draws
  expect_close(draws, coef(fit) + crossprod(multipliers[, 2, ], right$scores), 1e-7)
  expect_close(diff(c(confint(fit, type = "anderson_rubin"))), diff(c(confint(fit))), 0.05)
  fixed <- unpenalised(fit, data, m)
  for (end in confint(fit, type = "sup_score")) {
    null <- data$y - end * data$d
    error <- pooled_cr2(right$weights, fixed, residual_of(null, fixed), data$id)$errors
    expect_close(abs(sum(right$weights * null)) / error, 1.1 * qnorm(0.975), 1e-6)
  }
  expect_output(print(fit_model(data, model(guard = "ridge", bootstrap = 19))), "fixed design")
  expect_note(guard_sensitivity(fit, 0.2, bootstrap = 39), "score bootstrap")
  expect_refusal(fit_panel(data, guard = c(rigde = 0.3)), "`rigde`")
  study <- monte_carlo(data.frame(n = 20, periods = 3, p = 10), 3, "factor", 19, guard = "ridge")
  expect_identical(is.na(study$size_kstep), c(FALSE, FALSE))
})
