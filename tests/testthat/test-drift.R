expect_literal_check <- function(data, m, share = 0) {
  fit <- fit_model(data, modifyList(m, list(options = list(guard = share))))
  far <- if (share > 0) 2 * share else 0.2
  usual <- fit_model(data, m)$n_factors
  own <- literal_guard(data, m, fit$n_factors, share)
  wider <- list(
    literal_guard(data, m, fit$n_factors + 3, share, 5),
    literal_guard(data, m, max(usual, literal_guard_factors(data, m, far)), far)
  )
  estimates <- unlist(lapply(wider, `[[`, "alpha"))
  tests <- lapply(wider, literal_drift, fit = own)
  errors <- unlist(lapply(tests, `[[`, "errors"))
  p_values <- 2 * pt(-abs(estimates - own$alpha) / errors, unlist(lapply(tests, `[[`, "df")))
  expect_close(fit$check$wider$estimate, estimates)
  expect_close(fit$check$wider$std.error, errors)
  expect_close(fit$check$wider$p.value, p_values, 1e-6)
  expect_identical(fit$check$drifts, any(p_values < 0.01 / length(coef(fit))))
}

test_that("the check equals its transcription", {
  set.seed(1)
  data <- make_data(40, 4, 30)
  expect_literal_check(data, model())
  expect_literal_check(data, model(c("d", "d2"), weights = "w", cluster = "g", always = "a1"))
  expect_literal_check(data, model("d", c("z1", "z3")), 0.1)
  expect_literal_check(make_data(80, 1, 50), model(index = NULL))
  expect_literal_check(dominated_data(), model())
})

test_that("the check changes no estimate, draws no random number, and its far fit is the guard", {
  set.seed(2)
  for (data in list(make_data(200, 3, 80), with_gaps(make_data(40, 5, 20)))) {
    seed <- .Random.seed
    checked <- fit_model(data)
    expect_identical(.Random.seed, seed)
    plain <- fit_model(data, model(check = FALSE))
    expect_null(plain$check)
    same <- c("coefficients", "vcov", "factors", "eigenvalues", "penalty", "residuals")
    expect_identical(checked[same], plain[same])
    expect_close(checked$check$wider$estimate[2], coef(fit_model(data, model(guard = TRUE))))
  }
})

test_that("a drift is told, with its size and its remedy", {
  set.seed(3)
  data <- dominated_data()
  fit <- expect_note(fit_panel(data), "Use `guard = \"ridge\"`")
  expect_true(fit$check$drifts)
  expect_output(print(fit), sprintf("drifts out of its 95%% interval, from %.3f", coef(fit)))
  expect_output(print(summary(fit)), "Drift +drifts from")
  guarded <- expect_silent(fit_panel(data, guard = TRUE))
  expect_lt(abs(coef(guarded) - 1), abs(coef(fit) - 1) / 2)
})

test_that("a sound fit is quiet, and its summary still gives the verdict", {
  set.seed(4)
  fit <- expect_silent(factor_lasso(y ~ d, simulate_panel(), ~., c("id", "t")))
  expect_false(any(grepl("drift", capture.output(fit))))
  expect_match(tail(capture.output(summary(fit)), 1), "^Drift +none found")
})

test_that("where no wider fit is possible, or none has room, the fit is not checked", {
  set.seed(5)
  tiny <- make_data(8, 1, 12)
  fit <- fit_model(tiny, model(index = NULL, factors = 1, tuning = list(c0 = 100)))
  expect_identical(fit$check$drifts, NA)
  expect_output(print(summary(fit)), "not checked")
  expect_output(print(summary(fit_model(make_data(), model(check = FALSE)))), "not checked")
  ols <- expect_note(fit_panel(make_data(), method = "ols", check = TRUE), "no drift check")
  expect_null(ols$check)

  wide <- make_data(60, 6, 300)
  verdict <- function(limit) {
    withr::local_options(factorlasso.max_memory = limit)
    skipped <- function() any(grepl("memory", capture.output(summary(fit_model(wide)))))
    tryCatch(format(skipped()), factorlasso_error_memory = \(e) "refused")
  }
  expect_identical(unique(vapply(5e5 * 1.2^(0:15), verdict, "")), c("refused", "TRUE", "FALSE"))
})

test_that("the verdict follows the p-values, however large the drift and whatever the clusters", {
  set.seed(6)
  for (n in c(12, 25, 120, 190, 195, 200, 260)) {
    wider <- fit_model(dominated_data(n))$check$wider
    expect_identical(wider$drifts, wider$p.value < 0.01)
  }
  expect_true(all(wider$drifts))
})

test_that("the check is quiet on pure noise, with very unequal weights and two-way clusters too", {
  set.seed(7)
  data <- transform(make_data(48, 6, 30), pop = state.x77[id, "Population"])
  fires <- replicate(60, {
    noise <- transform(data, y = rnorm(288), d = rnorm(288))
    vapply(list(NULL, c("id", "t")), function(cluster) {
      fit_model(noise, model(weights = "pop", cluster = cluster))$check$drifts
    }, TRUE)
  })
  expect_lte(max(rowSums(fires)), 4)
})

test_that("a move out of the interval that the test cannot tell from noise is called unclear", {
  set.seed(1)
  data <- simulate_panel(40, 5, 30)
  fit <- suppressMessages(factor_lasso(y ~ d, data, ~., c("id", "t")))
  expect_output(print(summary(fit)), "Drift +none found")
  far <- 2 * diff(range(confint(fit)))
  fit$check$wider[c("estimate", "difference")] <- list(coef(fit) + far, far)
  expect_output(print(summary(fit)), "Drift +unclear")
})

test_that("the comparison by cohort and period keeps to the memory limit, and the others run", {
  set.seed(8)
  data <- make_data(40, 120, 5)
  data$d <- as.numeric(data$id <= 30 & data$t >= 4 * data$id)
  expect_length(fit_model(data)$check$staggered, 4)
  fit <- withr::with_options(list(factorlasso.max_memory = 6e6), fit_model(data))
  expect_null(fit$check$staggered)
  expect_identical(fit$check$wider$comparison, c("near", "far"))
  expect_true("check_skipped" %in% fit$notes$code)
})

test_that("a guard of over a quarter still has its far comparison", {
  set.seed(1)
  fit <- fit_model(make_data(40, 5, 60), model(guard = c(ridge = 0.3)))
  expect_identical(fit$check$wider$comparison, c("near", "far"))
})
