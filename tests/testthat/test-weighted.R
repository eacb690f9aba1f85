weighted <- factor_lasso_tuning(components = "weighted")

# The controls times the inverse root of their noise's covariance, with every matrix written out.
literal_weighted <- function(ordinary, s) {
  u <- residual_of(s$x, cbind(s$effects, factor_terms(ordinary$factors * s$unit_root, s)))
  covariance <- crossprod(u) / (nrow(u) + ncol(u))
  diag(covariance) <- pmax(colMeans(u^2), 0.005)
  parts <- eigen(covariance, symmetric = TRUE)
  s$x %*% parts$vectors %*% (t(parts$vectors) / sqrt(parts$values))
}

test_that("weighted components are those of the literal algorithm, also where p exceeds N", {
  set.seed(1)
  for (shape in list(c(30, 5, 12), c(12, 3, 70), c(60, 1, 20), c(25, 1, 40), c(300, 2, 40))) {
    data <- make_data(shape[1], shape[2], shape[3])
    # This control is nearly all factor, so the floor under its noise applies.
    data$x1 <- data$x1 + 1e3 * rowMeans(data[x_names(data)])
    with_options <- function(...) model(weights = "w", index = if (shape[2] > 1) c("id", "t"), ...)
    m <- with_options(factors = 3, tuning = weighted)
    fit <- fit_model(data, m)
    s <- literal_sample(data, m)
    axes <- svd(literal_array(literal_weighted(fit_model(data, with_options(factors = 3)), s), s))
    expect_lt(angle_to(fit, axes$u[, 1:3], s), 1e-7)
    expect_close(fit$eigenvalues[1:4], axes$d[1:4]^2 / length(s$x))
    expect_defining_property(fit, data, m)
  }
})

test_that("with missing rows they are the least-squares factors of the weighted controls", {
  set.seed(2)
  for (p in c(10, 90)) {
    data <- with_gaps(make_data(20, 5, p), 0.15)
    s <- literal_sample(data, model(weights = "v"))
    s$x <- literal_weighted(fit_model(data, model(weights = "v", factors = 2)), s)
    expect_least_squares(fit_model(data, model(weights = "v", factors = 2, tuning = weighted)), s)
  }
})

test_that("they depend on neither the controls' units, nor the threads, nor other fits", {
  set.seed(3)
  data <- make_data(80, 6, 40)
  fit <- fit_model(data, model(tuning = weighted, guard = "ridge", threads = 2))
  alone <- fit_model(data, model(tuning = weighted, guard = "ridge", check = FALSE, threads = 1))
  expect_identical(coef(fit), coef(alone))
  unscaled <- factor_lasso_tuning(components = "weighted", standardize = FALSE)
  in_units <- function(size) {
    data[x_names(data)] <- size * data[x_names(data)]
    fit_model(data, model(tuning = unscaled))
  }
  expect_same_fit(in_units(1e-4), in_units(1))
  each <- vapply(1:3, function(k) coef(fit_model(data, model(tuning = weighted, factors = k))), 0)
  expect_close(factor_sensitivity(fit, 1:3)$estimate, each)
})

test_that("`components` is checked, and refused where there are no factors", {
  expect_refusal(factor_lasso_tuning(components = "gls"), "\"weighted\"")
  expect_refusal(fit_panel(make_data(), method = "ols", tuning = weighted), "`components`")
})

test_that("weighted components give the prototype's figures", {
  figures <- function(...) {
    fit <- suppressMessages(factor_lasso(..., vcov = "CR2", tuning = weighted, check = FALSE))
    c(coef(fit), sqrt(vcov(fit)), fit$df)
  }
  expect_figures <- function(actual, expected) expect_close(actual / expected, rep(1, 3), 3e-6)
  crime <- function(...) figures(lcrmrte ~ lprbarr, crime_data(), ~., c("county", "year"), ...)
  expect_figures(crime(), c(-0.23094831, 0.10692103, 26.4852))
  expect_figures(crime(guard = "ridge"), c(-0.35742024, 0.06158906, 42.6491))
  levitt <- public_data("levitt_cspp.csv.gz")
  expect_figures(
    figures(lpc_viol ~ efaviol, levitt, names(levitt)[-(1:5)], names(levitt)[1:2], guard = "ridge"),
    c(0.02091685, 0.12997454, 36.1775)
  )
})
