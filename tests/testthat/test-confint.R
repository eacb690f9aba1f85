set.seed(1)
data <- transform(make_data(60), d3 = rnorm(240))
fit <- fit_panel(data, formula = y ~ d + d2 + d3, bootstrap = 199)
std_error <- sqrt(diag(vcov(fit)))
distance <- abs(sweep(fit$bootstrap$draws, 2, coef(fit)))
studentized <- distance / fit$bootstrap$std_errors

expect_radius <- function(bounds, radius) expect_close(bounds, coef(fit) + outer(radius, c(-1, 1)))

test_that("intervals follow their definitions", {
  expect_radius(confint(fit, level = 0.9), qt(0.95, 59) * std_error)
  expect_radius(confint(fit, type = "bootstrap"), apply(distance, 2, sort)[190, ])
  expect_radius(confint(fit, level = 0.551, type = "bootstrap"), apply(distance, 2, sort)[111, ])
  expect_radius(confint(fit, level = 0.55, type = "bootstrap"), apply(distance, 2, sort)[110, ])
  expect_radius(confint(fit, type = "studentized"), apply(studentized, 2, sort)[190, ] * std_error)
  expect_identical(dimnames(confint(fit, 2)), dimnames(confint(lm(y ~ d2, data), "d2")))
})

test_that("simultaneous intervals use the largest t statistic", {
  largest <- function(x) sort(apply(x, 1, max))[190] * std_error
  expect_radius(confint(fit, type = "studentized", joint = TRUE), largest(studentized))
  expect_radius(
    confint(fit, type = "bootstrap", joint = TRUE), largest(sweep(distance, 2, std_error, "/"))
  )
  independent <- modifyList(fit, list(vcov = diag(std_error^2), df = rep(Inf, 3)))
  expect_close(
    diff(confint(independent, joint = TRUE)[1, ]) / 2 / std_error[1], qnorm((1 + 0.95^(1 / 3)) / 2),
    0.005
  )
  expect_identical(confint(fit, "d", joint = TRUE), confint(fit, "d"))
})

test_that("p-values count the draws, and the adjusted ones step down", {
  expect_equal(
    tidy(fit, type = "bootstrap")$p.value,
    unname(1 + colSums(sweep(distance, 2, abs(coef(fit)), ">="))) / 200
  )
  observed <- abs(coef(fit)) / std_error
  order <- order(observed, decreasing = TRUE)
  steps <- vapply(1:3, function(k) {
    (1 + sum(apply(studentized[, order[k:3], drop = FALSE], 1, max) >= observed[order[k]])) / 200
  }, 0)
  expect_equal(tidy(fit, type = "studentized")$adj.p.value[order], cummax(steps))
})

test_that("what cannot be computed is explained", {
  plain <- fit_panel(data)
  expect_refusal(confint(plain, type = "bootstrap"), "kstep_bootstrap")
  expect_refusal(confint(plain, type = "anderson_rubin"), "`instruments`")
  expect_refusal(confint(plain, "x1"), "`parm`")
  expect_refusal(confint(plain, level = 95), "`level`")
  expect_refusal(confint(plain, method = "bootstrap"), "`method`")
  expect_warning(confint(kstep_bootstrap(plain, 18), type = "bootstrap"), "needs 19 replicates")
})

test_that("the Anderson-Rubin set equals a grid inversion in each of its shapes", {
  shapes <- character()
  for (seed in 1:40) {
    set.seed(seed)
    data <- make_data(50, 3, 6, groups = 25)
    data$weak <- rnorm(150) + 0.03 * data$d
    data$invalid <- data$z3 + data$y - data$d
    instruments <- list("z1", "weak", c("z1", "z3"), c("z1", "invalid"), c("weak", "z2"))
    m <- model("d", instruments[[seed %% 5 + 1]], weights = "w", cluster = "g")
    fit <- fit_model(data, m)
    root <- sqrt(data$w)
    others <- root * defining_controls(fit, data, m)
    e <- residual_of(root * as.matrix(data[c("y", "d", m$instruments)]), others)
    statistic <- function(alpha) {
      scores <- rowsum(e[, -(1:2), drop = FALSE] * (e[, 1] - alpha * e[, 2]), data$g)
      drop(colSums(scores) %*% solve(crossprod(scores), colSums(scores)))
    }
    critical <- qchisq(0.9, length(m$instruments))
    set <- confint(fit, level = 0.9, type = "anderson_rubin")
    grid <- tan(seq(-1.57, 1.57, length.out = 300))
    inside <- vapply(grid, function(alpha) any(set[, 1] <= alpha & alpha <= set[, 2]), TRUE)
    expect_identical(inside, vapply(grid, statistic, 0) <= critical)
    for (end in set[is.finite(set)]) expect_close(statistic(end), critical)
    shapes <- c(shapes, sprintf("%d pieces, %d open ends", nrow(set), sum(is.infinite(set))))
  }
  expect_true(all(sprintf("%d pieces, %d open ends", c(1, 2, 1, 0), c(0, 2, 2, 0)) %in% shapes))
})

test_that("each treatment's own degrees of freedom reach every interval and test", {
  data$rare <- as.double(data$id <= 4 & data$t > 2)
  fit <- fit_model(data, model(c("d", "rare"), vcov = "CR2"))
  std_error <- sqrt(diag(vcov(fit)))
  expect_gt(fit$df[["d"]], 4 * fit$df[["rare"]])
  expect_close(confint(fit)[, 2] - coef(fit), qt(0.975, fit$df) * std_error)
  expect_close(coef(summary(fit))[, 4], 2 * pt(-abs(coef(fit)) / std_error, fit$df))
  tails <- pt((coef(fit) - confint(fit, joint = TRUE)[, 2]) / std_error, fit$df)
  expect_close(tails, rep((1 - sqrt(0.95)) / 2, 2), 0.03)
  expect_output(print(summary(fit)), sprintf("df .*%.1f.*Satterthwaite", fit$df[["rare"]]))
})
