set.seed(1)
data <- expand.grid(t = 1:15, id = 1:100)
rows <- nrow(data)
data <- data.frame(data, z = rnorm(rows), x = matrix(rnorm(rows * 10), rows))
data$d <- data$z + rnorm(rows)
data$y <- ave(data$d + rnorm(rows), data$id, FUN = function(x) stats::filter(x, 0.5, "recursive"))

before <- function(x, k) x[match(paste(data$id, data$t - k), paste(data$id, data$t))]
fit_lags <- function(data, controls, ..., formula = y ~ d) {
  suppressMessages(factor_lasso(formula, data, controls, c("id", "t"), ...))
}
says_lags <- function(fit) any(grepl("of other periods", summary(fit)$text$notes))

test_that("the note's remedy removes the bias that the outcome's lags cause", {
  notes <- capture_messages(
    biased <- factor_lasso(y ~ d, data, ~ . - z + lag(y, 1:2), c("id", "t"), guard = TRUE)
  )
  expect_match(notes, "`lag(y, 1:2)` holds `y` of other periods", fixed = TRUE, all = FALSE)
  expect_output(print(biased), "to `always`")
  expect_lt(coef(biased), 0.9)
  sound <- fit_lags(data, ~ . - z, always = ~ lag(y, 1:2), guard = TRUE)
  expect_lt(abs(coef(sound) - 1), 0.06)
  expect_length(summary(sound)$text$notes, 0)
})

test_that("a drift that the lags cause does not send the user to the guard", {
  notes <- capture_messages(
    fit <- factor_lasso(y ~ d, data, ~ . - z + lag(y), c("id", "t"), factors = 0)
  )
  expect_true(fit$check$drifts)
  expect_match(notes, "of other periods", all = FALSE)
  expect_no_match(c(notes, capture_output(print(summary(fit)))), "guard")
})

test_that("shifts of the outcome are found by their terms", {
  lags_of <- function(...) unname(fit_lags(data, ..., check = FALSE)$lags)
  expect_identical(lags_of(~ x.1 + lead(y) + lag(diff(y), 2)), c("lead(y)", "lag(diff(y), 2)"))
  expect_identical(lags_of(~ x.1 + x.2:lag(y)), "x.2:lag(y)")
  expect_identical(lags_of(~ x.1 + y, formula = I(lead(y, 2) - y) ~ d), "y")
  expect_length(lags_of(~ x.1 + lag(d) + lag(x.2) + diff(x.3)), 0)
})

test_that("shifts built by hand are found, in any form, row order and pattern of gaps", {
  built <- with(data, data.frame(
    a = before(y, 1), b = exp(before(y, 3)), c = -before(y, -2), e = round(before(y, 2), 3)
  ))
  both <- cbind(data, built, past = before(data$d, 1))[sample(rows, 0.9 * rows), ]
  fit <- fit_lags(na.omit(both), ~ . - z, check = FALSE)
  expect_identical(fit$lags, setNames(names(built), rep("y", 4)))
  instrumented <- fit_lags(both, ~ x.1 + x.2 + past, instruments = ~z, check = FALSE)
  expect_identical(instrumented$lags, c(d = "past"))
  binary <- transform(data, y = 1 * (y > 2), a = before(1 * (y > 2), 1))
  expect_identical(fit_lags(binary, ~., check = FALSE)$lags, c(y = "a"))
  expect_length(fit_lags(both, ~ x.1 + x.2, always = ~a, check = FALSE)$lags, 0)
})

test_that("only fits and tables with factors get the note", {
  plain <- fit_lags(data, ~ . + lag(y), method = "double_selection")
  expect_false(says_lags(plain))
  expect_false(says_lags(fit_lags(data, ~ . + lag(y), factors = 0, check = FALSE)))
  expect_true(says_lags(fit_lags(data, ~ . + lag(y), method = "factor")))
  filled <- fit_lags(transform(data, a = before(y, 1)), ~., method = "ols", na_controls = "fill")
  expect_true(says_lags(filled))
  expect_message(compare_methods(plain), "of other periods")
})

test_that("the outcome's initial value gets a note until its own rows are left out", {
  controls <- ~ . + initial(y):poly(t, 2)
  notes <- summary(fit_lags(data, controls))$text$notes
  expect_match(notes, "`subset = !is.na(lag(y))`", fixed = TRUE)
  expect_length(fit_lags(data[data$t <= 5, ], controls)$lags, 0)
  expect_length(summary(fit_lags(data, controls, subset = !is.na(lag(y))))$text$notes, 0)
  expect_length(summary(fit_lags(data, ~ . + initial(.):poly(t, 2)))$text$notes, 0)
})
