expect_club_sandwich <- function(data, m, controls = x_names(data)) {
  m$options <- utils::modifyList(list(factors = 2, vcov = "CR2", check = FALSE), m$options)
  fit <- suppressWarnings(fit_model(data, m, controls))
  expected <- club_sandwich(fit, data, m)
  label <- paste(deparse(Filter(length, m)), collapse = "")
  expect_close(vcov(fit), expected$vcov, 1e-7, label)
  expect_close(fit$df, expected$df, 1e-7, label)
  invisible(fit)
}

test_that("CR2 and its degrees of freedom are clubSandwich's", {
  set.seed(1)
  whole <- make_data(20, 5, 6)
  for (data in list(whole, with_gaps(whole))) {
    for (weights in list(NULL, "w", "v")) {
      expect_club_sandwich(data, model(weights = weights))
      expect_club_sandwich(data, model(c("d", "d2"), weights = weights, cluster = "g"))
      expect_club_sandwich(data, model(c("d", "d2"), c("z1", "z2", "z3"), "a1", weights))
    }
    for (effect in c("individual", "time", "none")) {
      expect_club_sandwich(data, model(effect = effect))
      expect_club_sandwich(data, model(weights = "v", cluster = "g", effect = effect))
    }
  }
})

test_that("CR2 holds with more period terms than units, and in a guarded fit", {
  set.seed(2)
  data <- with_gaps(make_data(12, 14, 6))
  expect_club_sandwich(data, model())
  expect_club_sandwich(data, model(weights = "w"))
  expect_club_sandwich(make_data(30, 4, 20), model(weights = "w", guard = TRUE))
})

test_that("an unclustered cross-section gets HC2, even with rows of great leverage", {
  set.seed(3)
  data <- make_data(300, 1, 6)
  data$d[1] <- 3e4
  data$a1[2] <- 1e4
  data$a2 <- replace(numeric(300), 3, 1)
  for (weights in list(NULL, "w")) {
    expect_club_sandwich(data, model(always = c("a1", "a2"), weights = weights, index = NULL))
  }
  m <- model("d2", index = NULL)
  fit <- expect_club_sandwich(data, m)
  skip_if_not_installed("sandwich")
  expect_close(vcov(fit), sandwich::vcovHC(defining_regression(fit, data, m), "HC2")[1, 1])
})

test_that("clusters too large to decompose get the same CR2 and CR3", {
  set.seed(4)
  data <- with_gaps(make_data(120, 4, 6, groups = 3), 0.1)
  data$a1 <- data$a1 * (data$g == 1)
  for (weights in list(NULL, "v")) {
    m <- model(c("d", "d2"), always = "a1", weights = weights, cluster = "g", factors = 1)
    expect_club_sandwich(data, m)
    m$options$vcov <- "CR3"
    fit <- fit_model(data, m)
    expect_close(vcov(fit), refitted_jackknife(fit, data, m))
  }
})

test_that("a first stage gets the CR2 of its own regression", {
  set.seed(5)
  data <- make_data(20, 4, 6)
  fit <- expect_club_sandwich(data, model(instruments = c("z1", "z3"), weights = "v"))
  expected <- club_sandwich(fit, data, model(c("z1", "z3"), weights = "v", outcome = "d"))
  expect_close(fit$first_stage$std_errors, sqrt(diag(expected$vcov)))
})

test_that("CR2 does not depend on units or threads", {
  set.seed(6)
  data <- with_gaps(make_data(150, 4, 6))
  fit <- function(data, threads) {
    fit_model(data, model(weights = "v", factors = 2, vcov = "CR2", threads = threads))
  }
  plain <- fit(data, 1)
  expect_identical(fit(data, 2)[c("vcov", "df")], plain[c("vcov", "df")])
  scaled <- fit(transform(data, d = d * 1e40, y = y / 1e30, v = v * 1e9), 1)
  expect_close(vcov(scaled) * 1e140, vcov(plain))
  expect_close(scaled$df, plain$df)
})

test_that("a long panel, whose normal equations are never inverted, gets the same CR2 and CR3", {
  set.seed(7)
  whole <- make_data(6, 110, 6)
  short <- with_gaps(whole, 0.02)
  for (case in list(list(whole, "w"), list(short, "v"), list(short, NULL))) {
    m <- model(weights = case[[2]], factors = 1, check = FALSE, vcov = "CR2")
    data <- case[[1]]
    fit <- suppressMessages(fit_model(data, m))
    expect_literal_pooled(fit, literal_pooled(fit, data, m))
  }
  m$options$vcov <- "CR3"
  expect_close(vcov(fit, vcov = "CR3"), refitted_jackknife(fit, data, m))
})
