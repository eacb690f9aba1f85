set.seed(1)
data <- make_data(n = 40, periods = 6)
xs <- x_names(data)

with_missing <- function(data, share = 0.05) {
  incomplete <- function(x) replace(x, runif(length(x)) < share, NA)
  data[x_names(data)] <- lapply(data[x_names(data)], incomplete)
  data
}

fit_filled <- function(data, ...) suppressMessages(fit_panel(data, ..., na_controls = "fill"))

controls_of <- function(fit) block_values(fit$inputs$controls, fit$rows)

incomplete <- with_missing(data)

test_that("a filled fit is the fit to the filled controls, which keep their observed values", {
  fit <- expect_note(
    fit_panel(incomplete, na_controls = "fill"),
    sprintf("filled %d missing values in 12 controls", sum(is.na(incomplete)))
  )
  filled <- controls_of(fit)
  seen <- !is.na(incomplete[xs])
  expect_identical(filled[seen], as.matrix(incomplete[xs])[seen])
  expect_equal(fit$inputs$missing_values$filled, colSums(!seen))
  complete <- suppressMessages(fit_panel(data, filled))
  expect_same_fit(fit, complete, 1e-12)
  draws <- function(fit) withr::with_seed(1, kstep_bootstrap(fit, 9)$bootstrap$draws)
  expect_equal(draws(fit), draws(complete))
  expect_output(print(summary(fit)), "filled [0-9]+ missing values in 12 controls")
  untouched <- fit_filled(data)
  expect_null(untouched$inputs$missing_values)
  expect_identical(coef(untouched), coef(suppressMessages(fit_panel(data))))
})

test_that("a fill depends on the controls alone, and not on their units, order or form", {
  incomplete <- with_gaps(incomplete)
  expected <- controls_of(fit_filled(incomplete, threads = 1))
  expect_identical(controls_of(fit_filled(incomplete, threads = 2)), expected)
  other <- fit_filled(incomplete, formula = a1 ~ d2, weights = v, always = ~z1)
  expect_identical(controls_of(other), expected)
  expect_identical(controls_of(fit_filled(incomplete, as.matrix(incomplete[xs]))), expected)
  order <- sample(nrow(incomplete))
  expect_identical(controls_of(fit_filled(incomplete[order, ])), expected[order, ])
  expect_close(controls_of(fit_filled(incomplete, rev(xs)))[, xs], expected)
  units <- 10^seq(-150, 180, by = 30) * c(1, -1)
  incomplete[xs] <- Map(function(x, unit) (x + 7) * unit, incomplete[xs], units)
  expect_close(sweep(controls_of(fit_filled(incomplete)), 2, units, "/") - 7, expected)
})

test_that("a cross-section's fill does not depend on the order of its rows", {
  incomplete <- with_missing(make_data(n = 150, periods = 1, p = 30))
  filled <- function(data) {
    fit <- suppressMessages(factor_lasso(y ~ d, data, x_names(data), na_controls = "fill"))
    controls_of(fit)
  }
  expect_close(filled(incomplete[150:1, ])[150:1, ], filled(incomplete), 1e-6)
})

test_that("a fill is nearly as good as the true conditional mean", {
  # Given its two neighbours, a link of this chain has variance (1 - 0.8^2) / (1 + 0.8^2).
  chain <- function(rows, links) {
    x <- matrix(rnorm(rows * links), rows)
    for (j in 2:links) x[, j] <- 0.8 * x[, j - 1] + 0.6 * x[, j]
    x
  }
  error <- function(truth, panel, absent = runif(length(truth)) < 0.02) {
    filled <- controls_of(fit_filled(panel, replace(truth, absent, NA), factors = 1))
    mean((filled - truth)[absent]^2) / (0.36 / 1.64)
  }
  panel <- make_data(n = 30, periods = 12)
  effects <- 3 * rnorm(30)[panel$id] + panel$t
  expect_lt(error(chain(360, 500) + effects, panel), 1.35)
  persistent <- replicate(60, c(t(chain(30, 12)))) + effects
  expect_lt(error(persistent, panel), 1.5)
  years <- outer(panel$t, sample(2:11, 60, replace = TRUE), "==")
  expect_lt(error(persistent, panel, years), 1.5)
  # Here the best prediction leaves the noise, and the effects alone would leave ten times that.
  factor <- rnorm(30)[panel$id] * matrix(rnorm(12 * 60), 12)[panel$t, ]
  expect_lt(error(sqrt(0.36 / 1.64) * (3 * factor + rnorm(360 * 60)), panel), 1.5)
})

test_that("what the effects absorb stays absorbed, and dummies stay between 0 and 1", {
  more <- transform(data, x13 = id^2 + 1e3 * t, x14 = 3, x15 = x1 > 0, x16 = sin(g * t))
  more <- with_gaps(with_missing(more, 0.2))
  more$x13[more$id == 1 | more$t == 2] <- NA
  more$x17 <- replace(letters[1 + (more$x2 > 0) + (more$x3 > 0)], 1, "")
  more$x17[is.na(more$x17)] <- "a"
  fit <- fit_filled(more)
  absorbed <- "absorbed by the fixed effects"
  expect_mapequal(fit$dropped, c(x13 = absorbed, x14 = "constant"))
  expect_equal(range(controls_of(fit)[, c("x15", "x17a", "x17b", "x17c")]), 0:1)
  expect_identical(fit_filled(more, absorb = ~ g:t)$dropped[["x16"]], absorbed)
})

test_that("a control that is mostly missing is dropped, and a much filled one is named", {
  data$x12[1:121] <- NA
  data$x13 <- replace(data$y - data$d + 0.7 * rnorm(240) + data$d2 / 2, sample(240, 72), NA)
  fit <- expect_housekeeping(fit_panel(data, na_controls = "fill"), "over half of the rows")
  expect_named(fit$dropped, "x12")
  expect_equal(nobs(fit), 240)
  expect_note(fit_panel(data, na_controls = "fill"), "filled in the selected control `x13` (30%)")
  expect_refusal(fit_filled(data, "x12"), "leaves no control")
})

test_that("a ridge tells of many filled values, though they are in no selected control", {
  set.seed(1)
  data <- data.frame(y = rnorm(200), d = rnorm(200), x = matrix(rnorm(4000), 200))
  data[1:20, 3:12] <- NA
  fit <- function(...) factor_lasso(y ~ d, data, ~., na_controls = "fill", check = FALSE, ...)
  expect_note(fit(guard = "ridge"), "5% of the controls' values are filled")
})
