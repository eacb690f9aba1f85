# Half of the controls carry the outcome's past.
with_feedback <- function(data) {
  earlier <- ave(data$y, data$id, FUN = function(y) cumsum(y) - y)
  some <- x_names(data)[c(TRUE, FALSE)]
  data[some] <- data[some] + earlier
  data
}

test_that("the check finds feedback, says so first, and no longer advises a wider fit", {
  set.seed(5)
  data <- make_data(150, 8, 30)
  data$d <- rnorm(nrow(data))
  data$y <- data$d + rnorm(nrow(data))
  expect_false(fit_model(data, model(guard = "ridge"))$check$feedback$differs)
  data <- with_feedback(data)
  for (guard in list("ridge", TRUE, FALSE)) {
    fit <- fit_model(data, model(guard = guard))
    expect_identical(fit$notes$code[1], "feedback")
    expect_match(fit$notes$text[1], "`predetermined = TRUE`", fixed = TRUE)
    expect_false(any(c("drift", "interactive_differs") %in% fit$notes$code))
    expect_no_match(capture_output(print(summary(fit))), "Raise|interactive = 3")
    past <- fit_model(data, model(
      guard = if (isTRUE(guard)) TRUE else "ridge", predetermined = TRUE,
      tuning = list(components = "ordinary")
    ))
    expect_close(fit$check$feedback$estimate, coef(past))
    expect_null(past$check$feedback)
  }
  expect_null(fit_model(data[data$t == 2, ], model(guard = "ridge", index = NULL))$check$feedback)
})

test_that("the check finds no feedback in the crime, abortion and gun data", {
  differs <- function(...) {
    suppressMessages(factor_lasso(..., guard = "ridge"))$check$feedback$differs
  }
  expect_false(differs(lcrmrte ~ lprbarr, crime_data(), ~., c("county", "year")))
  levitt <- public_data("levitt_cspp.csv.gz")
  expect_false(differs(lpc_viol ~ efaviol, levitt, names(levitt)[-(1:5)], names(levitt)[1:2]))
  guns <- public_data("cook_ludwig_guns.csv.gz")
  scaled <- setdiff(names(guns), c("county", "year", "weight"))
  guns[scaled] <- guns[scaled] / sqrt(guns$weight)
  expect_false(differs(logghomr ~ logfssl, guns, ~., c("county", "year"), weights = weight))
})

test_that("a predetermined fit tells of Nickell's bias with a kept policy or unit trends", {
  set.seed(6)
  data <- adopting_data()
  is_told <- function(...) {
    fit <- suppressMessages(fit_panel(data, ..., check = FALSE))
    "predetermined_bias" %in% fit$notes$code
  }
  expect_true(is_told(formula = y ~ staggered(on), predetermined = TRUE))
  expect_true(is_told(absorb = ~ id[t], predetermined = TRUE))
  expect_false(is_told(absorb = ~ g[t], predetermined = TRUE))
  expect_false(is_told(formula = y ~ staggered(on)))
})
