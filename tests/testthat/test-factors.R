literal_count <- function(mu, rule, n, p, periods, from, to = 8) {
  m <- min(n - 1, p * max(periods - 1, 1))
  rest <- function(k) sum(mu[seq_along(mu) > k])
  value <- function(k) if (k == 0) rest(0) / log(m) else mu[k]
  series <- p * periods
  rate <- (n + series) / (n * series)
  merit <- function(k) {
    switch(rule,
      ER = value(k) / value(k + 1),
      GR = log(1 + value(k) / rest(k)) / log(1 + value(k + 1) / rest(k + 1)),
      IC1 = -log(rest(k)) - k * rate * log(1 / rate),
      IC2 = -log(rest(k)) - k * rate * log(min(n, series)),
      IC3 = -log(rest(k)) - k * log(min(n, series)) / min(n, series)
    )
  }
  ks <- from:min(to, m %/% 2)
  ks[which.max(vapply(ks, merit, 0))]
}

test_that("eigenvalues, factors and every rule for K agree with eigen()", {
  set.seed(1)
  shapes <- list(c(30, 4, 12), c(200, 3, 80), c(400, 2, 6), c(250, 1, 200), c(12, 3, 40))
  chosen <- NULL
  for (shape in shapes) {
    for (strength in c(0, 0.4, 1)) {
      data <- make_data(shape[1], shape[2], shape[3], 3, strength)
      m <- model(weights = "w", index = if (shape[2] > 1) c("id", "t"))
      s <- literal_sample(data, m)
      reference <- eigen(tcrossprod(literal_array(s$x, s)) / length(s$x), symmetric = TRUE)
      for (rule in c("ER", "GR", "IC1", "IC2", "IC3")) {
        from <- sample(0:1, 1)
        m$options <- list(factors = rule, method = "factor", tuning = list(min_factors = from))
        fit <- fit_model(data, m)
        expect_equal(
          fit$n_factors, literal_count(reference$values, rule, shape[1], shape[3], shape[2], from)
        )
        chosen <- c(chosen, fit$n_factors)
      }
      m$options <- list(factors = 3)
      fit <- fit_model(data, m)
      expect_close(fit$eigenvalues, head(reference$values, length(fit$eigenvalues)))
      expect_close(
        abs(fit$factors * s$unit_root), sqrt(shape[1]) * abs(reference$vectors[, 1:3]), 1e-6
      )
    }
  }
  expect_true(all(0:3 %in% chosen))
})

test_that("with gaps, the factors minimise the squares on the observed cells", {
  set.seed(2)
  data <- with_gaps(make_data(25, 5, 8), 0.3)
  for (effect in c("twoways", "none")) {
    m <- model(effect = effect, weights = "w", factors = 2)
    fit <- fit_model(data, m)
    s <- literal_sample(data, m)
    squares <- function(f) {
      sum(residual_of(s$x, cbind(s$effects, factor_terms(f * s$unit_root, s)))^2)
    }
    slopes <- vapply(seq_along(fit$factors), function(k) {
      step <- replace(0 * fit$factors, k, 1e-5)
      (squares(fit$factors + step) - squares(fit$factors - step)) / 2e-5
    }, 0)
    expect_lt(max(abs(slopes)), 1e-4)
    zero_filled <- leading_vectors(literal_array(s$x, s), 2) / s$unit_root
    expect_lt(squares(fit$factors), squares(zero_filled))
  }
})

test_that("the iterated fit agrees with principal components on a nearly regular panel", {
  set.seed(3)
  data <- make_data(40, 5)
  data$nearly <- data$w * (1 + 1e-10 * rnorm(200))
  expect_same_fit(fit_panel(data, weights = nearly), fit_panel(data, weights = w), 1e-6)
})

test_that("without standardising, the factors follow the largest control", {
  set.seed(4)
  data <- transform(make_data(50, 1), x1 = 1e4 * x1)
  fit <- fit_model(data, model(index = NULL, factors = 1, tuning = list(standardize = FALSE)))
  expect_gt(abs(cor(fit$factors, data$x1)), 1 - 1e-6)
})

test_that("factors are labelled by unit, and more than the data hold are refused", {
  set.seed(5)
  data <- make_data(10, 3, 2)
  expect_identical(dimnames(fit_panel(data, factors = 1)$factors), list(as.character(1:10), "F1"))
  expect_refusal(fit_panel(data, factors = 5), "`factors` is 5", "at most 4")
  expect_refusal(fit_panel(transform(data, x2 = x1), factors = 3), "at most 2")
  expect_equal(fit_model(make_data(30, 1, 1), model(index = NULL))$n_factors, 0)
})

