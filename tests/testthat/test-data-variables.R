set.seed(1)
clean <- make_data(30, 4, 8)[c("id", "t", "y", "d", paste0("x", 1:8))]
clean$x1 <- round(10 * clean$x1)
clean$x2 <- as.double(clean$x2 > 0)
multipliers <- mammen(30, 3)
expected <- kstep_bootstrap(fit_panel(clean, ~.), multipliers = multipliers)

expect_clean_result <- function(data, tolerance = 1e-9, index = c("id", "t")) {
  fit <- suppressMessages(factor_lasso(y ~ d, data, ~., index))
  expect_same_fit(fit, expected, tolerance)
  draws <- kstep_bootstrap(fit, multipliers = multipliers)$bootstrap$draws
  expect_close(draws, expected$bootstrap$draws, tolerance)
  invisible(fit)
}

test_that("tibbles, data.tables and pdata.frames are read as data frames", {
  for (package in c("tibble", "data.table", "plm")) skip_if_not_installed(package)
  expect_clean_result(tibble::as_tibble(clean))
  expect_clean_result(data.table::as.data.table(clean))
  for (drop in c(FALSE, TRUE)) {
    expect_clean_result(plm::pdata.frame(clean, c("id", "t"), drop.index = drop), index = NULL)
  }
})

test_that("a pdata.frame's lags respect its units", {
  skip_if_not_installed("plm")
  lagged <- transform(clean, before = ave(d, id, FUN = function(x) c(NA, head(x, -1))))
  panel <- plm::pdata.frame(clean, c("id", "t"))
  suppressMessages(expect_same_fit(
    factor_lasso(y ~ lag(d), panel, x_names(clean)), fit_panel(lagged, formula = y ~ before)
  ))
})

test_that("Stata's labelled values are numbers, and declared missing values are missing", {
  skip_if_not_installed("haven")
  data <- transform(
    clean, x2 = haven::labelled(x2, c(no = 0, yes = 1)), id = haven::labelled(id, c(a = 1))
  )
  file <- withr::local_tempfile(fileext = ".dta")
  haven::write_dta(data, file)
  expect_clean_result(haven::read_dta(file))
  data <- rbind(clean, transform(clean[1, ], id = 99, x3 = -9))
  data$x3 <- haven::labelled_spss(data$x3, na_values = -9)
  expect_equal(expect_clean_result(data)$dropped_rows[["missing"]], 1)
})

test_that("integer, logical, factor, date and matrix columns are read as numbers", {
  expect_clean_result(transform(clean, x1 = as.integer(x1), x2 = x2 == 1))
  expect_clean_result(transform(clean, x2 = factor(x2, c(0, 5, 1), c("no", "unused", "yes"))))
  expect_clean_result(
    transform(clean, x2 = c("no", "yes")[x2 + 1], x1 = as.Date("2000-01-01") + x1)
  )
  data <- clean[1:6]
  data$block <- as.matrix(clean[7:12])
  data$y <- scale(data$y, FALSE, FALSE)
  expect_identical(expect_clean_result(data)$candidates[3], "blockx3")
})

test_that("row order, unused levels and empty rows do not matter", {
  expect_clean_result(clean[sample(120), ])
  expect_clean_result(transform(clean, id = factor(id, 0:40), t = factor(t, 6:1)))
  expect_clean_result(rbind(NA, clean, NA))
})

test_that("identifiers may be text, accented text, dates or 64-bit integers", {
  fit <- expect_clean_result(transform(clean, id = sprintf("%05d", id)))
  expect_identical(rownames(fit$factors)[1], "00001")
  accented <- sprintf("Z\u00fcrich %02d", clean$id)
  mixed <- ifelse(clean$t > 2, iconv(accented, "UTF-8", "latin1"), accented)
  expect_clean_result(transform(clean, id = mixed))
  expect_clean_result(transform(clean, id = sprintf("\xe9%02d", id)))
  expect_clean_result(transform(clean, t = as.Date("2020-01-01") + 31 * t, id = id * 1e10))
  expect_clean_result(transform(clean, t = as.POSIXct("2020-01-01", "UTC") + t))
  skip_if_not_installed("bit64")
  data <- clean
  data$id <- bit64::as.integer64("9007199254740992") + data$id
  data$x1 <- bit64::as.integer64(data$x1)
  expect_identical(expect_clean_result(data)$clusters[1], "9007199254740993")
})

test_that("controls may be rescaled or shifted", {
  expect_clean_result(transform(clean, x1 = x1 * 1e12, x3 = x3 / 1e12, x5 = x5 * 1e200))
  expect_clean_result(transform(clean, x1 = x1 + 1e6, x3 = x3 - 1e6), 1e-8)
})

