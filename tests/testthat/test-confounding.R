# The references are `lm.fit()` on dense columns, times the root of the weights.

left_of <- function(x, on) lm.fit(on, x)$residuals

partial_r2 <- function(x, given, more) {
  1 - sum(left_of(x, cbind(given, more))^2) / sum(left_of(x, given)^2)
}

# The defining regression's `y`, `d` and `others`, with a ridge's added rows. `named` holds the
# columns of the controls and `always` variables, and `pad()` makes one of any variable.
dense_design <- function(fit, data, m, d = as.matrix(data[m$treatments]), contrasts = NULL) {
  root <- sqrt(weights_of(data, m) / mean(weights_of(data, m)))
  shrunken <- if (isTRUE(fit$guard$penalty > 0)) setdiff(x_names(data), fit$selected)
  pad <- function(x) rbind(as.matrix(x) * root, matrix(0, length(shrunken), NCOL(x)))
  named <- pad(data[c(m$always, fit$selected)])
  if (length(shrunken)) {
    added <- diag(sqrt(fit$guard$penalty), length(shrunken))
    named <- cbind(named, rbind(standardised(data, m, shrunken) * root, added))
  }
  bare <- unpenalised(replace(fit, "selected", list(NULL)), data, replace(m, "always", list(NULL)))
  slopes <- if (length(fit$paths)) by_period(fit$paths[data$t, , drop = FALSE], data$id)
  fixed <- pad(cbind(bare, slopes, contrasts))
  list(y = pad(data$y), d = pad(d), fixed = fixed, named = named, pad = pad)
}

# Adding `omitted` moves each estimate by exactly the bound.
expect_attained <- function(fit, design, omitted) {
  result <- confounding_sensitivity(fit)
  z <- design$pad(omitted)
  others <- cbind(design$fixed, design$named)
  long <- lm.fit(cbind(design$d, z, others), design$y)$coefficients[seq_along(coef(fit))]
  a <- partial_r2(design$y, cbind(design$d, others), z)
  b <- vapply(seq_along(long), function(k) {
    partial_r2(design$d[, k], cbind(design$d[, -k], others), z)
  }, 0)
  expect_close(result$scale * sqrt(a * b / (1 - b)), abs(long - coef(fit)), 1e-6)
  value <- result$robustness_value
  expect_close(result$scale * value / sqrt(1 - value), abs(coef(fit)))
}

# Builds a variable that is `k` times as strong as the `group` and unrelated to the regressors, in
# the direction that does most harm, and measures it.
expect_benchmark <- function(fit, design, data, group, k = 1.5) {
  row <- confounding_sensitivity(fit, list(group), k, parm = 1)$bounds
  held <- colnames(design$named) %in% group
  d <- design$d[, 1]
  without <- cbind(design$d[, -1], design$fixed, design$named[, !held])
  with <- cbind(without, design$named[, held])
  own <- design$pad(data[group])
  unit <- function(x) x / sqrt(sum(x^2))
  axes <- cbind(unit(left_of(d, with)), unit(left_of(design$y, cbind(d, with))))
  axes <- cbind(axes, unit(left_of(rnorm(length(d)), cbind(with, axes))))
  b <- row$r2_treatment
  strengths <- vapply(c(-1, 1), function(sign) {
    z <- axes %*% c(sqrt(b), sqrt(1 - b) * c(sign * sqrt(row$r2_outcome), sqrt(1 - row$r2_outcome)))
    c(partial_r2(d, without, z), partial_r2(design$y, cbind(d, without), z))
  }, c(0, 0))
  expect_close(strengths[1, 1], k * partial_r2(d, without, own), 1e-6)
  target <- k * partial_r2(design$y, cbind(d, without), own)
  # With several columns held, the formula is an upper bound.
  if (sum(held) > 1) expect_gt(min(strengths[2, ]), target * (1 - 1e-6))
  if (sum(held) < 2) expect_close(min(strengths[2, ]), target, 1e-6)
}

