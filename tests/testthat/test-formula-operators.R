set.seed(1)
data <- make_ragged()
lagged <- earlier(data, data$d)

expect_column <- function(formula, expected, table = data, ...) {
  expect_equal(c(suppressMessages(columns_of(formula, table, ...))), as.double(expected))
}

test_that("operators agree with columns built by hand and lm(), on ragged weighted panels", {
  for (draw in 1:6) {
    data <- make_ragged(sample(25:40, 1), sample(7:9, 1))
    back <- function(x, k = 1) earlier(data, x, k)
    first <- data$a1[order(data$t)][match(data$id, data$id[order(data$t)])]
    fit <- fit_ols(
      diff(y) ~ lag(d, 0:1) + lead(d2), data, weights = ~ lag(v),
      always = ~ initial(a1):t + diff(lag(a2), 2)
    )
    expected <- lm_effects(
      data, cbind(data$d, back(data$d), back(data$d2, -1)),
      cbind(first * data$t, back(data$a2) - back(back(data$a2), 2)), data$y - back(data$y),
      back(data$v)
    )
    expect_close(coef(fit), expected)
  }
  expect_named(coef(fit), c("lag(d, 0:1)0", "lag(d, 0:1)1", "lead(d2)"))
})

test_that("operators nest, and work inside other calls", {
  expect_column(~ lag(lag(d)), earlier(data, lagged))
  expect_column(~ I(d - lag(d)), data$d - lagged)
  expect_column(~ log(lag(v, 1:2)), log(c(earlier(data, data$v), earlier(data, data$v, 2))))
  expect_column(~ lag(d, -1), earlier(data, data$d, -1))
  expect_column(~ diff(d > 0), (data$d > 0) - (lagged > 0))
  expect_column(~ diff(d, differences = 2), data$d - 2 * lagged + earlier(data, lagged))
  expect_column(~ lag(cbind(d, y)), c(lagged, earlier(data, data$y)))
  expect_column(~ lag(factor(d > 0)), lagged > 0)
  expect_column(~ I(d / diff(range(d))), data$d / diff(range(data$d)))
  expect_equal(c(cor(columns_of(~ poly(lag(d), 2), data)[, 1], lagged, use = "complete")), 1)
  i <- 2
  expect_column(~ lag(d, i), earlier(data, data$d, 2))
})

test_that("initial() is the first value that is observed", {
  holed <- transform(data, d = ifelse(t == 1 | id == 3, NA, d))
  first <- vapply(split(holed, holed$id), function(own) c(na.omit(own$d[order(own$t)]), NA)[1], 0)
  expect_column(~ initial(d), first[holed$id], holed)
})

test_that("operators work in every argument, and come before `subset`", {
  hand <- transform(data, z = earlier(data, z1), sign = earlier(data, a1 > 0), before = lagged)
  expect_same_fit(
    fit_ols(y ~ d, data, instruments = ~ lag(z1), subset = t > 2 & lag(d) < 3),
    fit_ols(y ~ d, hand, instruments = ~z, subset = t > 2 & before < 3)
  )
  expect_same_fit(
    fit_ols(y ~ d, data, absorb = ~ lag(a1 > 0)), fit_ols(y ~ d, hand, absorb = ~sign)
  )
  expect_equal(min(data$t[fit_ols(y ~ lag(d), data, subset = t > 2)$rows]), 3)
})

test_that("periods may be numbers with any step, dates, factors or text", {
  month <- seq(as.Date("2000-10-01"), by = "month", length.out = 8)
  forms <- list(
    1985 + 5 * 1:7, 2000 + (1:7) / 4, round(2000 + (8:14) / 12, 3), month[1:7], month[2:8] - 1,
    as.Date("2000-01-01") + 7 * 1:7, as.Date(paste0(2001:2007, "-06-", 11:17)), format(month[1:7]),
    as.POSIXct("2020-03-28", "UTC") + 3600 * 1:7, as.POSIXct(paste0("2020-03-", 5:11), "EST5EDT"),
    as.character(7:13), factor(7:13, 13:7), paste("wave", 7:13), factor(paste0("w", 7:13)),
    c("2000Q3", "2000Q4", paste0("2001Q", 1:4), "2002Q1"), format(month[1:7], "%Y-%m"),
    c(paste0("2000m", 9:12), paste0("2001m", 1:3)), paste0(2001:2007, "/", 2002:2008),
    factor(month.name[1:7], month.name)
  )
  gapped <- data[data$t != 4, ]
  for (periods in forms) {
    expect_no_warning(expect_column(~ lag(d), lagged, transform(data, t = periods[t])))
    expect_column(~ lag(d), earlier(gapped, gapped$d), transform(gapped, t = periods[t]))
  }
  expect_note(columns_of(~ lag(d), gapped), "jump from 3 to 5")
  expect_note(columns_of(~ lag(d, 5), transform(data, t = 5 * t)), "spans 5 steps")
  expect_warning(columns_of(~ lag(d), transform(data, t = letters[t])), "in the order \"a\", \"b\"")
  for (periods in list(month.abb, paste0("t", -7:-1), format(month, "%m/%d/%Y"))) {
    expect_refusal(columns_of(~ lag(d), transform(data, t = periods[t])), "cannot be told")
  }
  uneven <- transform(data, t = c(1, 3, 6, 10, 15, 21, 28)[t])
  expect_refusal(fit_ols(y ~ lag(d), uneven), "not evenly spaced", "numbers them")
})

