set.seed(1)
data <- make_data(30, 4, 4)
lean <- data[c("id", "t", "y", "d", x_names(data))]

test_that("one error lists every bad column", {
  bad <- lean
  for (k in 1:12) bad[[paste("text", k)]] <- paste0(lean$x1 + k, "%")
  bad$label <- paste("row", 1:120)
  bad$nest <- as.list(1:120)
  expect_refusal(fit_panel(bad, ~.), "14 variables", "`text 12`", "`label`", "`nest`")
  expect_refusal(fit_panel(transform(bad, y = paste(y)), "label"), "`y`", "`label`")
  expect_refusal(fit_panel(bad, ~ `text 1` + x1), "`text 1`", "subtract it")
})

test_that("a column that `.` lacks because a term mentions it is reported, where that matters", {
  lacks <- function(formula, ...) {
    names(suppressMessages(fit_panel(lean, ~., formula = formula, ...))$dropped)
  }
  expect_note(fit_panel(lean, ~., formula = y ~ d + d:x1), "not part of `.`")
  expect_identical(lacks(y ~ d + d:x1), "x1")
  expect_identical(lacks(I(y / exp(x2)) ~ d, always = ~ lag(x1) + x3), c("x2", "x1"))
  expect_length(lacks(exp(y / 9) ~ lag(d), always = ~ x1 + x1:t), 0)
  expect_length(suppressMessages(fit_panel(lean, ~ . + x1, formula = y ~ d + d:x1))$dropped, 0)
  expect_identical(lacks(y ~ d, absorb = ~ I(x1 > 0) + id[[x2]]), "x1")
  lean <- transform(lean, treat = id > 15, post = t > 2)
  expect_length(lacks(y ~ treat:post), 0)
  expect_identical(lacks(y ~ treat:post, effect = "time"), "treat")
})

test_that("labelled categories that enter as one number are reported", {
  skip_if_not_installed("haven")
  lean$region <- haven::labelled(sample(3, 120, TRUE), c(north = 1, east = 2, south = 3))
  lean$urban <- haven::labelled(sample(0:1, 120, TRUE), c(no = 0, yes = 1))
  lean$age <- haven::labelled(sample(20:60, 120, TRUE), c(young = 20, old = 60))
  expect_note(fit_panel(lean, ~.), "Note: `region` holds labelled categories")
  expect_no_match(notes_of(fit_panel(lean, ~ . - region + as.numeric(region))), "labelled")
})

test_that("foreign classes are resolved before an expression sees them", {
  for (package in c("haven", "bit64")) skip_if_not_installed(package)
  plain <- transform(data, d = replace(d, 1:2, NA), g = replace(g, 9, NA), n = round(9 * v))
  coded <- transform(
    plain, d = haven::labelled_spss(replace(d, 1:2, 99), na_range = c(90, Inf)),
    g = haven::labelled_spss(replace(g, 9, 77), c(one = 1), na_values = 77),
    n = bit64::as.integer64(n)
  )
  fit <- function(table) {
    outside <- table$d
    fit_ols(
      y ~ I(d / 10) + lag(d) + I(outside^2) + I(table$d^3), table, weights = n * 0.3,
      subset = g > 1, always = ~ poly(n, 2) + I(n * 0.4 * a1) + haven::as_factor(g):a2
    )
  }
  expect_same_fit(fit(coded), fit(plain))
})

test_that("sparse matrices are read as dense ones", {
  skip_if_not_installed("Matrix")
  dense <- pmax(as.matrix(lean[5:8]), 0)
  sparse <- Matrix::Matrix(dense, sparse = TRUE)
  expect_same_fit(fit_panel(lean, sparse), fit_panel(lean, dense))
  expect_identical(fit_panel(lean, sparse)$candidates, colnames(dense))
  expect_same_fit(fit_panel(lean, ~sparse), fit_panel(lean, dense))
  expect_same_fit(fit_panel(lean, sparse > 0), fit_panel(lean, dense > 0))
  withr::local_options(factorlasso.max_memory = 1000)
  expect_refusal(fit_panel(lean, sparse), "Expanding `controls`")
})

test_that("a pdata.frame whose index is stale is mended with a note, or refused", {
  for (package in c("plm", "dplyr")) skip_if_not_installed(package)
  # plm 2.6 has its own method for `arrange()`, but none for `slice()`.
  change <- function(table) dplyr::slice(dplyr::filter(table, x2 > -1.5), order(c(x1)))
  expected <- fit_ols(y ~ lag(d), change(lean))
  for (drop in c(FALSE, TRUE)) {
    stale <- change(plm::pdata.frame(lean, c("id", "t"), drop.index = drop))
    fit <- expect_housekeeping(factor_lasso(y ~ lag(d), stale, ~., method = "ols"), "no longer")
    expect_same_fit(fit, expected)
  }
  nameless <- plm::pdata.frame(lean, c("id", "t"), drop.index = TRUE, row.names = FALSE)
  expect_refusal(factor_lasso(y ~ d, change(nameless), ~.), "no longer matches its rows")
})
