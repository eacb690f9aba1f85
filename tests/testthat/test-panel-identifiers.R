set.seed(1)
data <- make_data()

test_that("a repeated unit and period is refused with its rows", {
  expect_refusal(fit_panel(data[c(1:120, 6), ]), "id 2 appears twice in t 2 (rows 6 and 121)")
})

test_that("`index` must name a unit and a period", {
  expect_same_fit(factor_lasso(y ~ d, data, x_names(data), ~ id + t), fit_panel(data))
  expect_refusal(factor_lasso(y ~ d, data, "x1", "id"), "two different columns")
  expect_refusal(factor_lasso(y ~ d, data, "x1", c("id", "year")), "`index` names `year`")
})

test_that("too few units, periods or clusters are refused", {
  expect_refusal(fit_panel(data[data$id < 3, ]), "too few units", "`id` has 2")
  expect_refusal(fit_panel(data[data$t == 1, ]), "too few periods", "`t` has 1")
  expect_refusal(fit_panel(data[data$t == data$id %% 4 + 1, ]), "alone in a group of `id`")
  expect_refusal(fit_panel(transform(data, g = 1), cluster = ~g), "too few clusters")
})

test_that("clusters are one-way or two-way, in the order of their sorted labels", {
  expect_refusal(fit_panel(data, cluster = ~ g + id + t), "3 terms", "two-way")
  ways <- read_inputs(y ~ d, data, "x1", c("id", "t"), cluster = c("t", "g"))
  expect_equal(list(ways$cluster$codes, ways$second_cluster$codes), list(data$t, data$g))
  expect_refusal(fit_panel(transform(data, one = 1), cluster = ~ g + one), "`one` has 1")
  expect_same_fit(fit_panel(data, cluster = ~ g:id), fit_panel(data))
  reversed <- fit_panel(transform(data, g = letters[11 - g]), cluster = "g")
  expect_identical(reversed$clusters, letters[1:10])
  multipliers <- mammen(10, 2)
  expect_close(
    kstep_bootstrap(reversed, multipliers = multipliers[10:1, , ])$bootstrap$draws,
    kstep_bootstrap(fit_panel(data, cluster = ~g), multipliers = multipliers)$bootstrap$draws
  )
})

test_that("identifiers that differ only in case or spaces get a warning", {
  names <- replace(paste("Unit", data$id), 1:2, "unit 1 ")
  expect_warning(
    fit_panel(transform(data, id = names)), "\"Unit 1\" and \"unit 1 \"|\"unit 1 \" and"
  )
})
