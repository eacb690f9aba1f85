set.seed(1)
data <- make_data()

test_that("rows with missing values are dropped, and the costliest columns named", {
  gaps <- data
  gaps$x2[c(1, 6, 11)] <- NA
  gaps$y[c(6, 20)] <- NaN
  gaps$id[30] <- NA
  gaps$w[40] <- NA
  gaps$d2 <- NA
  fit <- expect_note(fit_panel(gaps, weights = w), "`x2` (3), `y` (2), `id` (1) and `w` (1)")
  expect_same_fit(fit, fit_panel(data[-c(1, 6, 11, 20, 30, 40), ], weights = w))
  expect_equal(fit$dropped_rows, c(missing = 6, zero_weight = 0, singleton = 0))
  expect_note(fit_panel(gaps, as.matrix(gaps[x_names(gaps)])), "`x2` (3)")
  gaps$x1[1:60] <- gaps$x3[61:120] <- NA
  expect_refusal(fit_panel(gaps), "Every row", "`x1` (60)")
})

test_that("blank text is missing", {
  blank <- transform(data, id = replace(paste0("u", id), 5, " "))
  expect_note(fit_panel(blank), "dropped 1 row with missing values (row 5)")
})

test_that("singleton units are dropped and counted when there are unit effects", {
  lonely <- data[-(2:4), ]
  fit <- expect_note(fit_panel(lonely), "1 row alone in a group of `id`")
  expect_same_fit(fit, fit_panel(data[-(1:4), ]))
  expect_equal(c(fit$n_units, fit$dropped_rows[["singleton"]]), c(29, 1))
  expect_equal(fit_panel(lonely, effect = "time")$n_units, 30)
})

test_that("useless controls are dropped with their reasons", {
  more <- transform(data, x13 = 5, x14 = id^2 + t, x15 = NA, x16 = "same")
  fit <- expect_housekeeping(
    fit_panel(more, always = ~ x1 + w), "dropped 2 controls (constant): `x13` and `x16`"
  )
  absorbed <- "absorbed by the fixed effects"
  expect_mapequal(fit$dropped, c(
    x1 = "already in `always`", x13 = "constant", x14 = absorbed, x15 = "entirely missing",
    x16 = "constant", w = absorbed
  ))
  expect_same_fit(fit, fit_panel(data, x_names(data)[-1], always = ~x1))
  expect_refusal(fit_panel(more, c("x13", "x14")), "No usable control")
})

test_that("`weights` takes each of its forms, on any scale", {
  expected <- fit_panel(data, weights = w)
  name <- "w"
  expect_same_fit(fit_panel(data, weights = ~w), expected)
  expect_same_fit(fit_panel(data, weights = name), expected)
  expect_same_fit(fit_panel(data, weights = 1e250 * data$w), expected)
  fit <- expect_note(fit_panel(data, weights = w * (id > 2)), "8 rows of weight zero")
  expect_same_fit(fit, fit_panel(data[-(1:8), ], weights = w))
  expect_refusal(
    fit_panel(transform(data, w = replace(w, 7, -2)), weights = w), "`w` is -2 in row 7"
  )
  expect_refusal(fit_panel(data, weights = 0 * w), "zero")
  expect_refusal(fit_panel(data, weights = 1:3), "`weights` has 3 rows")
  expect_refusal(fit_panel(data, weights = factor(g)), "`weights`")
})

test_that("`subset` takes each of its forms", {
  expected <- fit_panel(data[data$id > 3, ])
  for (rows in list(data$id > 3, ifelse(data$id > 3, TRUE, NA), 120:13, -(1:12), paste(13:120))) {
    expect_same_fit(fit_panel(data, subset = rows), expected)
  }
  expect_refusal(fit_panel(data, subset = id > 99), "no rows")
  expect_refusal(fit_panel(data, subset = c(1:50, 1)), "each once")
  expect_refusal(fit_panel(data, subset = c(TRUE, FALSE)), "`subset` has 2 rows")
})

test_that("infinite values are refused with their column and row, unless that row is unused", {
  data$x3[9] <- -Inf
  expect_refusal(fit_panel(data), "`x3` is infinite in row 9")
  expect_refusal(fit_panel(data, as.matrix(data[x_names(data)])), "`x3` is infinite in row 9")
  expect_refusal(fit_panel(data, ~ x1 + log(id - 1)), "`log(id - 1)` is infinite in rows 1, 2")
  expect_equal(nobs(fit_panel(data, subset = id != 3)), 116)
})
