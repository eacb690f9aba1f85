# Every test and set beside the t test, against clubSandwich, sandwich and lm().

set.seed(1)
data <- make_data(36, 5, 14, groups = 12)
data$f <- factor(sample(4, nrow(data), TRUE))

test_that("a joint test under CR2 is clubSandwich's HTZ, with few clusters or many", {
  for (package in c("clubSandwich", "lmtest", "car")) skip_if_not_installed(package)
  many <- transform(make_data(260, 1, 3), a1 = a1 + 300 * (id == 1))
  cases <- list(
    list(data, model(c("d", "d2", "a1"), vcov = "CR2")),
    list(data, model(c("d", "d2", "a1"), weights = "w", cluster = "g", guard = TRUE)),
    list(many, model(c("d", "d2", "a1"), index = NULL, vcov = "CR2")),
    list(many, model(c("d", "d2", "a1"), index = NULL, weights = "v", vcov = "CR2"))
  )
  for (case in cases) {
    fit <- do.call(fit_model, case)
    regression <- defining_regression(fit, case[[1]], case[[2]])
    cluster <- do.call(cluster_of, case)
    for (contrasts in list(diag(3), rbind(c(1, -1, 0), c(0, 1, 2)), rbind(c(1, -1, 0)))) {
      padded <- cbind(contrasts, matrix(0, nrow(contrasts), regression$rank - 3))
      right <- clubSandwich::Wald_test(regression, padded, "CR2", cluster = cluster)
      ours <- car::linearHypothesis(fit, contrasts)
      expect_close(c(ours$F[2], ours$Res.Df[2]), c(right$Fstat, right$df_denom), 1e-6)
    }
    expect_equal(lmtest::waldtest(fit)$Pr, car::linearHypothesis(fit, diag(3))$Pr)
  }
})

test_that("waldtest() counts terms as for lm(), and says when CR1 will not do", {
  skip_if_not_installed("lmtest")
  fit <- suppressMessages(fit_panel(data, formula = y ~ d + f + lag(d, 1:2), method = "ols"))
  expect_identical(expect_note(lmtest::waldtest(fit, 2), "rejects too often")$Df[2], -3L)
  expect_identical(suppressMessages(lmtest::waldtest(fit, . ~ . - lag(d, 1:2)))$Df[2], -2L)
  expect_refusal(lmtest::waldtest(fit, 4), "numbers of the terms")
  trends <- fit_panel(data, formula = y ~ d + d2, absorb = ~ id[t])
  expect_refusal(lmtest::waldtest(trends, fit_panel(data)), "differ only")
})

test_that("the score bootstrap of a guarded fit multiplies CR2's scores", {
  m <- model(weights = "w", guard = TRUE)
  fit <- fit_model(data, m)
  others <- defining_controls(fit, data, m)
  eta <- lm.wfit(others, data$d, data$w)$residuals
  errors <- residuals(defining_regression(fit, data, m))
  weights <- data$w * eta / sum(data$w * eta^2)
  right <- pooled_cr2(weights, cbind(others, data$d), errors, data$id, data$w)
  multipliers <- mammen(36, 9)
  draws <- score_bootstrap(fit, multipliers = multipliers)$bootstrap$draws
  expect_close(draws, coef(fit) + crossprod(multipliers[, 2, ], right$scores))
  normal <- score_bootstrap(fit, 40000, "normal")
  width <- diff(c(confint(normal, type = "bootstrap")))
  expect_close(width, 2 * qt(0.975, right$df) * right$errors, 0.02)
})

test_that("under CR2 the Anderson-Rubin set ends where HTZ rejects the instruments", {
  skip_if_not_installed("clubSandwich")
  for (instruments in list("z1", c("z1", "z3"))) {
    m <- model("d", instruments, weights = "w", guard = TRUE)
    fit <- fit_model(data, m)
    others <- defining_controls(fit, data, m)
    for (end in confint(fit, level = 0.9, type = "anderson_rubin")) {
      reduced <- lm(y - end * d ~ 0 + as.matrix(data[instruments]) + others, data, weights = w)
      zero <- clubSandwich::constrain_zero(seq_along(instruments))
      test <- clubSandwich::Wald_test(reduced, zero, "CR2", cluster = data$id)
      expect_close(test$p_val, 0.1, 1e-6)
    }
  }
})