test_that("a variable that was really omitted attains the bound, in every kind of fit", {
  set.seed(1)
  whole <- make_grouped_data(n = 20, periods = 6, p = 70)
  models <- list(
    model(), model(c("d", "d2"), always = "a2", weights = "v", cluster = "g"),
    model(absorb = ~job, always = c("a2", "z1"), weights = "w"), model(guard = TRUE),
    model(effect = "none", always = "a2"), model(interactive = 2, always = "a2"),
    model(guard = "ridge"), model(c("d", "d2"), guard = "ridge", always = "a2", weights = "v"),
    model(guard = "ridge", interactive = 1, absorb = ~shift)
  )
  for (k in seq_along(models)) {
    m <- models[[k]]
    data <- if (k %in% c(2, 8)) with_gaps(whole, 0.1) else whole
    fit <- fit_model(data, m)
    if (identical(m$options$guard, "ridge")) expect_gt(fit$guard$penalty, 0)
    design <- dense_design(fit, data, m)
    expect_attained(fit, design, data$a1)
    inside <- c(m$always, fit$selected)
    outside <- setdiff(x_names(data), inside)
    groups <- list(inside[1], outside[1], c(inside[1], outside[2]), utils::head(outside, 3))
    for (group in Filter(Negate(anyNA), groups)) expect_benchmark(fit, design, data, group, 0.4)
  }
})

test_that("the bound is attained for staggered adoption", {
  set.seed(2)
  data <- adopting_data(n = 21, p = 70)
  for (guard in list(FALSE, "ridge")) {
    m <- model("staggered(adopted, by = 'cohort')", always = "a2", weights = "w", guard = guard)
    fit <- fit_model(data, m)
    cells <- literal_cells(data, ifelse(data$on == 1, data$adopted, NA), data$on == 1, data$w)
    design <- dense_design(fit, data, m, cells$d, cells$contrasts)
    expect_attained(fit, design, data$a1)
    for (group in c("a2", "x70")) expect_benchmark(fit, design, data, group)
  }
  m$treatments <- "staggered(adopted, impute = TRUE)"
  fit <- fit_model(data, m)
  d <- cbind(data$on)
  contrasts <- round(lm.wfit(d, diag(nrow(data))[, data$on == 1], data$w)$residuals, 13)
  design <- dense_design(fit, data, m, d, contrasts)
  expect_attained(fit, design, data$a1)
  for (group in c("a2", "x70")) expect_benchmark(fit, design, data, group, 0.4)
})

test_that("robustness values and benchmarks are Cinelli and Hazlett's", {
  set.seed(3)
  data <- make_data(200, 1, 6)
  data$kind <- factor(sample(3, 200, TRUE))
  fit <- factor_lasso(y ~ d, data, ~ x1 + x2 + x3, always = ~ a2 + kind, method = "ols",
                      weights = v)
  result <- confounding_sensitivity(fit, list("x2", ~kind, both = c("a2", "x3")), c(0.5, 1))
  outcome <- lm(y ~ d + x1 + x2 + x3 + a2 + kind, data, weights = v)
  treatment <- update(outcome, d ~ . - d)
  f <- abs(coef(summary(outcome))["d", "t value"]) / sqrt(outcome$df.residual)
  value <- function(f) (sqrt(f^4 + 4 * f^2) - f^2) / 2
  expect_close(result$robustness_value, value(f))
  expect_close(result$robustness_value_significance, value(f * confint(fit)[1] / coef(fit)))
  wider <- confounding_sensitivity(fit, level = 0.99, vcov = ~g)
  low <- suppressMessages(confint(fit, level = 0.99, vcov = ~g))[1]
  expect_close(wider$robustness_value_significance, value(f * low / coef(fit)))

  k <- c(0.5, 1)
  for (name in c("x2", "kind", "both")) {
    less <- paste(". ~ . -", if (name == "both") "a2 - x3" else name)
    r2 <- function(full) 1 - deviance(full) / deviance(update(full, less))
    r_d <- r2(treatment)
    r_y <- r2(outcome)
    b <- k * r_d / (1 - r_d)
    related <- k * r_d^2 / ((1 - k * r_d) * (1 - r_d))
    a <- ((sqrt(k) + sqrt(related)) / sqrt(1 - related))^2 * r_y / (1 - r_y)
    rows <- result$bounds[result$bounds$benchmark == name, ]
    expect_close(rows[["r2_treatment"]], b)
    expect_close(rows[["r2_outcome"]], a)
    margin <- (coef(fit) - confint(fit)[1]) * pmax(sqrt((1 - a) / (1 - b)), 1)
    expect_close(rows$conf.low, coef(fit) - coef(fit) / f * sqrt(a * b / (1 - b)) - margin)
  }
})

