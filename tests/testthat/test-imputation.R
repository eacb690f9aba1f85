# Imputation and the outcome's history, with factors, lassos and the ridge.

fit_policy <- function(data, options, m = model(), controls = x_names(data)) {
  fit_model(data, replace(m, "treatments", sprintf("staggered(adopted, %s)", options)), controls)
}

# The ridge regression on the comparison rows, whose prediction is taken from the treated rows.
literal_imputation <- function(fit, data, m) {
  w <- weights_of(data, m) / mean(weights_of(data, m))
  compared <- data$on == 0
  fixed <- unpenalised(fit, data, m)
  others <- standardised(data, m, setdiff(x_names(data), fit$selected))
  root <- sqrt(w[compared])
  u <- residual_of(others[compared, ] * root, fixed[compared, ] * root)
  values <- svd(u, 0, 0)$d^2
  target <- (sum(compared) - ncol(fixed)) / 2
  excess <- function(log_penalty) sum(values / (values + exp(log_penalty))) - target
  penalty <- exp(uniroot(excess, c(-30, 30), tol = 1e-13)$root)
  z <- cbind(fixed, others)
  system <- crossprod(z[compared, ] * root) + diag(rep(c(0, penalty), c(ncol(fixed), ncol(u))))
  share <- w * data$on / sum(w * data$on)
  list(weights = share - compared * w * z %*% solve(system, crossprod(z, share)), fixed = fixed)
}

test_that("an imputed ridge is the ridge on the comparison rows, with pooled CR2", {
  set.seed(1)
  for (p in c(70, 260)) {
    data <- adopting_data(p = p)
    data <- data[-sample(which(data$t > 2 & data$id > 1), 10 * (p == 70) + 1), ]
    m <- model(guard = "ridge", weights = if (p == 70) "v", always = "a1", check = FALSE)
    fit <- fit_policy(data, "impute = TRUE", m)
    fewest <- min(table(data$t[data$on == 0]))
    expect_identical(fit$n_factors, max(as.integer(0.2 * fewest), fit_model(data)$n_factors))
    right <- literal_imputation(fit, data, m)
    w <- weights_of(data, m)
    events <- model.matrix(~ factor(ifelse(on == 1, event, -1)), data)[, -1]
    design <- cbind(right$fixed, events)
    residuals <- lm.wfit(design, data$y, w)$residuals
    expect_literal_pooled(fit, c(
      pooled_cr2(right$weights, design, residuals, data$id, w),
      estimate = sum(right$weights * data$y)
    ))
  }
})

test_that("a control that varies only in treated rows is dropped from an imputed fit", {
  set.seed(2)
  data <- adopting_data()
  without <- fit_policy(data, "impute = TRUE", model(method = "ols"))
  data$x99 <- data$on * rnorm(nrow(data)) + data$id
  data$a9 <- data$on * rnorm(nrow(data)) + data$t
  for (m in list(model(method = "ols"), model(guard = "ridge", factors = 0))) {
    m$always <- "a9"
    fit <- fit_policy(data, "impute = TRUE", m)
    expect_match(fit$dropped[c("x99", "a9")], "only in treated rows")
    expect_false("x99" %in% fit$selected)
  }
  expect_same_fit(fit_policy(data, "impute = TRUE", model(method = "ols", always = "a9")), without)
})

test_that("the history is the earlier outcome's components and last value, in each later period", {
  set.seed(3)
  data <- adopting_data(40, 12)
  data$adopted <- data$adopted + 5
  earlier <- matrix(lm(y ~ factor(id) + factor(t), data, t < 8, w)$residuals, 40, byrow = TRUE)
  root <- sqrt(data$w[data$t == 1])
  for (count in c(1, 3, 9)) {
    traits <- cbind(svd(earlier * root)$u[, seq_len(min(count, 6))] / root, earlier[, 7])
    data$traits <- do.call(cbind, lapply(8:12, function(t) traits[data$id, ] * (data$t == t)))
    for (impute in c("impute = FALSE", "impute = TRUE")) {
      m <- model(weights = "w", check = FALSE)
      fit <- fit_policy(data, paste0(impute, ", history = ", count), m)
      expect_same_fit(fit, fit_policy(data, impute, replace(m, "always", "traits")), 1e-7)
      expect_equal(vcov(fit, vcov = "CR2"), vcov(fit))
    }
  }
  expect_refusal(fit_policy(data[data$t > 6, ], "history = 3"), "`history` needs two periods")
})

test_that("with missing rows, the history still removes a factor that the controls miss", {
  set.seed(4)
  data <- expand.grid(t = 1:16, id = 1:60)
  loading <- rnorm(60)
  data$adopted <- ifelse(loading + rnorm(60) > 0.5, 11, NA)[data$id]
  data$y <- loading[data$id] * data$t / 3 + rnorm(960, sd = 0.1)
  data <- data[runif(960) > 0.15, ]
  m <- model(method = "ols")
  plain <- fit_policy(data, "history = 0", m, NULL)
  fit <- fit_policy(data, "history = 2", m, NULL)
  expect_gt(coef(plain), 2)
  expect_lt(abs(coef(fit)), 0.15)
  expect_true(plain$check$history$differs)
})

test_that("the check's estimates are those that its advice gives, whatever the method", {
  set.seed(5)
  data <- adopting_data(60, 9)
  data$adopted <- data$adopted + 2
  for (m in list(model(), model(guard = "ridge"), model(method = "ols"))) {
    check <- fit_policy(data, "by = 'cohort'", m)$check
    imputed <- fit_policy(data, "by = 'cohort', impute = TRUE", m)
    expect_equal(check$imputed$estimate, coef(imputed))
    expect_equal(check$history$estimate, coef(fit_policy(data, "by = 'cohort', history = 3", m)))
    expect_null(imputed$check$imputed)
  }
})

test_that("the castle data give the prototype's figures", {
  castle <- public_data("castle_cspp.csv.gz")
  expect_figures <- function(formula, figures, controls = NULL, ...) {
    fit <- suppressMessages(
      factor_lasso(formula, castle, controls, c("sid", "year"), weights = ~popwt, ...)
    )
    expect_close(c(coef(fit), sqrt(vcov(fit))), figures[1:2], 1e-6)
    expect_equal(round(unname(fit$df), 4), figures[3])
  }
  imputed <- l_homicide ~ staggered(post, impute = TRUE)
  history <- l_homicide ~ staggered(post, impute = TRUE, history = 3)
  expect_figures(imputed, c(0.07514164, 0.04030184, 7.0985), method = "ols")
  expect_figures(history, c(0.09908352, 0.04401108, 7.5309), method = "ols")
  controls <- names(castle)[-(1:5)]
  expect_figures(imputed, c(0.10151737, 0.10825267, 25.6755), controls, guard = "ridge")
})
