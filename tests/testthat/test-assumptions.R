row_of <- function(table, assumption) table[table$assumption == assumption, ]

expect_row <- function(table, assumption, fit) {
  row <- row_of(table, assumption)
  expect_close(row$estimate, coef(fit), 1e-7)
  expect_close(cbind(row$conf.low, row$conf.high), confint(fit, level = attr(table, "level")), 1e-7)
  expect_identical(row$n_factors, rep(fit$n_factors, nrow(row)))
}

test_that("each row is the fit that the help page names, and the envelope holds them", {
  set.seed(1)
  data <- make_data(40, 6, 6)
  again <- function(..., guard = "ridge", controls = x_names(data)) {
    fit_model(data, model(c("d", "d2"), weights = "w", guard = guard, check = FALSE, ...), controls)
  }
  table <- compare_assumptions(again(), level = 0.9)
  x <- as.matrix(data[x_names(data)])
  centred <- scale(x, colSums(data$w * x) / sum(data$w))
  pairs <- which(lower.tri(diag(6), diag = TRUE), arr.ind = TRUE)
  products <- centred[, pairs[, 1]] * centred[, pairs[, 2]]
  rows <- list(
    paper = again(guard = FALSE), ridge = again(), dense = again(guard = c(ridge = 0.4)),
    weighted = again(tuning = list(components = "weighted")),
    predetermined = again(predetermined = TRUE), interactive = again(interactive = 3),
    products = again(controls = unname(cbind(centred, products)))
  )
  expect_identical(unique(table$assumption), c(names(rows), "any"))
  for (name in names(rows)) expect_row(table, name, rows[[name]])
  held <- table[!table$assumption %in% c("paper", "any"), ]
  expect_equal(row_of(table, "any")$conf.low, unname(c(tapply(held$conf.low, held$term, min))))
  expect_equal(row_of(table, "any")$conf.high, unname(c(tapply(held$conf.high, held$term, max))))
  expect_named(attr(table, "omitted"), c("staggered", "impute", "history"))
})

test_that("a difference has the check's test, whichever of the two fits is the user's", {
  set.seed(2)
  data <- make_data(40, 6, 60)
  ridge <- fit_model(data, model(guard = "ridge"))
  table <- compare_assumptions(ridge)
  far <- ridge$check$wider[ridge$check$wider$comparison == "far", ]
  expect_equal(row_of(table, "dense")$p.value, far$p.value)
  expect_identical(row_of(table, "ridge")$p.value, NA_real_)
  from_paper <- compare_assumptions(fit_model(data))
  expect_equal(row_of(from_paper, "ridge")$p.value, row_of(table, "paper")$p.value)
  expect_equal(from_paper$conf.low, table$conf.low)
  expect_match(attr(table, "omitted")[["products"]], "more than 50")
  for (m in list(model(interactive = 1), model(predetermined = TRUE))) {
    omitted <- attr(compare_assumptions(fit_model(data, m)), "omitted")
    expect_true(all(c("interactive", "predetermined") %in% names(omitted)))
  }
  forward <- fit_model(data, model(guard = TRUE))
  expect_row(compare_assumptions(forward), "fit", forward)
})

test_that("a policy has rows for its cohorts, for imputation and for its history", {
  set.seed(3)
  data <- adopting_data(40, 9)
  data$adopted <- data$adopted + 2
  data$on <- as.numeric(data$t >= data$adopted & !is.na(data$adopted))
  for (options in list(list(guard = "ridge"), list(method = "ols"))) {
    controls <- if (is.null(options$method)) x_names(data)
    again <- function(term) fit_model(data, rlang::inject(model(term, !!!options)), controls)
    table <- compare_assumptions(again("on"))
    expect_row(table, "staggered", again("staggered(on)"))
    expect_row(table, "impute", again("staggered(on, impute = TRUE)"))
    expect_row(table, "history", again("staggered(on, history = 3)"))
    expect_match(attr(table, "omitted")[["interactive"]], "a tenth")
  }
  expect_identical(table$assumption, c("fit", "staggered", "impute", "history", "any"))
  data$once <- as.numeric(data$id <= 15 & data$t > 5)
  expect_row(compare_assumptions(again("once")), "history", again("staggered(once, history = 3)"))
})

test_that("it takes instruments, cross-sections and saved fits, and notices changed data", {
  set.seed(4)
  data <- make_data(150, 1, 8)
  fit <- fit_model(data, model(instruments = "z1", index = NULL, guard = "ridge"))
  table <- compare_assumptions(fit)
  expect_equal(row_of(table, "ridge")$first_stage_f, unname(fit$first_stage$f_statistic))
  expect_match(attr(table, "omitted")[c("predetermined", "history")], "cross-section")
  saved <- readRDS(test_path("fixtures", "fit-format-1.rds"))$fit
  expect_equal(row_of(compare_assumptions(saved), "paper")$estimate, unname(coef(saved)))
  fit$fingerprint <- fit$fingerprint + 1
  expect_refusal(compare_assumptions(fit), "changed in place")
  expect_refusal(compare_assumptions(saved, level = 95), "`level`")
})

test_that("it prints on one screen, plots, and goes into tables", {
  set.seed(5)
  table <- compare_assumptions(fit_model(make_data(40, 6, 6), model(guard = "ridge")))
  printed <- capture.output(print(table))
  expect_lte(max(nchar(printed)), 80)
  expect_lte(length(printed), 24)
  expect_match(printed, "No row for `staggered`, `impute` and `history`", all = FALSE)
  withr::local_pdf(NULL)
  expect_silent(plot(table, main = "Mine"))
  expect_identical(tidy(table)$p.difference, table$p.value)
  expect_refusal(tidy(table, conf.level = 0.9), "95%")

  skip_if_not_installed("modelsummary")
  expect_silent(
    shown <- modelsummary::modelsummary(table, output = "data.frame", statistic = "conf.int")
  )
  envelope <- row_of(table, "any")
  expect_contains <- function(text) expect_true(text %in% shown[[4]], label = text)
  expect_contains(sprintf("%.3f", table$estimate[1]))
  expect_contains(sprintf("[%.3f, %.3f]", envelope$conf.low, envelope$conf.high))
})
