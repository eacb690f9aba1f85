set.seed(1)
data <- make_data()
xs <- x_names(data)

test_that("missing values that cost over a tenth of the rows earn a warning with the choices", {
  data$x1[1:12 * 4] <- NA
  expect_no_warning(suppressMessages(fit_panel(data)))
  data$x2[c(50, 62:120)] <- NA
  data$x2[120] <- 0
  data$x3[1] <- NA
  warning <- expect_warning(
    fit <- suppressMessages(fit_panel(data)),
    class = "factorlasso_warning_holes"
  )
  expect_match(conditionMessage(warning), "cost 72 of 120 rows (60%)", fixed = TRUE)
  expect_match(conditionMessage(warning), "fill.*drop_controls")
  expect_same_fit(fit, suppressMessages(fit_panel(data[complete.cases(data), ])))
})

test_that("rows that the outcome costs are not blamed on the controls", {
  data$y[1:40] <- data$x1[1:40] <- NA
  expect_no_warning(suppressMessages(fit_panel(data)))
  data$y[] <- NA
  error <- expect_error(fit_panel(data), "Every row")
  expect_no_match(conditionMessage(error), "na_controls")
})

test_that("a sample that missing values wipe out names `na_controls`", {
  data[xs][cbind(1:120, 1:12)] <- NA
  expect_refusal(fit_panel(data), "Every row", "na_controls = \"fill\"", "drop_controls")
  expect_refusal(fit_panel(data, as.matrix(data[xs])), "na_controls")
  expect_refusal(fit_panel(data, na_controls = "drop_controls"), "leaves no control", "\"fill\"")
  expect_refusal(fit_panel(data, na_controls = "impute"), "`na_controls`", "drop_controls")
})

test_that("an error that follows dropped rows says that they were dropped", {
  without <- function(rows, column = "x1", ...) {
    data[rows, column] <- NA
    suppressWarnings(fit_panel(data, ...))
  }
  dropped <- "rows that were dropped"
  expect_refusal(without(data$id > 2), "too few units", dropped, "112 rows", "na_controls")
  expect_refusal(without(data$t > 1), "too few periods", dropped, "na_controls")
  expect_refusal(without(data$g > 1, cluster = ~g), "too few clusters", dropped)
  expect_refusal(without(data$id > 4, method = "ols"), dropped)
  expect_refusal(without(data$t == 4, "y", formula = y ~ I(d * (t == 4))), "constant", dropped)
  expect_refusal(fit_panel(data, weights = 1 * (id < 3)), dropped, "112 rows of weight zero")
  expect_no_match(conditionMessage(expect_error(fit_panel(data, formula = y ~ w))), dropped)
})

test_that("\"drop_controls\" drops those with a hole in a row that is used", {
  data$x1[5] <- data$x2[c(9, 30)] <- data$x3[40] <- data$y[40] <- data$x4[1] <- NA
  data$x13 <- replace(letters[data$t + data$id %% 2], 7, NA)
  data$w[1] <- 0
  fit <- expect_housekeeping(
    fit_panel(data, weights = w, na_controls = "drop_controls"), "(with missing values): `x1`, `x2`"
  )
  expect_named(fit$dropped, c("x1", "x2", "x13"))
  expect_equal(nobs(fit), 118)
  complete <- suppressMessages(fit_panel(data[-c(1, 40), ], xs[-(1:2)], weights = w))
  expect_same_fit(fit, complete)
  by_matrix <- suppressMessages(
    fit_panel(data, as.matrix(data[xs]), weights = w, na_controls = "drop_controls")
  )
  expect_same_fit(by_matrix, complete)
  expect_output(print(summary(by_matrix)), "dropped 2 controls (with missing values)", fixed = TRUE)
})

test_that("one error lists every infinite column", {
  data[3, c("y", xs)] <- Inf
  for (choice in c("drop_rows", "fill", "drop_controls")) {
    expect_refusal(
      fit_panel(data, na_controls = choice), "`y` is infinite in row 3", sprintf("`%s`", xs)
    )
  }
})

test_that("the raw Correlates of State Policy reach a sound fit in three tries", {
  castle <- public_data("castle_doctrine.csv")
  states <- get(load(file.path(Sys.getenv("FACTORLASSO_DATA"), "cspp_correlates.rda")))
  states$sid <- match(states$state, sort(unique(states$state), method = "radix"))
  both <- merge(castle, states, by = c("sid", "year"))
  try_with <- function(controls, ...) {
    suppressMessages(factor_lasso(l_homicide ~ post, both, controls, c("sid", "year"), ...))
  }
  # The columns that a message names are subtracted from `.`.
  named <- character()
  without_named <- function(condition) {
    quoted <- regmatches(condition$message, gregexpr("`[^`]+`", condition$message))[[1]]
    named <<- union(named, intersect(quoted, ticked(names(both))))
    as.formula(paste(c("~ .", named), collapse = " - "))
  }
  first <- without_named(expect_error(try_with(~.), "12 variables"))
  second <- expect_warning(try_with(first, na_controls = "drop_controls"), "murderrate")
  third <- expect_no_warning(try_with(without_named(second), na_controls = "drop_controls"))
  expect_equal(nobs(third), 550)
  copies <- c("homicide", "murder", "murderrate", "guncontrol_stand_your_ground", "bdtr", "lag1")
  expect_false(any(copies %in% third$candidates))
  expect_gt(third$n_controls, 400)
})

test_that("missing values cost no row in a control that the effects absorb", {
  data <- make_data(30, 5, 3)
  data <- within(data, {
    founded <- ifelse(id %% 3 == 0, NA, 1990 - id)
    age <- t - founded
    national <- c(NA, 2, 3, 5, 7)[t]
    regional <- ifelse(g == 1, NA, sin(g * t))
    kind <- c("a", "b", NA)[id %% 3 + 1]
  })
  holed <- c("founded", "age", "national", "regional")
  expected <- fit_ols(y ~ d, data, absorb = ~ g^t)
  all <- c(x_names(data), holed)
  for (controls in list(c(all, "kind"), as.matrix(data[all]))) {
    fit <- expect_no_warning(fit_ols(y ~ d, data, controls = controls, absorb = ~ g^t))
    expect_same_fit(fit, expected)
    expect_setequal(setdiff(names(fit$dropped), "kind"), holed)
  }
  rows_with <- function(...) nobs(suppressWarnings(fit_ols(y ~ d, data, ...)))
  expect_equal(rows_with(controls = c("x1", "founded"), effect = "time"), 100)
  expect_equal(rows_with(controls = ~ x1 + founded:x2), 100)
})
