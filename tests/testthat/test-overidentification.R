# The criterion of two-step efficient GMM at its minimum, with every other regressor as its own
# instrument. The second step's weights come from the residuals of two-stage least squares.
two_step_j <- function(y, d, z, others, w, cluster) {
  x <- cbind(d, others) * sqrt(w)
  z <- cbind(z, others) * sqrt(w)
  y <- y * sqrt(w)
  step <- function(weight) {
    reach <- crossprod(x, z) %*% weight
    drop(y - x %*% solve(reach %*% crossprod(z, x), reach %*% crossprod(z, y)))
  }
  weight <- solve(crossprod(rowsum(z * step(solve(crossprod(z))), cluster)))
  moments <- crossprod(z, step(weight))
  drop(crossprod(moments, weight %*% moments))
}

test_that("J is that of two-step GMM, with weights, clusters and several treatments", {
  set.seed(1)
  data <- make_data(120, 3, 5, groups = 60)
  data$row <- seq_len(nrow(data))
  instruments <- c("z1", "z2", "z3")
  models <- list(
    model("d", instruments, cluster = "row", index = NULL, method = "ols"),
    model(c("d", "d2"), instruments, "a1", "v", "g", index = NULL, factors = 1),
    model("d", c("z1", "z3"), weights = "w", effect = "time", factors = 2)
  )
  for (m in models) {
    fit <- fit_model(data, m)
    right <- two_step_j(
      data$y, as.matrix(data[m$treatments]), as.matrix(data[m$instruments]),
      unpenalised(fit, data, m), weights_of(data, m), cluster_of(data, m)
    )
    df <- length(m$instruments) - length(m$treatments)
    p_value <- pchisq(right, df, lower.tail = FALSE)
    found <- summary(fit)$overidentification
    expect_equal(found, list(statistic = right, df = df, p_value = p_value))
  }
  expect_output(print(summary(fit)), sprintf("Hansen's J.* %.2f on 1 degree", right))
})

test_that("a ridge's J has the pooled CR2 of its instruments' coefficients", {
  set.seed(2)
  data <- make_data(25, 4, 60)
  m <- model("d", c("z1", "z3"), weights = "w", guard = "ridge")
  fit <- fit_model(data, m)
  z <- as.matrix(data[m$instruments])
  reduced <- literal_pooled(fit, data, model(m$instruments, weights = "w"))
  residuals <- literal_pooled(fit, data, m)$residuals
  variance <- pooled_cr2(reduced$weights, reduced$design, residuals, data$id, data$w)$vcov
  criterion <- function(a) {
    moments <- crossprod(reduced$weights, data$y - a * data$d)
    drop(crossprod(moments, solve(variance, moments)))
  }
  expect_close(fit$overidentification$statistic, optimize(criterion, c(-9, 9))$objective, 1e-6)
})

test_that("there is no J without spare instruments, spare clusters or a variance of our own", {
  set.seed(3)
  data <- make_data(groups = 3)
  expect_null(summary(fit_model(data, model(instruments = "z1")))$overidentification)
  fit <- fit_model(data, model(instruments = c("z1", "z2", "z3")))
  expect_null(summary(fit, vcov = diag(1))$overidentification)
  few <- suppressMessages(summary(fit, vcov = ~g))
  expect_identical(few$overidentification$statistic, NaN)
  expect_output(print(few), "Hansen's J.*more clusters than instruments")
})
