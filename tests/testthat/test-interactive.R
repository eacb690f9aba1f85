# A factor that confounds, and that no control shows.
unseen_data <- function(n = 40, periods = 8, p = 20) {
  data <- make_data(n, periods, p)
  factor <- 3 * rnorm(n)[data$id] * rnorm(periods)[data$t]
  replace(data, c("d", "y"), list(data$d + factor, data$y + 2 * factor))
}

test_that("interactive effects are unit slopes on the paths of the treatments or instruments", {
  set.seed(1)
  whole <- unseen_data(18, 7, 50)
  models <- list(
    model(), model(c("d", "d2"), weights = "v", always = "a1"), model("d", c("z1", "z3")),
    model(guard = TRUE, cluster = "g"), model(guard = "ridge", weights = "w"),
    model(effect = "time")
  )
  for (data in list(whole, with_gaps(whole, 0.1))) {
    for (m in models) {
      fit <- fit_model(data, modifyList(m, list(options = list(interactive = 2, check = FALSE))))
      fixed <- unpenalised(fit, data, m)
      guides <- as.matrix(data[m$instruments %||% m$treatments])
      slopes <- literal_slopes(guides, fixed, data, weights_of(data, m), 2)
      expect_literal_pooled(fit, literal_pooled(fit, data, m, cbind(fixed, slopes)))
    }
  }
})

test_that("under CR1 and CR3 they are absorbed slopes", {
  set.seed(2)
  data <- unseen_data(20, 6, 3)
  for (vcov in c("CR1", "CR3")) {
    fit <- fit_model(data, model(method = "ols", interactive = 1, vcov = vcov))
    data$path <- fit$paths[data$t]
    expect_same_fit(fit, fit_model(data, model(method = "ols", absorb = ~ id[path], vcov = vcov)))
  }
})

test_that("the check tries two paths, with the fit's own residuals", {
  set.seed(3)
  data <- unseen_data(80, 6)
  for (guard in list(FALSE, "ridge")) {
    m <- model(weights = "w", guard = guard)
    fit <- expect_note(fit_panel(data, weights = w, guard = guard), "Use `interactive = 3`")
    own <- literal_pooled(fit, data, m)
    fixed <- unpenalised(fit, data, m)
    wider <- literal_pooled(
      fit, data, m, cbind(fixed, literal_slopes(data$d, fixed, data, data$w, 2))
    )
    test <- pooled_cr2(wider$weights - own$weights, own$design, own$residuals, data$id, data$w)
    expect_close(fit$check$interactive$estimate, wider$estimate, 1e-7)
    expect_close(fit$check$interactive$std.error, test$errors, 1e-7)
    expect_true(fit$check$interactive$differs)
  }
  mended <- fit_model(data, model(interactive = 3))
  expect_lt(abs(coef(mended) - 1), abs(coef(fit) - 1) / 2)
  expect_null(mended$check$interactive)
  expect_output(print(summary(mended)), "3 interactive effects")
})

test_that("paths that leave too little of the treatment are refused, and not checked", {
  set.seed(4)
  data <- transform(make_data(30, 6), d = as.numeric(id < 12 & t > 3))
  expect_null(fit_model(data)$check$interactive)
  expect_refusal(fit_model(data, model(interactive = 2, method = "factor")), "Lower `interactive`")
  expect_refusal(fit_model(data, model(interactive = 5)), "6 periods allow at most 4")
  expect_refusal(fit_model(data, model(interactive = 1, index = NULL)), "needs a panel")
})

test_that("a note gives the share of a treatment that the paths leave, if it is small", {
  set.seed(9)
  data <- transform(make_data(50, 20, 2), on = (id <= 10) * (t > 15))
  fit <- fit_model(data, model("on", interactive = 2, factors = 2, check = FALSE))
  narrow <- fit_model(data, model("on", factors = 2, check = FALSE))
  expect_close(fit$left_by_paths, sum(fit$partialled[, "on"]^2) / sum(narrow$partialled[, "on"]^2))
  expect_true("interactive_policy" %in% fit$notes$code)
  expect_output(print(summary(fit)), "leaves only")
  expect_false("interactive_policy" %in% fit_model(data, model(interactive = 2))$notes$code)
})
