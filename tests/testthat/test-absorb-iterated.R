# Workers who move among more firms than are factored at once. Each spends the first two years
# in neighbouring firms, so that all are linked and no row is alone in its group.
make_market <- function(firms = 2100, periods = 5, p = 6) {
  data <- make_data(firms, periods, p)
  data$firm <- ifelse(data$t <= 2, data$id + data$t, sample(firms, nrow(data), TRUE)) %% firms
  data$job <- sample(rep_len(seq_len(40), nrow(data)))
  data$y <- data$y + sin(data$firm)
  data
}

# The defining regression, with `firm` and `id` removed by a sparse factor of their dummies.
sparse_regression <- function(fit, data, others = NULL) {
  skip_if_not_installed("Matrix")
  data <- data[fit$rows, ]
  root <- sqrt(data$v)
  effects <- root * Matrix::sparse.model.matrix(~ factor(id) + factor(firm), data)
  terms <- by_period(cbind(1, fit$factors[as.character(data$id), , drop = FALSE]), data$t)
  terms <- terms[, seq_len(ncol(terms)) %% max(data$t) != 0]
  x <- root * cbind(data$y, data$d, terms, as.matrix(data[fit$selected]), others[fit$rows, ])
  factor <- Matrix::Cholesky(Matrix::crossprod(effects))
  x <- as.matrix(x - effects %*% Matrix::solve(factor, Matrix::crossprod(effects, x)))
  regression <- stats::lm.fit(x[, -1], x[, 1])
  list(
    estimate = regression$coefficients[1], residuals = regression$residuals / root,
    parameters = regression$rank + length(unique(data$firm))
  )
}

test_that("thousands of linked groups give the regression with their dummies, and its rank", {
  set.seed(1)
  data <- make_market()
  data <- data[data$t <= 2 | runif(nrow(data)) > 0.05, ]
  for (m in list(
    model(weights = "v", factors = 2, absorb = ~firm),
    model(weights = "v", factors = 1, absorb = ~ firm + job, check = FALSE),
    model(weights = "v", guard = 0.02, vcov = "CR1", absorb = ~firm, check = FALSE)
  )) {
    fit <- suppressWarnings(fit_model(data, m))
    jobs <- if ("job" %in% all.vars(m$options$absorb)) dummies(data$job)[, -1]
    expected <- sparse_regression(fit, data, jobs)
    expect_close(coef(fit), expected$estimate, 1e-10)
    expect_close(residuals(fit), expected$residuals, 1e-10)
    expect_equal(fit$inference$parameters, expected$parameters)
  }
})

test_that("they give fixest's estimate and error, on any number of threads", {
  set.seed(2)
  data <- make_market()
  data$x6 <- cos(data$firm) + data$id
  m <- model(method = "ols", weights = "v", absorb = ~firm, threads = 1)
  fit <- fit_model(data, m)
  expect_named(fit$dropped, "x6")
  m$options$threads <- 2
  expect_identical(residuals(fit_model(data, m)), residuals(fit))
  skip_if_not_installed("fixest")
  expected <- fixest::feols(
    y ~ d + x1 + x2 + x3 + x4 + x5 | id + t + firm, data,
    weights = ~v, cluster = ~id, fixef.tol = 1e-11
  )
  expect_close(coef(fit), coef(expected)[1])
  expect_close(vcov(fit), vcov(expected)[1, 1])
})

test_that("the ridge, the check and the bootstraps work with them", {
  set.seed(3)
  data <- make_market(p = 3)
  m <- model(weights = "v", guard = c(ridge = 0.01), vcov = "CR1", absorb = ~firm)
  fit <- fit_model(data, m)
  # So few controls need no shrinking.
  expected <- sparse_regression(replace(fit, "selected", list(x_names(data))), data)
  expect_close(coef(fit), expected$estimate, 1e-9)
  expect_false(is.na(fit$check$drifts))
  spread <- function(fit) sd(fit$bootstrap$draws) / sqrt(vcov(fit))
  expect_close(spread(score_bootstrap(fit, 199)), 1, 0.2)
  expect_close(spread(kstep_bootstrap(fit_model(data, model(absorb = ~firm)), 99)), 1, 0.3)
})

test_that("where leverage is too slow or too large, the note and the refusal name the cause", {
  set.seed(4)
  data <- make_market(6000, 3, 2)
  withr::local_options(factorlasso.max_memory = 2e8)
  fit <- function(...) fit_panel(data, absorb = ~firm, check = FALSE, guard = 0.001, ...)
  expect_note(try(fit(), silent = TRUE), "slow with 6,000 effects")
  expect_refusal(fit(), "CR2, with 6,0", "cross the clusters", "Use `vcov = \"CR1\"`")
  expect_refusal(kstep_bootstrap(fit(vcov = "CR1"), 9), "k-step", "Use `score_bootstrap()`")
})