test_that("with absorbed effects the score bootstrap and both sets carry CR1's factor", {
  m <- model("d", "z1", absorb = ~ g:t, method = "ols")
  fit <- fit_model(data, m, "x1")
  others <- cbind(dummies(data$id), dummies(paste(data$g, data$t)), data$x1)
  left <- residual_of(as.matrix(data[c("y", "d", "z1")]), others)
  factor <- function(k) 36 / 35 * 179 / (180 - (qr(others)$rank - 35 + k))
  statistic <- function(a, k) {
    scores <- rowsum(left[, 3] * (left[, 1] - a * left[, 2]), data$id)
    abs(sum(scores)) / sqrt(factor(k) * sum(scores^2))
  }
  for (end in confint(fit, type = "anderson_rubin")) expect_close(statistic(end, 1), qnorm(0.975))
  for (end in confint(fit, type = "sup_score")) expect_close(statistic(end, 0), 1.1 * qnorm(0.975))
  draws <- score_bootstrap(fit, 20000, "rademacher")$bootstrap$draws
  expect_close(sd(draws), sqrt(vcov(fit)), 0.02)
})

test_that("`vcov` means the same in the fit and in every method", {
  ols <- function(...) suppressMessages(fit_panel(data, method = "ols", absorb = ~f, ...))
  fit <- ols()
  for (vcov in list("CR0", "CR2", "CR3", ~id, ~g, ~t, ~ g + t, ~ g:t)) {
    right <- if (is.character(vcov)) ols(vcov = vcov) else ols(cluster = vcov)
    suppressMessages({
      expect_equal(vcov(ols(vcov = vcov)), vcov(right))
      expect_equal(vcov(fit, vcov = vcov), vcov(right))
      expect_equal(confint(fit, vcov = vcov), confint(right))
      expect_equal(tidy(fit, vcov = vcov), tidy(right))
      expect_equal(capture.output(summary(fit, vcov = vcov)), capture.output(summary(right)))
    })
  }
  expect_refusal(ols(vcov = ~g, cluster = ~t), "keep one")
  expect_refusal(tidy(ols(cluster = ~ id + t), vcov = "CR2"), "two-way")
  expect_note(vcov(ols(vcov = "CR2"), vcov = ~t), "these are CR1")
})

test_that("HC0 to HC3 in the fit are those of sandwich and lmtest", {
  for (package in c("sandwich", "lmtest")) skip_if_not_installed(package)
  right <- lm(y ~ d + x1, data)
  for (type in paste0("HC", 0:3)) {
    fit <- factor_lasso(y ~ d, data, "x1", method = "ols", vcov = type)
    expect_close(confint(fit), lmtest::coefci(right, 2, vcov. = sandwich::vcovHC(right, type)))
  }
  expect_refusal(fit_panel(data, vcov = "HC1"), "clustered")
})

test_that("errors over time follow the index, and not the rows", {
  skip_if_not_installed("sandwich")
  fit <- fit_panel(data[sample(nrow(data)), ], method = "ols")
  regression <- lm(reformulate(c("d", x_names(data), "factor(id)", "factor(t)"), "y"), data)
  right <- sandwich::vcovPL(regression, data$id, data$t, adjust = FALSE)[2, 2]
  tests <- suppressMessages(tidy(fit, vcov = "PL", vcov_args = list(adjust = FALSE)))
  expect_close(tests$std.error^2, right)
  expect_close(sandwich::vcovPL(fit, adjust = FALSE), right)
  trends <- fit_panel(data, method = "ols", absorb = ~ id[t])
  ratio <- vcov(trends) / sandwich::vcovCL(trends)
  expect_close(suppressMessages(vcov(trends, "PL")), ratio * sandwich::vcovPL(trends))
  expect_refusal(tidy(fit, vcov = "NeweyWest"), "Driscoll")
})

test_that("a row that its period's effect fits exactly is no cluster", {
  lone <- data[data$t < 5 | data$id == 1, ]
  for (cluster in c(~t, ~ id + t)) {
    ols <- function(rows) suppressMessages(fit_panel(rows, method = "ols", cluster = cluster))
    expect_close(confint(ols(lone)), confint(ols(lone[lone$t < 5, ])))
  }
})

test_that("an event study is warned of clusters by period alone", {
  events <- function(...) fit_panel(data, formula = y ~ i(t, as.numeric(id < 15), ref = 2), ...)
  expect_warning(tidy(suppressMessages(events()), vcov = ~t), "single cluster.*by `id`")
  expect_warning(suppressMessages(events(cluster = ~ id + t)), NA)
})

