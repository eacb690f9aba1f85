set.seed(1)
data <- make_ragged(40, 6)
data$treat <- as.double(data$id <= 24)
data$event <- ifelse(data$treat == 1, data$t - 3 - data$id %% 2, NA)

test_that("i() agrees with dummies built by hand, and names them as fixest does", {
  for (draw in 1:4) {
    data <- make_ragged(40, 6)
    ref <- sample(6, sample(2, 1))
    fit <- fit_ols(y ~ i(t, w, ref = ref), data, weights = ~v)
    kept <- setdiff(1:6, ref)
    expect_close(coef(fit), lm_effects(data, outer(data$t, kept, "==") * data$w, weights = data$v))
    expect_named(coef(fit), sprintf("t::%d:w", kept))
  }
})

test_that("`treat * post` is the difference in differences", {
  fit <- fit_ols(y ~ treat * post, transform(data, post = t > 3))
  expect_named(coef(fit), "treat:post")
  expect_close(coef(fit), lm_effects(data, data$treat * (data$t > 3)))
})

test_that("the never-treated may be coded as NA, infinity or any number", {
  times <- c(-3, -2, 0:3)
  expected <- lm_effects(data, sapply(times, function(k) data$event %in% k) + 0)
  for (code in c(NA, -Inf, -1000)) {
    coded <- transform(data, event = replace(event, is.na(event), code))
    fit <- fit_ols(y ~ i(event, ref = c(-1, code)), coded)
    expect_close(coef(fit), expected)
    expect_named(coef(fit), paste0("event::", times))
  }
  expect_note(columns_of(~ i(event, ref = -1), data), "always missing in 16 units")
})

test_that("i() takes fixest's other forms", {
  names_of <- function(formula) colnames(columns_of(formula, data[data$t < 4, ]))
  expect_identical(names_of(~ i(t)), c("t::2", "t::3"))
  expect_identical(names_of(~ i(t, 2)), c("t::1", "t::3"))
  expect_identical(names_of(~ i(t, d)), paste0("t::", 1:3, ":d"))
  expect_identical(names_of(~ i(t, var = d, keep = 3)), "t::3:d")
  expect_identical(names_of(~ i(t, ref = 1):d), c("t::2:d", "t::3:d"))
  expect_identical(names_of(~ i(letters[t], ref = "c")), c("letters[t]::a", "letters[t]::b"))
  expect_identical(
    names_of(~ i(t, factor(treat), ref = 1, ref2 = 0)), paste0("t::", 2:3, ":factor(treat)::1")
  )
  expect_equal(
    c(columns_of(~ I(2 * i(t, d, 1)), data)), 2 * c(outer(data$t, 2:6, "==") * data$d)
  )
  expect_refusal(columns_of(~ i(t, ref = 9), data), "names 9", "1, 2, 3, 4, 5 and 6")
  expect_refusal(columns_of(~ i(t, drop = 2), data), "cannot take `drop`")
  expect_refusal(columns_of(~ i(t, d / 0), data), "infinite")
})

test_that("the levels of each factor treatment are recorded", {
  levels <- fit_ols(y ~ i(t, treat, ref = 2) + factor(d > 0), data)$inputs$treatments$levels
  expect_identical(levels$column, c("t::1:treat", NA, sprintf("t::%d:treat", 3:6), NA,
                                    "factor(d > 0)TRUE"))
  expect_identical(levels$reference, is.na(levels$column))
  expect_identical(levels$value, c(1:6, NA, NA) + 0)
  expect_equal(levels$rows, c(tabulate(data$t[data$treat == 1]), table(data$d > 0)),
               ignore_attr = TRUE)
  expect_identical(levels$is_i, rep(c(TRUE, FALSE), c(6, 2)))
  expect_null(fit_ols(y ~ d, data)$inputs$treatments$levels)
})

test_that("a reference with almost no rows gets a note", {
  data$kind <- replace(sample(2:4, nrow(data), TRUE), 1, 1)
  notes <- function(formula) notes_of(read_inputs(formula, data, "x1", c("id", "t")))
  expect_match(notes(y ~ factor(kind)), "\"1\", has only 1 row.*`ref`")
  expect_match(notes(y ~ i(kind, ref = 1)), "\"1\", has only 1 row")
  expect_match(notes(y ~ i(t, ref = 1) + lag(d)), "\"1\", has no rows")
  expect_identical(notes(y ~ i(kind, ref = 2)), "")
})

test_that("no result depends on the labels of a factor among the controls", {
  data <- make_data(200, 1, 5)
  group <- rep(1:8, 25)
  pair <- rep(1:2, each = 100)
  data$d <- data$d + 6 * (group == 1) + 3 * data$x1 * (pair == 1)
  data$y <- data$y + 9 * (group == 1) + 5 * data$x1 * (pair == 1)
  fit <- function(groups, pairs) {
    data <- transform(data, group = groups[group], pair = pairs[pair])
    suppressMessages(factor_lasso(y ~ d, data, ~ x1 * pair + x2 + x3 + group * pair))
  }
  first <- fit(letters[1:8], c("a", "b"))
  expect_same_fit(fit(c("z", "B", letters[3:8]), c("b", "a")), first, 1e-6)
  expect_true(all(c("groupa", "x1:paira", "x1:pairb") %in% first$candidates))
  expect_identical(grep("^pair.$", first$candidates, value = TRUE), "pairb")
})

