# The variables of a fit, less its effects and factors, and a lasso on any of them.
literal_parts <- function(fit, data, m) {
  s <- literal_sample(data, m)
  fixed <- cbind(s$effects, factor_terms(fit$factors * s$unit_root, s), s$always)
  lasso <- function(y, x) {
    level <- 2.2 / sqrt(nrow(x)) * qnorm(1 - 0.1 / log(max(s$cluster)) / (2 * ncol(x)))
    colnames(x)[paper_cluster_lasso(y, x, s$cluster, level)$gamma != 0]
  }
  list(u = residual_of(s$x, fixed), v = residual_of(s$responses, fixed), s = s, lasso = lasso)
}

test_that("three kinds of lasso choose, and the estimate is two-stage least squares", {
  set.seed(1)
  panel <- with_candidates(make_data(50))
  cases <- list(
    list(panel), list(panel, c("d", "d2"), weights = "w", always = "a1"), list(with_gaps(panel)),
    list(with_candidates(make_data(100, 1), 120), index = NULL)
  )
  for (case in cases) {
    data <- case[[1]]
    m <- do.call(selecting, case)
    fit <- fit_model(data, m)
    with(literal_parts(fit, data, m), {
      first <- unlist(lapply(s$d, function(k) lasso(v[, k], cbind(u, v[, s$z]))))
      others <- unlist(lapply(c(1, s$d), function(k) lasso(v[, k], u)))
      expect_setequal(fit$selected_instruments, intersect(first, m$instruments))
      expect_setequal(fit$selected, setdiff(c(first, others), m$instruments))
    })
    m$instruments <- fit$selected_instruments
    expect_defining_property(fit, data, m)
  }
})

test_that("with the guard, its controls are chosen for the selected instruments", {
  set.seed(2)
  data <- with_candidates(make_data(50, 4, 30))
  m <- selecting(data, guard = TRUE, vcov = "CR1")
  fit <- fit_model(data, m)
  with(literal_parts(fit, data, m), {
    by_lasso <- match(setdiff(fit$selected, fit$guard$controls), colnames(u))
    added <- literal_forward(u, v[, fit$selected_instruments, drop = FALSE], by_lasso, 11)
    expect_identical(fit$guard$controls, colnames(u)[added])
  })
  expect_defining_property(fit, data, modifyList(m, list(instruments = fit$selected_instruments)))
})

test_that("when too few instruments are chosen there is no estimate, but a sup-score set", {
  set.seed(3)
  data <- with_candidates(make_data(50), strength = 0)
  m <- selecting(data, bootstrap = 9)
  expect_warning(fit <- fit_model(data, m), "chose none of 20.*sup_score")
  expect_identical(coef(fit), c(d = NA_real_))
  expect_output(print(summary(fit)), "sup-score set: \\(-Inf, Inf\\).*unbounded")
  expect_output(print(fit), "the lasso chose none")
  expect_true(all(is.na(expect_note(confint(fit), "sup_score"))))
  expect_refusal(confint(fit, type = "anderson_rubin"), "after selection", "sup_score")
  expect_refusal(fit_panel(data, select_instruments = TRUE), "needs `instruments`")
  expect_refusal(fit_model(data, selecting(data, method = "ols")), "needs a lasso")
})

test_that("the sup-score set equals a grid inversion in each of its shapes", {
  shapes <- character()
  for (seed in 1:12) {
    set.seed(seed)
    data <- with_candidates(make_data(60, 3, 6, groups = 30), 5, c(3, 0.45, 0)[seed %% 3 + 1])
    if (seed == 12) data$w5 <- data$y - data$d
    m <- selecting(data, weights = "w", cluster = "g")
    m$options$select_instruments <- seed %% 2 == 0
    fit <- suppressWarnings(fit_model(data, m))
    parts <- literal_parts(fit, data, m)
    freed <- with(parts, lapply(s$z, function(k) {
      residual_of(v[, c(1, 2, k)], u[, union(fit$selected, lasso(v[, k], u)), drop = FALSE])
    }))
    statistic <- function(effect) {
      max(vapply(freed, function(e) {
        scores <- rowsum(e[, 3] * (e[, 1] - effect * e[, 2]), data$g)
        abs(sum(scores)) / sqrt(sum(scores^2))
      }, 0))
    }
    critical <- 1.1 * qnorm(1 - 0.1 / 10)
    set <- suppressMessages(confint(fit, level = 0.9, type = "sup_score"))
    grid <- tan(seq(-1.57, 1.57, length.out = 100))
    inside <- vapply(grid, function(effect) any(set[, 1] <= effect & effect <= set[, 2]), TRUE)
    expect_identical(inside, vapply(grid, statistic, 0) <= critical)
    for (end in set[is.finite(set)]) expect_close(statistic(end), critical)
    shapes <- c(shapes, sprintf("%d, %d", nrow(set), sum(is.infinite(set))))
  }
  expect_true(all(c("1, 0", "1, 2", "0, 0") %in% shapes))
})