test_that("other packages' shifts follow the index, and the user's own keep their meaning", {
  for (package in c("dplyr", "data.table", "plm")) skip_if_not_installed(package)
  for (formula in c(
    ~ dplyr::lag(d), ~ dplyr::lag(d, n = 1), ~ data.table::shift(d), ~ plm::lag(d),
    ~ data.table::shift(d, -1, type = "lead"), ~ as.numeric(plm::lag(d, k = 1))
  )) {
    expect_column(formula, lagged)
  }
  expect_column(~ dplyr::lag(d, default = 0), replace(lagged, is.na(lagged), 0))
  lag <- before <- dplyr::lag
  shift <- data.table::shift
  expect_column(~ lag(d) + before(d) + shift(d), rep(lagged, 3))
  lag <- function(x) c(0, x[-length(x)])
  i <- function(x) x^2
  expect_column(~ lag(d) + i(d), c(lag(data$d), data$d^2))
  expect_refusal(fit_ols(y ~ dplyr::lag(d, order_by = t), data), "does not apply", "`index`")
})

test_that("shifts that follow the rows are refused, unless they are right", {
  sorted <- transform(make_data(), post = as.double(t > 2))
  for (formula in c(
    y ~ c(NA, head(d, -1)), y ~ I(d - c(NA, d[-120])), y ~ c(NA, post[-120]), y ~ d[c(NA, 1:119)]
  )) {
    expect_refusal(fit_ols(formula, sorted), "order of the rows")
  }
  expect_refusal(fit_ols(y ~ as.numeric(stats::lag(d)), sorted), "does not shift rows")
  expect_refusal(fit_ols(y ~ c(NA, diff(d)), sorted), "121 rows")
  by_unit <- y ~ ave(d, id, FUN = function(x) c(NA, diff(x)))
  expect_same_fit(fit_ols(by_unit, sorted), fit_ols(y ~ diff(d), sorted))
  expect_refusal(fit_ols(by_unit, sorted[sample(120), ]), "order of the rows")
  expect_refusal(fit_ols(by_unit, sorted[-2, ]), "across missing rows")
  expect_refusal(fit_ols(y ~ ave(d, id, FUN = lag), sorted), "does not shift rows")
  expect_refusal(fit_ols(y ~ ave(d, id, FUN = function(x) lag(x)), sorted), "does not shift rows")
  expect_equal(nobs(fit_ols(y ~ d, sorted, subset = id %in% c(30, head(unique(id), 20)))), 84)
  expect_equal(nobs(fit_ols(y ~ d, sorted, weights = ~ c(0, w[-1]))), 119)
})

test_that("operators that cannot be computed say why", {
  for (formula in c(y ~ lag(d), y ~ lead(d), y ~ diff(d), y ~ d:initial(d))) {
    expect_refusal(fit_ols(formula, data, index = NULL), "needs `index`")
  }
  expect_refusal(fit_ols(y ~ lag(d, 0.5), data), "`lag(d, 0.5)`", "whole numbers")
  expect_refusal(fit_ols(y ~ diff(letters[g]), data), "labels have no difference")
  expect_refusal(fit_ols(y ~ lag(nothing), data), "`nothing`")
  expect_refusal(fit_ols(y ~ lag(d), transform(data, d = factor(d))), "stored as text")
  expect_refusal(fit_ols(y ~ d, data, always = ~ lag(.)), "only `controls`")
  twice <- rbind(data, data[1, ])
  expect_refusal(fit_ols(y ~ lag(d), twice, subset = -1), "appears twice", "before `subset`")
})

