set.seed(1)
panel <- make_data(40)
panel$y[5] <- NA
panel$x1[c(3, 90)] <- NA
panel$g <- factor(panel$g, 0:10)
shuffled <- sample(nrow(panel))

test_that("sandwich pairs each cluster with its row, however the rows were chosen", {
  skip_if_not_installed("sandwich")
  expect_paired <- function(...) {
    fit <- suppressMessages(factor_lasso(..., controls = x_names(panel), vcov = "CR0"))
    # The call names its arguments as those of this function.
    fit$call <- match.call(factor_lasso)
    used <- droplevels(panel[names(residuals(fit)), ])
    expect_equal(sandwich::vcovCL(fit, ~g), sandwich::vcovCL(fit, used$g))
    expect_equal(sandwich::vcovCL(fit, ~ panel$t), sandwich::vcovCL(fit, used$t))
    expect_equal(sandwich::vcovCL(fit, panel$id), sandwich::vcovCL(fit, used$id))
    expect_equal(sandwich::vcovCL(fit, ~ id + t), sandwich::vcovCL(fit, used[c("id", "t")]))
    expect_equal(sandwich::vcovCL(fit, ~ I(id %/% 4)), sandwich::vcovCL(fit, used$id %/% 4))
  }
  index <- c("id", "t")
  expect_paired(y ~ d, panel, index = index)
  expect_paired(y ~ d, panel, index = index, subset = shuffled[1:140])
  expect_paired(y ~ d, panel, index = index, subset = ~ g != 2, weights = pmax(w - 0.5, 0))
  expect_paired(y ~ lag(d), panel, index = index)
  expect_paired(exp(y / 9) ~ d, panel, subset = as.character(shuffled))
})

test_that("a formula of clusters follows data that were sorted since, or refuses", {
  skip_if_not_installed("sandwich")
  data <- panel
  fit <- suppressMessages(factor_lasso(y ~ d, data, x_names(data), c("id", "t")))
  flat <- suppressMessages(factor_lasso(exp(y / 9) ~ exp(d / 9), data, x_names(data)))
  before <- lapply(list(fit, flat), sandwich::vcovCL, ~g)
  data <- panel[shuffled, ]
  expect_equal(lapply(list(fit, flat), sandwich::vcovCL, ~g), before)
  row.names(data) <- NULL
  expect_equal(sandwich::vcovCL(fit, ~g), before[[1]])
  expect_refusal(sandwich::vcovCL(flat, ~g), "changed")
  expect_refusal(sandwich::vcovCL(fit, ~nowhere), "`nowhere`")
  rm(data)
  expect_refusal(sandwich::vcovCL(fit, ~g), "cannot be found")
  expect_equal(sandwich::vcovCL(fit, ~id), sandwich::vcovCL(fit))
  expect_identical(formula(fit), y ~ d)
})

test_that("augment() finds the rows of sorted data, or refuses", {
  fit <- suppressMessages(fit_panel(panel))
  whole <- augment(fit, panel)
  sorted <- augment(fit, panel[shuffled, ])
  expect_equal(sorted, whole[row.names(sorted), ])
  expect_equal(augment(fit, sorted[names(panel)]), sorted)
  expect_refusal(augment(fit, transform(panel, y = rev(y))), "changed")
  expect_refusal(augment(fit, panel[1:50, ]), "changed")
})

test_that("augment() notices a data.table that was changed in place", {
  skip_if_not_installed("data.table")
  changes <- list(
    function(table) data.table::setkeyv(table, c("t", "id")),
    function(table) data.table::set(table, 7L, "y", 0),
    function(table) data.table::set(table, 7L, "d", 0),
    function(table) data.table::set(table, 7L, "z1", 9)
  )
  for (change in changes) {
    table <- data.table::as.data.table(panel)
    fit <- suppressMessages(fit_panel(table, instruments = ~z1, weights = v))
    expect_equal(augment(fit)$z1, panel$z1[fit$rows])
    change(table)
    expect_refusal(augment(fit), "changed in place")
  }
  data.table::set(table, 7L, "z1", panel$z1[7])
  changes[[1]](table)
  expect_equal(with(augment(fit, table), y - .fitted), augment(fit, table)$.resid)
})
