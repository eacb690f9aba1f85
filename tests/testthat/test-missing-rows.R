fit_gaps <- function(data, ..., check = FALSE) fit_model(data, model(..., check = check))

test_that("the factors are a least-squares fit under every effect, weight and shape", {
  set.seed(1)
  # Fewer units than factor terms, more, more than the array has series, and very many controls.
  shapes <- list(c(14, 9, 10), c(40, 4, 12), c(300, 4, 5), c(20, 4, 120))
  for (shape in shapes) {
    data <- with_gaps(make_data(shape[1], shape[2], shape[3]), 0.15)
    for (effect in c("twoways", "individual", "time", "none")) {
      m <- model(effect = effect, weights = sample(c("w", "v"), 1), method = "factor", factors = 2)
      fit <- fit_model(data, m)
      expect_least_squares(fit, literal_sample(data, m))
    }
  }
})

test_that("a unit's own slopes are fitted along with the factors", {
  set.seed(7)
  for (shape in list(c(10, 12, 30), c(50, 7, 10))) {
    data <- with_gaps(make_data(shape[1], shape[2], shape[3]), 0.1)
    for (slope in c("t", "a1")) {
      absorb <- reformulate(sprintf("id[%s]", slope))
      m <- model(weights = "v", method = "factor", factors = 2, absorb = absorb)
      s <- literal_sample(data, m)
      s$effects <- cbind(s$effects, sqrt(data$v) * data[[slope]] * dummies(data$id))
      s$x <- residual_of(s$x, s$effects)
      s$x <- sweep(s$x, 2, sqrt(colMeans(s$x^2)), "/")
      expect_least_squares(fit_model(data, m), s)
    }
  }
})

test_that("where least squares runs off, the factors are the shrunken fit's", {
  set.seed(2)
  shrunken <- 0
  for (draw in 1:8) {
    data <- with_attrition(make_data(20, 6, 4))
    m <- model(weights = if (draw %% 2) "w", factors = 4, check = FALSE)
    fit <- fit_model(data, m)
    expect_true(fit$converged[["factors"]])
    if (fit$shrunken && (shrunken <- shrunken + 1) <= 3) {
      s <- literal_sample(data, m)
      expect_lt(angle_to(fit, literal_shrunken(s, 4), s), 1e-6)
      expect_defining_property(fit, data, m)
    }
  }
  expect_gte(shrunken, 3)
})

test_that("the guard's rough components hold the true factors, not the pattern of gaps", {
  set.seed(3)
  for (n in c(60, 300)) {
    data <- make_data(n, 6, 40, 0)
    f <- matrix(rnorm(n * 3), n)
    loadings <- matrix(rnorm(3 * 6 * 40), 3) * c(3, 0.4, 0.3)
    common <- array(f %*% loadings, c(n, 6, 40))
    data[x_names(data)] <- data[x_names(data)] + matrix(aperm(common, c(2, 1, 3)), n * 6)
    fit <- fit_gaps(with_gaps(data), guard = TRUE)
    expect_equal(fit$n_factors, min(n / 5, 30))
    expect_gte(length(fit$eigenvalues), fit$n_factors)
    expect_false(is.unsorted(rev(fit$eigenvalues)))
    weakest <- function(fit) min(cancor(fit$factors, f)$cor)
    expect_gt(weakest(fit), weakest(fit_gaps(data, guard = TRUE)) - 0.03)
  }
})

test_that("no fit with gaps depends on the check, on other fits or on the threads", {
  set.seed(4)
  data <- with_gaps(make_data(300, 5, 20))
  fit <- fit_gaps(data, weights = "v")
  expect_identical(coef(fit_gaps(data, weights = "v", check = TRUE, threads = 2)), coef(fit))
  alone <- vapply(c(3, 10, 1), function(k) coef(fit_gaps(data, weights = "v", factors = k)), 0)
  expect_identical(suppressMessages(factor_sensitivity(fit, c(3, 10, 1)))$estimate, alone)
})

test_that("a large panel stops fitting noise, and still chooses as the whole path does", {
  set.seed(5)
  data <- with_gaps(make_data(100, 8, 820, 2))
  # With more factors to choose from than the data have, every gain must be fitted.
  whole <- fit_gaps(data, method = "factor", factors = 5, tuning = list(max_factors = 4))
  for (rule in c("ER", "IC2")) {
    fit <- fit_gaps(data, method = "factor", factors = rule)
    expect_equal(fit$n_factors, 2)
    expect_close(fit$eigenvalues[1:2], whole$eigenvalues[1:2])
    expect_close(fit$eigenvalues[3:5], whole$eigenvalues[3:5], 0.15)
  }
})

test_that("units and periods that cannot identify their factors do no harm", {
  set.seed(6)
  data <- make_data(40, 6, 10)
  data <- data[(data$id > 3 | data$t == data$id) & (data$t < 6 | data$id > 38), ]
  for (k in c(2, 6)) {
    m <- model(factors = k)
    fit <- fit_model(data, m)
    expect_true(fit$converged[["factors"]])
    expect_defining_property(fit, data, m, 1e-6)
  }
})

test_that("the Penn World Table and the democracy panel converge", {
  democracy <- public_data("democracy.csv.gz")
  fit_democracy <- function(k) {
    m <- model("dem", index = c("wbcode2", "year"), factors = k, check = FALSE)
    fit_model(democracy, m, ~ lag(y, 1:4))
  }
  # Alternating least squares, run to convergence, gives this estimate.
  one <- fit_democracy(1)
  expect_false(one$shrunken)
  expect_close(coef(one), 0.9740933, 1e-6)
  table <- penn_world_table()
  for (k in c(3, 7)) {
    expect_no_warning(fits <- list(fit_democracy(k), fit_gaps(table, factors = k)))
    for (fit in fits) expect_true(fit$shrunken && fit$converged[["factors"]])
  }
})
