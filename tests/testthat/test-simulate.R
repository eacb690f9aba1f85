r_squared <- function(y, x) 1 - sum(residual_of(y, x)^2) / sum((y - mean(y))^2)

# The R-squared of an equation's confounders, and the factors' share of it.
confounding <- function(y, terms, u) {
  whole <- r_squared(y, cbind(1, terms, u))
  c(whole, r_squared(y, cbind(1, terms)) / whole)
}

test_that("the panel has the paper's R-squared, shares and correlations", {
  set.seed(1)
  data <- simulate_panel(20000, 4, 12, share_y = 0.25, share_d = 0.75)
  expect_named(data, c("id", "t", "y", "d", paste0("x", 1:12)))
  # The effects depend on the design seed and not on the sample, so a second sample cancels them.
  other <- simulate_panel(20000, 4, 12, share_y = 0.25, share_d = 0.75)
  change <- as.matrix(data[-(1:2)] - other[-(1:2)])
  terms <- by_period((attr(data, "factors") - attr(other, "factors"))[data$id, ], data$t)
  u <- residual_of(change[, -(1:2)], terms)
  expect_close(mean(apply(change[, -(1:2)], 2, r_squared, terms)), 0.5, 0.02)
  expect_close(cor(u), 0.7^abs(outer(1:12, 1:12, "-")), 0.02)
  expect_close(confounding(change[, "d"], terms, u), c(0.7, 0.75), 0.02)
  expect_close(confounding(change[, "y"] - change[, "d"], terms, u), c(0.7, 0.25), 0.02)
  theta <- coefficients_of(change[, "y"] - change[, "d"], cbind(u, terms))[1:12]
  expect_close(theta / theta[1], 1 / (1:12)^2, 0.02)
  expect_gt(var(tapply(data$x1 + other$x1, data$id, mean)), 4)
})

test_that("the IV design has the paper's R-squared, shares and endogeneity", {
  set.seed(2)
  data <- simulate_iv(1e5, 12, share_y = 1, share_d = 0.25)
  expect_named(data, c("y", "d", "z", paste0("x", 1:12)))
  f <- attr(data, "factors")
  x <- as.matrix(data[-(1:3)])
  equations <- with(data, cbind(y - d, d - sqrt(1 / 3) * z, z))
  expect_close(apply(equations, 2, confounding, f, x), rbind(0.7, c(1, 0.25, 0.5)), 0.02)
  expect_close(mean(apply(x, 2, r_squared, cbind(1, f))), 0.5, 0.02)
  errors <- residual_of(equations, cbind(1, f, x))
  expect_close(cov(errors), c(1, 0.8, 0, 0.8, 1, 0, 0, 0, 1), 0.02)
  oracle <- attr(data, "oracle")
  expect_close(cor(oracle$y - data$d, errors[, 1]), 1, 1e-3)
  expect_close(cor(oracle$z, errors[, 3]), 1, 1e-3)
})

test_that("R's generator drives the sample and `design_seed` the design", {
  draw <- function(seed, ...) withr::with_seed(seed, simulate_panel(5, 3, 4, ...))
  expect_identical(draw(1), draw(1))
  expect_false(identical(attr(draw(1), "factors"), attr(draw(2), "factors")))
  expect_identical(attr(draw(1), "factors"), attr(draw(1, design_seed = 2), "factors"))
  expect_false(identical(draw(1)$x1, draw(1, design_seed = 2)$x1))
  expect_refusal(simulate_iv(share_y = 50), "`share_y`")
})