test_that("the interval widens as that of the regression with the omitted variable does", {
  set.seed(7)
  data <- make_data(300, 1, 12)
  data[c("d", "y")] <- data[c("d", "y")] + 3 * data$x12
  wide <- fit_model(data, model(index = NULL, method = "factor", factors = 0), c("x1", "x12"))
  short <- lm(y ~ d, data)
  row <- confounding_sensitivity(wide, "x12", 1, vcov = vcov(short))$bounds
  long <- lm(y ~ d + x12, data)
  expect_gt(row$r2_treatment, row$r2_outcome + 0.2)
  ratio <- sqrt(vcov(long)[2, 2] * long$df.residual / vcov(short)[2, 2] / short$df.residual)
  expect_close(row$conf.high - row$estimate, ratio * sqrt(vcov(short)[2, 2]) * qt(0.975, wide$df))
})

test_that("a cross-section's unshrunken ridge has the benchmarks of least squares", {
  set.seed(8)
  data <- make_data(200, 1, 10)
  ridge <- fit_model(data, model(index = NULL, guard = "ridge"))
  ols <- fit_model(data, model(index = NULL, method = "ols"))
  expect_equal(ridge$guard$penalty, 0)
  bounds <- function(fit) confounding_sensitivity(fit, x_names(data), 1, vcov = vcov(ols))$bounds
  expect_equal(bounds(ridge)[1:7], bounds(ols)[1:7])
})

test_that("a control that was not selected moves the estimate as adding it would", {
  set.seed(4)
  data <- transform(make_data(), y = -y)
  fit <- fit_model(data)
  name <- setdiff(x_names(data), fit$selected)[1]
  added <- defining_regression(fit, data, model(always = name))
  row <- confounding_sensitivity(fit, name, 1)$bounds
  expect_close(row$bias, abs(coef(added)[1] - coef(fit)))
  expect_close(row$estimate, coef(fit) + row$bias)
})

test_that("what cannot be bounded is refused", {
  set.seed(5)
  data <- transform(make_data(), fixed = id, twin = 2 * a1)
  fit <- fit_model(data, model(always = c("fixed", "a1", "twin", "a2")), c(x_names(data), "a2"))
  alone <- fit_model(data, model(always = c("a1", "a2")))
  expect_equal(confounding_sensitivity(fit, "a2"), confounding_sensitivity(alone, "a2"))
  expect_refusal(confounding_sensitivity(fit, "X1"), "`X1` is not among", "Did you mean `x1`")
  expect_refusal(confounding_sensitivity(fit, "d"), "`d` is not among")
  expect_refusal(confounding_sensitivity(fit, NA_character_), "`NA` is not among")
  expect_refusal(confounding_sensitivity(fit, "fixed"), "absorbed by the fixed effects")
  expect_refusal(confounding_sensitivity(fit, "twin"), "leave nothing of the benchmark `twin`")
  expect_refusal(confounding_sensitivity(fit, list(NULL)), "empty")
  expect_refusal(confounding_sensitivity(fit, 1), "`benchmark` must be")
  expect_refusal(confounding_sensitivity(fit, "x1", c(1, 0)), "`multiples` must be positive")
  instrumented <- fit_model(data, model(instruments = "z1"))
  expect_refusal(confounding_sensitivity(instrumented), "reduced form")
})

test_that("it prints a sentence and plots, also for several effects and impossible multiples", {
  set.seed(6)
  withr::local_pdf(NULL)
  data <- make_data()
  one <- confounding_sensitivity(fit_model(data, model(always = "a1")), "a1", c(1, 500))
  expect_identical(is.na(one$bounds$estimate), c(FALSE, TRUE))
  text <- paste(capture.output(one), collapse = " ")
  expect_match(text, sprintf("explain %.1f%% of the remaining", 100 * one$robustness_value))
  expect_match(text, "no bound")
  expect_silent(plot(one, xlim = c(0, 0.5)))
  several <- confounding_sensitivity(fit_model(data, model(c("d", "d2"))))
  expect_identical(nrow(several$bounds), 0L)
  expect_output(print(several), "Interval to 0")
  expect_silent(plot(several, "d2"))
})

test_that("saved fits get the answers of new ones", {
  saved <- readRDS(test_path("fixtures", "fit-0.2.0.rds"))
  new <- suppressMessages(eval(saved$fits$events$call, list(data = saved$data)))
  ask <- function(fit) confounding_sensitivity(fit, c("a1", "x1"))
  expect_equal(ask(saved$fits$events), ask(new))
  expect_refusal(ask(readRDS(test_path("fixtures", "fit-format-1.rds"))$fit), "instruments")
})
