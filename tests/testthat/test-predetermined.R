ordinary <- factor_lasso_tuning(components = "ordinary")

test_that("a period's factors are those of a fit to the rows up to its renewal", {
  set.seed(1)
  whole <- make_data(40, 9, 14)
  late <- with_gaps(whole[whole$id > 5 | whole$t > 4, ], 0.1)
  late$x3[late$t < 5] <- 0
  renewals <- c(1:4, 4, 6, 6, 8, 8)
  for (case in list(
    list(whole), list(whole, effect = "time", guard = "ridge", weights = "w"),
    list(late, guard = TRUE, weights = "v"), list(late, factors = 2, tuning = ordinary),
    list(whole, absorb = ~ g^t + id[t], guard = "ridge")
  )) {
    data <- case[[1]]
    m <- do.call(model, c(case[-1], check = FALSE))
    fit <- fit_model(data, replace(m, "options", list(c(m$options, predetermined = TRUE))))
    m$options$tuning <- m$options$tuning %||% factor_lasso_tuning(components = "weighted")
    first <- if (m$effect == "time") 1 else 2 + length(m$options$absorb) / 2
    for (t in 1:9) {
      own <- matrix(fit$factors_by_period[, t, ], fit$n_units)
      right <- 0 * own
      if (t >= first) {
        rows <- data[data$t <= renewals[t], ]
        rownames(rows) <- if (t == 1) rows$id
        so_far <- fit_model(rows, if (t == 1) replace(m, "index", list(NULL)) else m)$factors
        right[match(rownames(so_far), rownames(fit$factors)), seq_len(ncol(so_far))] <- so_far
      }
      expect_lt(max(abs(own - right)), 1e-6)
    }
    expect_equal(fit$factors, fit$factors_by_period[, 9, ][, seq_len(fit$n_factors), drop = FALSE])
  }
})

test_that("the last period's controls leave all earlier factors as they were", {
  set.seed(2)
  data <- other <- with_gaps(make_data(30, 6, 10))
  other[other$t == 6, x_names(data)] <- rnorm(10 * sum(other$t == 6))
  factors <- lapply(list(data, other), function(data) {
    fit_model(data, model(predetermined = TRUE, guard = "ridge"))$factors_by_period
  })
  expect_identical(factors[[1]][, 1:5, ], factors[[2]][, 1:5, ])
  expect_gt(max(abs(factors[[1]][, 6, ] - factors[[2]][, 6, ])), 0.1)
})

test_that("the estimate and its error are those of the regression on each period's factors", {
  set.seed(3)
  whole <- make_data(30, 7, 12)
  for (case in list(
    list(whole), list(whole, guard = "ridge", weights = "w", effect = "time"),
    list(with_gaps(whole), guard = "ridge", weights = "v", always = "a1", cluster = "g"),
    list(whole, guard = "ridge", absorb = ~ g:t, effect = "individual"),
    list(whole, c("d", "d2"), c("z1", "z2", "z3"), guard = "ridge", effect = "none")
  )) {
    data <- case[[1]]
    m <- do.call(model, c(case[-1], predetermined = TRUE))
    fit <- fit_model(data, m)
    by_row <- apply(fit$factors_by_period, 3, function(f) f[cbind(data$id, data$t)])
    steady <- unpenalised(replace(fit, "factors", list(fit$factors[, 0])), data, m)
    fixed <- independent_columns(cbind(steady, by_period(by_row, data$t)))
    expect_literal_pooled(fit, literal_pooled(fit, data, m, fixed))
    # Another variance derives the regression again from what the fit holds.
    m$options$vcov <- "CR3"
    expect_close(vcov(fit, vcov = "CR3"), vcov(fit_model(data, m)))
  }
})

test_that("early periods take as many of the given factors as they hold", {
  set.seed(4)
  data <- make_data(30, 4, 3)
  fit <- fit_model(data, model(predetermined = TRUE, factors = 5))
  expect_equal(unname(colSums(fit$factors_by_period[1, , ] != 0)), c(3, 3, 3, 2, 2))
  expect_refusal(fit_panel(data, predetermined = TRUE, factors = 10), "9")
})

test_that("`predetermined` is refused where it cannot hold", {
  data <- make_data(20, 6)
  expect_refusal(factor_lasso(y ~ d, data, ~ x1 + x2, predetermined = TRUE), "needs a panel")
  expect_refusal(fit_panel(data, predetermined = TRUE, method = "double_selection"), "has none")
  expect_refusal(fit_panel(data, predetermined = TRUE, interactive = 2), "`interactive`")
  expect_refusal(fit_panel(data, predetermined = TRUE, na_controls = "fill"), "later periods")
  expect_refusal(fit_panel(data, predetermined = NA), "`predetermined`")
})

test_that("predetermined fits give the prototype's figures", {
  figures <- function(...) {
    fit <- suppressMessages(factor_lasso(..., predetermined = TRUE, check = FALSE))
    c(coef(fit), sqrt(vcov(fit)), fit$df)
  }
  expect_figures <- function(actual, expected) expect_close(actual / expected, rep(1, 3), 3e-6)
  crime <- function(...) figures(lcrmrte ~ lprbarr, crime_data(), ~., c("county", "year"), ...)
  expect_figures(crime(tuning = ordinary), c(-0.18540626, 0.12130533, 21.4124))
  expect_figures(crime(tuning = ordinary, guard = "ridge"), c(-0.36556166, 0.06065939, 35.0471))
  expect_figures(crime(guard = "ridge"), c(-0.37597646, 0.06578396, 33.8111))
  guns <- public_data("cook_ludwig_guns.csv.gz")
  scaled <- setdiff(names(guns), c("county", "year", "weight"))
  guns[scaled] <- guns[scaled] / sqrt(guns$weight)
  expect_figures(
    figures(logghomr ~ logfssl, guns, ~., c("county", "year"), weights = weight, guard = "ridge"),
    c(0.15841796, 0.05858499, 50.2156)
  )
})