# Sanderson and Windmeijer's F for each treatment, from a function that gives an `lm`'s variance.
conditional_f <- function(d, z, others, variance) {
  vapply(seq_len(ncol(d)), function(k) {
    on_others <- AER::ivreg(d[, k] ~ 0 + d[, -k] + others | 0 + z + others)
    stage <- lm(left ~ 0 + z + others, list(left = residuals(on_others)))
    at <- seq_len(ncol(z))
    wald <- drop(coef(stage)[at] %*% solve(variance(stage)[at, at], coef(stage)[at]))
    wald / (ncol(z) - ncol(d) + 1)
  }, 0)
}

test_that("the conditional F is the formula that gives the classical figures on Mroz's data", {
  skip_if_not_installed("AER")
  women <- get(data("PSID1976", package = "AER", envir = environment()))
  women <- women[women$participation == "yes", ]
  d <- as.matrix(women[c("education", "experience")])
  z <- as.matrix(women[c("age", "youngkids", "oldkids")])
  constant <- matrix(1, nrow(z))
  expect_equal(round(conditional_f(d, z, constant, vcov), 2), c(6.69, 81.81))
  for (kind in c("0", "1", "2")) {
    fit <- expect_note(text = "conditional F for `education`", factor_lasso(
      log(wage) ~ education + experience, women, NULL,
      instruments = colnames(z), method = "ols", vcov = paste0("CR", kind)
    ))
    robust <- function(stage) sandwich::vcovHC(stage, paste0("HC", kind))
    expect_close(fit$first_stage$conditional_f, conditional_f(d, z, constant, robust))
  }
})

test_that("the effective F follows its definition, and is the robust F for one instrument", {
  skip_if_not_installed("sandwich")
  set.seed(4)
  data <- make_data(50)
  m <- model("d", c("z1", "z2", "z3"), vcov = "CR0")
  fit <- fit_model(data, m)
  z <- residual_of(as.matrix(data[m$instruments]), defining_controls(fit, data, m))
  stage <- lm(fit$partialled[, "d"] ~ 0 + z)
  variance <- sandwich::vcovCL(stage, data$id, type = "HC0", cadjust = FALSE)
  expect_close(fit$first_stage$effective_f, sum(fitted(stage)^2) / sum(variance * crossprod(z)))
  one <- fit_model(data, model("d", "z1"))$first_stage
  expect_close(one$effective_f, one$f_statistic)
})

test_that("a variance that is only rounding error gives no F, and the summary stays short", {
  set.seed(5)
  data <- make_data(40, 6)
  data$shares <- outer(data$id, 2:40, "==") * cos(data$t)
  fit <- expect_note(fit_panel(data, NULL, instruments = ~shares, method = "ols"), "no F")
  expect_true(is.na(fit$first_stage$f_statistic) && is.na(fit$first_stage$effective_f))
  expect_lte(length(capture.output(summary(fit))), 24)
  expect_true(is.na(fit_model(data, model("d", "d"))$first_stage$f_statistic))
  many <- fit_model(with_candidates(make_data(100), 30), model("d", paste0("w", 1:30)))
  expect_lte(length(capture.output(summary(many))), 24)
})

test_that("a note tells of the two ways in which selected instruments fail", {
  draw <- function(rows, controls, proxy) {
    set.seed(4)
    x <- matrix(rnorm(rows * controls), rows)
    z <- matrix(rnorm(rows * 100), rows) + proxy * x[, 1]
    d <- rowSums(z[, 1:3]) / 2 + 3 * x[, 1] + rnorm(rows)
    data.frame(y = d + x[, 1] + rnorm(rows), d, x = x, z = z)
  }
  fit <- function(data, ...) {
    named <- function(prefix) grep(prefix, names(data), value = TRUE)
    factor_lasso(y ~ d, data, named("^x"), NULL, named("^z"), select_instruments = TRUE, ...)
  }
  for (guard in list(FALSE, "ridge")) {
    expect_silent(fit(draw(400, 120, 0), guard = guard, check = FALSE))
    expect_note(fit(draw(400, 120, 1), guard = guard), "may stand in for a control")
    expect_note(fit(draw(400, 30, 0), guard = guard), "30 controls can measure the factors only")
  }
  expect_silent(fit(draw(400, 30, 0), factors = 0, check = FALSE))
})