test_that("a pdata.frame's lags are plm's, and its years are numbers where they must be", {
  skip_if_not_installed("plm")
  for (step in c(1, 5)) {
    panel <- plm::pdata.frame(transform(data, t = step * t), c("id", "t"))
    expect_column(~ lag(d, step * 1:2), plm::lag(panel$d, step * 1:2), panel, NULL)
    expect_column(~ diff(d, lag = step), diff(panel$d, step), panel, NULL)
    expect_column(~ lag(d, shift = "row"), plm::lag(panel$d, shift = "row"), panel, NULL)
  }
  expect_column(~ lag(d), plm::lag(panel$d, 5), panel, NULL)
  expect_column(~ as.numeric(t), as.numeric(panel$t), panel, NULL)
  expect_same_fit(
    fit_ols(y ~ d, panel, always = ~ a1:poly(t, 2) + a2:I(t^2), subset = t > 10, index = NULL),
    fit_ols(y ~ d, data, always = ~ a1:poly(t, 2) + a2:I(t^2), subset = t > 2)
  )
})

test_that("`.` inside an operator is each column in turn", {
  lean <- data[c("id", "t", "y", "d", x_names(data))]
  candidates <- function(controls) fit_ols(y ~ d, lean, controls = controls)$candidates
  expect_identical(candidates(~ lag(.) - lag(x2)), c("lag(x1)", "lag(x3)"))
  expect_identical(candidates(~ . - x2 + diff(.)), c("x1", "x3", "diff(x1)", "diff(x3)"))
  expect_identical(candidates(~ I(lag(.)^2) - x1 - x2), "I(lag(x3)^2)")
  expect_identical(candidates(~ x1 + lead(. - x1 - x3)), c("x1", "lead(x2)"))
  sorted <- lean[order(lean$t), ]
  starts <- as.matrix(sorted[match(lean$id, sorted$id), 5:7])
  by_hand <- cbind(as.matrix(lean[5:7]), starts[, rep(1:3, each = 3)] * c(poly(lean$t, 3)))
  expect_same_fit(fit_panel(lean, ~ . + initial(.):poly(t, 3)), fit_panel(lean, unname(by_hand)))
})

test_that("a lag that reaches outside the panel is no hole, and no lag of the outcome is filled", {
  full <- make_data(30, 5, 4)[c("id", "t", "y", "d", paste0("x", 1:4))]
  for (choice in c("drop_rows", "drop_controls", "fill")) {
    fit <- expect_no_warning(fit_ols(y ~ d, full, controls = ~ lag(.), na_controls = choice))
    expect_identical(fit$rows, which(full$t > 1))
  }
  full$x1[2] <- full$y[7] <- NA
  fit <- fit_ols(y ~ d, full, controls = ~ x2 + x3 + lag(x1), na_controls = "fill")
  expect_identical(fit$rows, setdiff(which(full$t > 1), 7))
  fit <- fit_ols(y ~ d, full, controls = ~ x2 + x3 + lag(y), na_controls = "fill")
  expect_identical(fit$rows, setdiff(which(full$t > 1), 7:8))
})

test_that("four lags of income give the published effect of democracy", {
  fit <- suppressMessages(factor_lasso(
    y ~ dem, public_data("democracy.csv.gz"), ~ lag(y, 1:4), c("wbcode2", "year"), method = "ols"
  ))
  expect_close(coef(fit), 0.7865534, 1e-6)
  expect_equal(nobs(fit), 6336)
})

test_that("l(), f() and d() are fixest's, unless they are the user's or only variables", {
  expect_column(~ l(d) + f(d, 2), c(lagged, earlier(data, data$d, -2)))
  expect_column(~ d(d) + fixest::l(d), c(data$d - lagged, lagged))
  filled <- replace(lagged, is.na(lagged), 0)
  expect_column(~ l(d, 1, 0) + d(d, fill = 0), c(filled, data$d - filled))
  expect_named(coef(fit_ols(y ~ l(d, 0:1), data)), c("l(d, 0)", "l(d, 1)"))
  lean <- data[c("id", "t", "y", "d", "x1", "x2")]
  expect_identical(
    fit_ols(y ~ d, lean, controls = ~ l(., 1:2))$candidates,
    c("l(x1, 1)", "l(x1, 2)", "l(x2, 1)", "l(x2, 2)")
  )
  expect_identical(fit_ols(y ~ d, lean, controls = ~ x1 + l(y))$lags, c(y = "l(y)"))
  f <- function(x, k = 2) x^k[1]
  expect_column(~ f(d, 2:3), data$d^2)
  inputs <- suppressMessages(read_inputs(y ~ l(x2), lean, ~ f(y) + I(y * d), c("id", "t")))
  expect_length(inputs$outcome_terms$shifted, 0)
})

test_that("more lags than there can be are refused before any is taken", {
  for (formula in c(y ~ lag(d, 1:1e6), y ~ l(d, 1:1e9), y ~ diff(d, 1:1e6))) {
    expect_refusal(fit_ols(formula, data), ",000 lags", "7 periods")
  }
})
