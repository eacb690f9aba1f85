effects <- c("twoways", "individual", "time", "none")

test_that("the fit is its defining regression under each effect, weighted or not, in any shape", {
  set.seed(1)
  shapes <- list(make_data(), make_data(12, 4, 70), make_data(90, 3, 5))
  for (data in shapes) {
    cases <- expand.grid(effect = effects, weighted = 0:1, vcov = c("CR0", "CR1"))
    for (case in split(cases, seq_len(nrow(cases)))) {
      m <- model(
        effect = as.character(case$effect), weights = if (case$weighted) "w",
        vcov = as.character(case$vcov)
      )
      expect_defining_property(fit_model(data, m), data, m)
    }
  }
})

test_that("a cross-section gets HC0 and HC1, with the residual degrees of freedom", {
  skip_if_not_installed("sandwich")
  set.seed(2)
  for (data in list(make_data(80, 1, 10), make_data(40, 1, 120))) {
    m <- model(index = NULL, weights = "w")
    fit <- fit_model(data, m)
    regression <- defining_regression(fit, data, m)
    expect_close(vcov(fit), sandwich::vcovHC(regression, "HC1")[1, 1])
    expect_equal(df.residual(fit), df.residual(regression))
    m$options$vcov <- "CR0"
    expect_close(vcov(fit_model(data, m)), sandwich::vcovHC(regression, "HC0")[1, 1])
  }
})

random_case <- function() {
  either <- function(...) list(...)[[sample(...length(), 1)]]
  periods <- either(1, 2, 3, 5, 8)
  n <- if (periods < 3) sample(60:90, 1) else sample(25:50, 1)
  data <- make_data(n, periods, either(1, 2, 7, 40), sample(3, 1), groups = either(6, 15))
  if (periods > 2) data <- with_gaps(data, either(0, 0.1, 0.4))
  roles <- either(
    list("d"), list(c("d", "d2")), list("d", "z1"), list("d", c("z1", "z3")),
    list(c("d", "d2"), c("z1", "z2", "z3"))
  )
  m <- do.call(model, c(roles, list(
    always = either(NULL, "a1", c("a1", "a2")), weights = either(NULL, "w", "v"),
    cluster = either(NULL, "g"), effect = if (periods > 1) sample(effects, 1) else "twoways",
    index = if (periods > 1) c("id", "t"), vcov = either("CR0", "CR1"),
    factors = either("ER", "GR", "IC2", 0, 1),
    method = either("factor_lasso", "factor_lasso", "double_selection", "factor")
  )))
  list(data = data[sample(nrow(data)), ], m = m)
}

test_that("the defining property holds over random shapes, gaps, weights, clusters and options", {
  for (seed in seq_len(as.integer(Sys.getenv("FACTORLASSO_CASES", 150)))) {
    set.seed(seed)
    case <- random_case()
    fit <- suppressWarnings(fit_model(case$data, case$m), "factorlasso_warning_convergence")
    expect_defining_property(fit, case$data, case$m, 1e-7, paste("seed", seed))
    expect_true(
      all(is.finite(kstep_bootstrap(fit, 3)$bootstrap$draws)), label = paste("seed", seed)
    )
  }
})

test_that("a panel of six units works", {
  set.seed(3)
  data <- make_data(6, 15, 8, k = 1)
  for (data in list(data, with_gaps(data))) {
    fit <- fit_model(data, model(factors = 1, bootstrap = 19))
    expect_defining_property(fit, data, model(), 1e-7)
    expect_equal(df.residual(fit), 5)
  }
})

test_that("a panel in two unconnected parts counts its parameters as lm() does", {
  set.seed(4)
  data <- subset(make_data(40, 8), (id <= 20) == (t <= 4))
  expect_defining_property(fit_model(data, model(factors = 1)), data, model(), 1e-7)
})

test_that("CR3 equals deleting each cluster from the defining regression", {
  skip_if_not_installed("AER")
  set.seed(5)
  data <- make_data(24, 4, 8, groups = 8)
  cases <- list(
    list(data, model(vcov = "CR3")),
    list(
      with_gaps(data), model(c("d", "d2"), weights = "v", cluster = "g", factors = 1, vcov = "CR3")
    ),
    list(data, model(instruments = c("z1", "z3"), always = "a1", effect = "time", vcov = "CR3")),
    list(make_data(40, 1, 8), model(index = NULL, vcov = "CR3"))
  )
  for (case in cases) {
    data <- case[[1]]
    m <- case[[2]]
    fit <- fit_model(data, m)
    others <- defining_controls(fit, data, m)
    cluster <- cluster_of(data, m)
    shifts <- do.call(rbind, lapply(unique(cluster), function(g) {
      kept <- cluster != g
      regression <- defining_regression(fit, data[kept, ], m, independent_columns(others[kept, ]))
      coef(regression)[seq_along(m$treatments)] - coef(fit)
    }))
    expect_close(vcov(fit), crossprod(shifts) * (1 - 1 / nrow(shifts)))
  }
})