test_that("a missing level or factor of a product is missing in the blocks", {
  data <- transform(data, kind = replace(letters[t], 2, NA), d = replace(d, 3, NA))
  missing <- is.na(columns_of(~ kind + kind:d, data))
  expect_equal(rowSums(missing)[1:3], c(0, 11, 6))
  expect_equal(sum(missing), 17)
})

test_that("`bin` pools levels before the references are chosen", {
  same <- function(formula, pooled, names) {
    expected <- unname(columns_of(~ i(pooled, ref = c(-1, NA)), cbind(data, pooled)))
    columns <- columns_of(formula, data)
    expect_identical(unname(columns), expected)
    expect_identical(colnames(columns), paste0("event::", names))
  }
  ends <- pmin(pmax(data$event, -2), 2)
  same(~ i(event, ref = c(-1, NA), bin = list("-2" = -9:-2, "2+" = 2:9)), ends, c(-2, 0, 1, "2+"))
  same(~ i(event, ref = c(-1, NA), bin = .("-2" = -3, "2" = ~ x > 2)), ends, c(-2, 0:2))
  same(~ i(event, ref = c(-1, NA), bin = 1:3), pmin(data$event, 1), c(-3, -2, 0, 1))
  early <- pmax(data$event, -1)
  same(~ i(event, ref = c("before", NA), bin = list(before = ~ x < 0)), early, 0:3)
  expect_identical(colnames(columns_of(~ i(t, bin = "bin::3"), data)), c("t::3", "t::6"))
  expect_refusal(columns_of(~ i(t, bin = list(1:2, 2:3)), data), "2 in two bins")
  expect_refusal(columns_of(~ i(t, bin = 7:9), data), "never is")
  expect_refusal(columns_of(~ i(t, bin = "cut::3"), data), "cannot take")
  expect_refusal(fit_ols(y ~ i(t, d, ref2 = 1), data), "is a factor")
  crossed <- ~ i(t, letters[g], keep = 2, bin2 = list(rest = letters[3:10]), keep2 = "rest")
  expect_equal(c(columns_of(crossed, data)), as.double(data$t == 2 & data$g > 2))
})

test_that("levels are matched whatever their rounding or class, and `keep` may be wide", {
  expected <- columns_of(~ i(event, ref = c(-1, NA)), data)
  expect_identical(columns_of(~ i(event, ref = c(-1, NA), keep = -9:9), data), expected)
  month <- function(k) 2018 + (k - 1) / 12
  noisy <- transform(data, event = 12 * (month(t) - month(t - event)))
  expect_gt(length(unique(noisy$event)), length(unique(data$event)))
  expect_identical(columns_of(~ i(event, ref = c(-1, NA)), noisy), expected)
  expect_identical(columns_of(~ factor(event), noisy), columns_of(~ factor(event), data))
  expect_equal(ncol(columns_of(~ i(1e-20 * t), data)), 5)

  skip_if_not_installed("zoo")
  monthly <- transform(data, t = zoo::as.yearmon(month(t)))
  for (march in list(zoo::as.yearmon(month(3)), month(3), format(zoo::as.yearmon(month(3))))) {
    columns <- columns_of(~ i(t, treat, ref = march), monthly)
    expect_equal(c(columns), c(outer(data$t, c(1:2, 4:6), "==") * data$treat))
  }
})

test_that("the never treated do not hide a reference that has no rows", {
  for (code in c(NA, -1000)) {
    coded <- transform(data, event = replace(event, is.na(event), code))
    notes <- function(...) {
      notes_of(read_inputs(y ~ i(event, ref = c(-1, code)), coded, "x1", c("id", "t"), ...))
    }
    expect_match(notes(subset = rlang::quo(!event %in% -1)), "\"-1\", has no rows")
    expect_no_match(notes(subset = rlang::quo(treat == 1)), "reference")
  }
})

test_that("every level of a candidate instrument can be chosen", {
  data <- make_data(300, 1, 4)
  court <- sample(12, 300, TRUE)
  data$d <- data$d + 12 * (court == 1)
  fit <- function(first) {
    data$judge <- c(first, letters[2:12])[court]
    suppressMessages(factor_lasso(
      y ~ d, data, x_names(data), instruments = ~ z2 + judge, select_instruments = TRUE
    ))
  }
  expect_true("judgea" %in% fit("a")$selected_instruments)
  expect_same_fit(fit("a"), fit("zz"))
})

test_that("a stray spelling among a variable's labels gets a note", {
  data$party <- replace(sample(c("Green", "Blue"), nrow(data), TRUE), 7, "green ")
  expect_note(read_inputs(y ~ d, data, c("x1", "party")), "`party` has labels that differ only")
  expect_note(read_inputs(y ~ party, data, "x1"), "\"green \"")
  expect_silent(read_inputs(y ~ d, data[-7, ], c("x1", "party")))
})
