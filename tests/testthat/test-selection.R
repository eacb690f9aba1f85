test_that("the lasso meets its optimality conditions, also among collinear controls", {
  set.seed(1)
  collinear <- make_data(40, 4, 15)
  for (j in 1:15) {
    collinear[[paste0("x", 15 + j)]] <- collinear[[paste0("x", j)]] + 1e-3 * rnorm(160)
  }
  for (data in list(make_data(), make_data(30, 3, 100), collinear)) {
    m <- model(weights = "w", always = "a1", tuning = factor_lasso_tuning(c0 = 0.7))
    fit <- fit_model(data, m)
    s <- literal_sample(data, m)
    fixed <- cbind(factor_terms(fit$factors * s$unit_root, s), s$always)
    u <- residual_of(s$x, fixed)
    for (k in 1:2) {
      gamma <- fit$penalty$coefficients[, k]
      residual <- residual_of(s$responses[, k], fixed) - u %*% gamma
      gradient <- 2 * drop(crossprod(u, residual)) / nrow(u)
      ratio <- gradient / (fit$penalty$level * fit$penalty$loadings[, k])
      expect_close(ratio[gamma != 0], sign(gamma[gamma != 0]))
      expect_lt(max(abs(ratio)), 1 + 1e-8)
    }
  }
})

test_that("the lasso converges when a small penalty lets in more controls than their rank", {
  set.seed(1)
  x <- matrix(rnorm(100 * 40), 100) %*% matrix(rnorm(40 * 600), 40)
  colnames(x) <- paste0("x", 1:600)
  data <- data.frame(d = x[, 1] / 6 + rnorm(100), y = rowMeans(x[, 1:50]) + rnorm(100))
  tuning <- factor_lasso_tuning(c0 = 1e-3)
  fit <- suppressMessages(factor_lasso(y ~ d, data, x, factors = 0, tuning = tuning, check = FALSE))
  expect_true(fit$converged[["lasso"]])
  u <- scale(x) * sqrt(100 / 99)
  gamma <- fit$penalty$coefficients[, "y"]
  gradient <- 2 * drop(crossprod(u, data$y - u %*% gamma)) / 100
  ratio <- gradient / (fit$penalty$level * fit$penalty$loadings[, "y"])
  expect_close(ratio[gamma != 0], sign(gamma[gamma != 0]), 1e-6)
  expect_lt(max(abs(ratio)), 1 + 1e-6)
  expect_lte(sum(gamma != 0), 40)
})

test_that("the penalty is the paper's and the solution is glmnet's", {
  skip_if_not_installed("glmnet")
  set.seed(2)
  data <- make_data(50, 4, 30)
  m <- model(cluster = "g")
  fit <- fit_model(data, m)
  literal <- literal_fit(data, m, fit$n_factors)
  expect_close(fit$penalty$level, 2.2 / sqrt(200) * qnorm(1 - 0.1 / log(10) / 60))
  expect_close(fit$penalty$loadings[, "y"], literal$lassos[[1]]$loadings)
  penalty <- fit$penalty$level * fit$penalty$loadings[, "y"]
  # glmnet 5 takes its tolerance in `control`.
  tight <- list(thresh = 1e-20)
  if ("control" %in% names(formals(glmnet::glmnet))) tight <- list(control = tight)
  reference <- rlang::exec(
    glmnet::glmnet,
    residual_of(literal$x, literal$terms), residual_of(literal$responses[, 1], literal$terms),
    lambda = mean(penalty) / 2, penalty.factor = penalty, standardize = FALSE, intercept = FALSE,
    !!!tight
  )
  expect_close(fit$penalty$coefficients[, "y"], reference$beta[, 1], 1e-7)
})

test_that("tuning reaches the penalty", {
  set.seed(3)
  fit <- fit_panel(make_data(), tuning = factor_lasso_tuning(c0 = 2, q = 0.05, max_rounds = 1))
  expect_close(fit$penalty$level, 4 / sqrt(120) * qnorm(1 - 0.05 / 24))
  expect_equal(fit$penalty$rounds, c(y = 1, d = 1))
  expect_setequal(fit$selected, unlist(fit$selected_for))
})

test_that("duplicate and collinear controls do no harm", {
  set.seed(4)
  data <- transform(make_data(60), x13 = x1, x14 = -2 * x2, x15 = x1 + x2, x16 = x1 - x3)
  for (method in c("factor_lasso", "ols")) {
    fit <- expect_silent(fit_panel(data, method = method, bootstrap = 20))
    expect_defining_property(fit, data, model())
  }
})

test_that("no result depends on the units of the outcome or the treatment", {
  set.seed(5)
  data <- make_data(50)
  multipliers <- mammen(50, 5)
  fit <- kstep_bootstrap(fit_panel(data), multipliers = multipliers)
  for (unit in c(1e-12, 1e12)) {
    scaled <- fit_panel(transform(data, y = y * unit, d = d / unit))
    expect_identical(scaled$selected, fit$selected)
    draws <- kstep_bootstrap(scaled, multipliers = multipliers)$bootstrap$draws
    expect_close(draws / unit^2, fit$bootstrap$draws)
  }
})