test_that("`ols` is the regression on every control, and needs enough rows", {
  set.seed(6)
  data <- make_data()
  fit <- fit_model(data, model(method = "ols"))
  expect_identical(fit$selected, x_names(data))
  expect_defining_property(fit, data, model())
  expect_defining_property(fit_panel(data, NULL, method = "ols"), data, model())
  expect_refusal(fit_panel(make_data(10, 3, 40), method = "ols"), "too few rows", "\"ols\"")
})

test_that("the first stage is the regression of each treatment on the instruments", {
  skip_if_not_installed("sandwich")
  set.seed(7)
  data <- make_data(50)
  m <- model(c("d", "d2"), c("z1", "z2", "z3"), weights = "w", vcov = "CR0")
  fit <- fit_model(data, m)
  for (treatment in m$treatments) {
    stage <- defining_regression(
      fit, data, model(m$instruments, outcome = treatment, weights = "w")
    )
    pi <- coef(stage)[1:3]
    variance <- sandwich::vcovCL(stage, data$id, type = "HC0", cadjust = FALSE)[1:3, 1:3]
    expect_close(fit$first_stage$coefficients[, treatment], pi)
    expect_close(fit$first_stage$std_errors[, treatment], sqrt(diag(variance)))
    expect_close(fit$first_stage$f_statistic[[treatment]], pi %*% solve(variance, pi) / 3)
  }
})

test_that("weak and too few instruments are reported", {
  set.seed(8)
  data <- make_data()
  data$noise <- rnorm(nrow(data))
  expect_note(fit_panel(data, instruments = ~noise), "under 10")
  expect_silent(fit_panel(make_data(100), instruments = ~z1))
  expect_refusal(fit_panel(data, formula = y ~ d + d2, instruments = ~z1), "1 instrument for 2")
})

test_that("extractors and update() behave as for lm()", {
  set.seed(9)
  data <- make_data()[sample(120), ]
  fit <- factor_lasso(y ~ d, data, ~ x1 + x2 + x3, c("id", "t"), weights = w)
  expect_equal(fitted(fit) + residuals(fit), setNames(data$y, rownames(data)))
  expect_equal(list(nobs(fit), df.residual(fit), weights(fit)), list(120, 29, data$w))
  expect_equal(formula(fit), y ~ d)
  expect_named(coef(update(fit, . ~ . + d2)), c("d", "d2"))
  expect_equal(df.residual(update(fit, vcov = "CR0")), Inf)
  expect_equal(dim(update(fit, bootstrap = 5)$bootstrap$draws), c(5, 1))
})

test_that("wrong arguments are refused by name", {
  data <- make_data()
  expect_refusal(factor_lasso(y ~ d, data), "`controls` is missing")
  expect_refusal(factor_lasso(y ~ d, as.matrix(data), ~.), "`data`", "a data frame")
  expect_refusal(fit_panel(data, effect = "both"), "`effect`", "\"twoways\"", "\"both\"")
  expect_refusal(fit_panel(data, method = NA), "`method`")
  expect_refusal(fit_panel(data, factors = 1.5), "`factors`", "1.5")
  expect_refusal(fit_panel(data, factors = "BIC"), "`factors`", "\"IC1\"")
  expect_refusal(fit_panel(data, vcov = "HC5"), "`vcov`")
  expect_refusal(fit_panel(data, bootstrap = TRUE), "`bootstrap`")
  expect_refusal(fit_panel(data, threads = 0), "`threads`")
  expect_refusal(fit_panel(data, tuning = list(c = 1)), "`tuning`")
  expect_refusal(factor_lasso_tuning(c0 = 0), "`c0`")
  expect_refusal(factor_lasso_tuning(q = 1), "`q`")
  expect_refusal(factor_lasso_tuning(min_factors = 9), "`max_factors`")
})

test_that("an argument that does not apply is not ignored in silence", {
  data <- make_data(60, 1)
  expect_warning(factor_lasso(y ~ d, data, x_names(data), effect = "time"), "needs `index`")
  expect_note(fit_panel(make_data(), method = "ols", factors = 2), "no use for `factors`")
})