test_that("too few clusters are not called weak instruments", {
  strong <- transform(data[data$t < 5, ], d = d + 9 * z1)
  fit <- fit_model(strong, model("d", "z1", cluster = "t", method = "ols"))
  expect_note(confint(fit, type = "sup_score"), "clusters are too few")
})

test_that("residuals are weighted, and padded, on request", {
  holed <- transform(data, y = replace(y, 3, NA))
  fit <- fit_model(holed, model(weights = "v", method = "ols"), "x1")
  right <- lm(y ~ d + x1 + factor(id) + factor(t), holed, weights = v, na.action = na.exclude)
  expect_equal(weighted.residuals(fit), c(na.omit(weighted.residuals(right))))
  expect_equal(residuals(fit, na.rm = FALSE), unname(residuals(right)))
  expect_equal(fitted(fit, na.rm = FALSE), unname(fitted(right)))
})

test_that("vcov() reads its second argument, and refuses a third", {
  fit <- fit_model(data, model(method = "ols"))
  expect_equal(vcov(fit, ~g), fit_model(data, model(method = "ols", cluster = "g"))$vcov)
  expect_equal(vcov(fit, "CR3"), fit_model(data, model(method = "ols", vcov = "CR3"))$vcov)
  expect_equal(vcov(fit, TRUE), fit$vcov)
  expect_equal(vcov(fit, complete = FALSE), fit$vcov)
  expect_refusal(vcov(fit, "CR2", ~g), "third argument")
  expect_refusal(tidy(fit, vcov = ~g, cluster = ~t), "keep one")
})

test_that("clusters with missing values are refused by name, on every route", {
  skip_if_not_installed("sandwich")
  data$st <- replace(data$g, 5:6, NA)
  for (guard in list(FALSE, "ridge")) {
    fit <- factor_lasso(y ~ d, data, x_names(data), c("id", "t"), guard = guard, check = FALSE)
    for (vcov in c(~st, ~ id + st, ~ st:t, ~ id + t + st)) {
      expect_refusal(summary(fit, vcov = vcov), "`st` is missing in 2 rows")
    }
    expect_refusal(tidy(fit, vcov = "CR2", cluster = ~st), "`st` is missing")
    expect_refusal(tidy(fit, vcov = sandwich::vcovCL, cluster = data$st), "missing in 2 rows")
  }
  data$y[5:6] <- NA
  fit <- suppressMessages(factor_lasso(y ~ d, data, x_names(data), c("id", "t"), check = FALSE))
  expect_equal(vcov(fit, ~st), vcov(fit, ~g))
})

test_that("HAC errors refuse a panel by any route, and serve a time series", {
  skip_if_not_installed("sandwich")
  fit <- fit_panel(data, method = "ols")
  wrapped <- function(x) sandwich::NeweyWest(x, lag = 2)
  for (kind in list("HAC", sandwich::NeweyWest, sandwich::kernHAC, wrapped)) {
    expect_refusal(vcov(fit, kind), "Driscoll")
  }
  series <- factor_lasso(y ~ d, data, "x1", method = "ols")
  newey_west <- function(x) sandwich::NeweyWest(x, lag = 2, prewhite = FALSE)
  expect_close(vcov(series, newey_west), newey_west(lm(y ~ d + x1, data))[2, 2])
})

test_that("Driscoll and Kraay's errors count periods, and warn where one identifies an effect", {
  skip_if_not_installed("sandwich")
  fit <- fit_panel(data, method = "ols")
  for (vcov in list("PL", sandwich::vcovPL)) {
    tests <- expect_note(tidy(fit, TRUE, vcov = vcov), "effective periods")
    expect_close(tests$conf.high - tests$estimate, qt(0.975, fit$n_periods - 1) * tests$std.error)
  }
  events <- fit_model(transform(data, treat = id %% 2), model("i(t, treat, ref = 2)"))
  expect_warning(tidy(events, vcov = "PL"), "single period", class = "factorlasso_warning_cluster")
  long <- fit_panel(make_data(10, 60, 2), method = "ols")
  expect_silent(vcov(long, "PL"))
})

test_that("model.frame() has the rows used, and model.matrix() says why there is none", {
  data$y[3] <- NA
  fit <- fit_model(data, model(c("d", "log(w)"), weights = "v", effect = "time"))
  right <- model.frame(lm(y ~ d + log(w), data, weights = v))
  expect_equal(model.frame(fit), right, ignore_attr = c("terms", "na.action"))
  expect_refusal(model.frame(fit, data = data), "own rows")
  expect_refusal(model.matrix(fit), "partialled")
})