test_that("odd column names work, and stay plain text in every message", {
  odd <- c("a b", "100%s %n", "x^2", "{stop('no')}", "a`b", "\u00e9")
  data <- setNames(clean, replace(names(clean), 5:10, odd))
  expect_identical(expect_clean_result(data)$candidates[1:6], odd)
  expect_same_fit(fit_panel(data, names(data)[-(1:4)]), expected)
  for (name in odd) {
    with_column <- function(values) replace(data, name, list(values))
    expect_note(fit_panel(with_column(1), ~.), name)
    expect_note(fit_panel(with_column(c(NA, 1:119)^2), ~.), name)
    expect_refusal(fit_panel(with_column(Inf), ~.), name)
    if (enc2native(name) != name) next # R cannot put it in a formula in this locale
    formula <- eval(call("~", quote(y), as.name(name)))
    expect_refusal(fit_panel(with_column(1), ~., formula = formula), name)
    expect_output(print(summary(fit_panel(data, ~., formula = formula))), name, fixed = TRUE)
  }
})

test_that("numbers that arrived as text never become dummies", {
  texts <- list(
    "1,5" = c("1,5", sub(".", ",", clean$x3[-1], fixed = TRUE)), "12%" = paste0(12:131, "%"),
    "." = c(".", clean$x3[-1]), "." = c(".", clean$x2[-1]), "n/a" = c(rep("n/a", 110), 1:10),
    "$1,200" = rep(c("$1,200", "$900"), 60), "x3" = c("x3", clean$x3[-1]),
    "7-" = rep(c("7-", "3-", "2"), 40), "1.5 kg" = rep(paste(1:40 + 0.5, "kg"), 3)
  )
  for (k in seq_along(texts)) {
    for (type in c(identity, factor)) {
      data <- transform(clean, x3 = type(texts[[k]]))
      expect_refusal(fit_panel(data), "`x3`", sprintf("\"%s\" in row 1", names(texts)[k]))
    }
  }
  data <- transform(clean, x3 = as.character(x2))
  expect_refusal(fit_panel(data), "stored as text")
  expect_refusal(fit_panel(data, ~ x1 + log(x3)), "`x3`", "stored as text")
  expect_refusal(fit_panel(data, as.matrix(data[5:8])), "stored as text")
  expect_refusal(fit_panel(transform(clean, y = paste0(y, "%"))), "`y`", "stored as text")
  expect_identical(fit_panel(data, ~ x1 + factor(x3))$candidates, c("x1", "factor(x3)1"))
})

test_that("factors of numbers are categories", {
  for (levels in list(c("1", "2", "3+"), c("0.5", "1", "1.5"), c("-1", "0", "never"))) {
    data <- transform(clean, x3 = factor(sample(levels, 120, replace = TRUE), levels))
    expect_identical(fit_panel(data)$candidates[3:5], paste0("x3", levels))
  }
})

test_that("columns that cannot be variables are refused", {
  expect_refusal(fit_panel(transform(clean, x3 = paste("row", 1:120))), "`x3`", "every row")
  expect_refusal(fit_panel(transform(clean, x3 = I(as.list(x3)))), "`x3`", "type list")
  expect_refusal(fit_panel(transform(clean, y = y * 1e200)), "`y`", "too large")
})

test_that("a file saved in various ways gives the clean result or names the cause", {
  file <- withr::local_tempfile(fileext = ".csv")
  write.csv(clean[sample(120), ], file)
  expect_named(expect_clean_result(read.csv(file))$dropped, "X")
  write.csv(clean, file, row.names = FALSE)
  lines <- readLines(file)
  read_lines <- function(lines) read.csv(text = lines)
  expect_clean_result(read_lines(c(paste0(lines, ","), ",,,,", "")))
  footnoted <- expect_note(fit_panel(read_lines(c(lines, "Source: a survey")), ~.), "row 121")
  expect_same_fit(footnoted, expected)
  expect_refusal(fit_panel(read_lines(gsub(",", ";", lines)), ~.), "single column", "`sep`")
  expect_refusal(fit_panel(read_lines(c(lines, lines[1])), ~.), "stored as text", "row 121")
  expect_refusal(fit_panel(read_lines(lines[-1]), ~.), "does not have", "Its columns are")
  marked <- setNames(clean, replace(names(clean), 1, "X.U.FEFF.id"))
  expect_refusal(fit_panel(marked, ~.), "Did you mean `X.U.FEFF.id`")
})