test_that("the guard's components are the leading ones, on either side of the array", {
  set.seed(6)
  for (shape in list(c(195, 3, 80), c(500, 2, 70), c(60, 3, 30))) {
    data <- make_data(shape[1], shape[2], shape[3])
    m <- model(weights = "w", guard = TRUE, check = FALSE)
    fit <- fit_model(data, m)
    s <- literal_sample(data, m)
    expect_equal(fit$n_factors, min(shape[1] / 5, 30))
    expect_lt(angle_to(fit, leading_vectors(literal_array(s$x, s), fit$n_factors), s), 1e-9)
  }
})

test_that("a repeated eigenvalue is found as often as it occurs", {
  set.seed(7)
  data <- make_data(400, 1, 250)
  values <- c(9, 9, 9, 4, 4, seq(2, 1, length.out = 245))
  axes <- qr.Q(qr(scale(data[x_names(data)], scale = FALSE)))
  data[x_names(data)] <- axes %*% (sqrt(values) * qr.Q(qr(matrix(rnorm(250^2), 250))))
  fit <- fit_model(data, model(index = NULL, tuning = list(standardize = FALSE), check = FALSE))
  expect_close(fit$eigenvalues, values[1:9] / (400 * 250))
})

# Every site has every arm equally often, so the dummies' eigenvalues come in equal groups.
balanced_categories <- function(sites, arms, times) {
  data <- expand.grid(site = paste0("s", 1:sites), arm = LETTERS[1:arms], time = 1:times)
  effect <- rnorm(sites)[data$site]
  data$d <- effect + rnorm(nrow(data))
  data$y <- data$d + effect + rnorm(nrow(data))
  data
}

tied_fit <- function(...) suppressMessages(suppressWarnings(factor_lasso(y ~ d, ...)))

test_that("K never parts equal eigenvalues", {
  set.seed(1)
  data <- balanced_categories(12, 9, 2)
  mu <- eigen(cor(cbind(diag(12)[data$site, ], diag(9)[data$arm, ])))$values
  expect_equal(which(-diff(mu) > 1e-8), c(8, 19))
  count <- function(...) tied_fit(data, ~ site + arm, ...)$n_factors
  expect_equal(count(), 8)
  expect_equal(count(factors = "IC1"), 8)
  expect_equal(count(tuning = list(max_factors = 7)), 0)
  expect_equal(count(guard = TRUE), 8)
  expect_equal(count(factors = 19), 19)
  expect_refusal(count(factors = 9), "Factors 9 and 10 explain equal shares", "`factors = 8`")
  expect_refusal(count(tuning = list(min_factors = 2, max_factors = 7)), "Factors 2 and 3")
  expect_refusal(count(factors = 2, guard = 0.02), "Factors 2 and 3")
})

test_that("with balanced categories no estimate depends on the order of rows or units", {
  set.seed(2)
  variants <- list(
    list(), list(factors = 0), list(factors = "IC2"), list(guard = TRUE),
    list(method = "double_selection_f"), list(method = "double_selection_u")
  )
  expect_same_fits <- function(data, other, ...) {
    for (variant in variants) {
      fits <- lapply(list(data, other), function(it) do.call(tied_fit, c(list(it, ...), variant)))
      expect_same_fit(fits[[2]], fits[[1]], 1e-6)
    }
  }
  for (shape in list(c(12, 10, 2), c(5, 4, 6), c(210, 2, 2))) {
    data <- balanced_categories(shape[1], shape[2], shape[3])
    expect_same_fits(data, data[sample(nrow(data)), ], ~ site + arm)
    # Counts tie the dummies' correlations with the response too.
    data <- transform(data, d = as.numeric(d > 0), y = as.numeric(y > 0))
    expect_same_fits(data, data[sample(nrow(data)), ], ~ site + arm)
  }
  units <- cbind(balanced_categories(3, 10, 4)[1:3], id = 1:120)
  panel <- subset(merge(units, data.frame(t = 1:4)), !(time == 1 & t == 2 & arm == "A"))
  panel <- transform(panel, d = rnorm(nrow(panel)), y = rnorm(nrow(panel)))
  renamed <- transform(panel, id = sample(120)[id])
  expect_same_fits(panel, renamed, ~ site:t + arm:t, c("id", "t"))
})
