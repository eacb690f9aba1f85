fit_absorbing <- function(data, m) suppressWarnings(fit_model(data, m))

# The rank of the effects that lie inside the clusters, which CR1 counts as one parameter.
nested_rank <- function(data, m) {
  terms <- absorbed_terms(data, m$options$absorb)
  if (!is.null(m$index) && m$effect %in% c("twoways", "individual")) {
    terms <- c(terms, absorbed_terms(data, ~ id))
  }
  cluster <- cluster_of(data, m)
  inside <- function(term) nrow(unique(cbind(term$groups, cluster))) == max(term$groups)
  columns <- do.call(cbind, lapply(Filter(inside, terms), `[[`, "columns"))
  if (is.null(columns)) 1 else qr(columns)$rank
}

expect_dummy_regression <- function(data, m) {
  skip_if_not_installed("sandwich")
  fit <- fit_absorbing(data, m)
  data <- data[fit$rows, ]
  regression <- defining_regression(fit, data, m, absorbed_controls(fit, data, m))
  cluster <- cluster_of(data, m)
  k <- regression$rank - nested_rank(data, m) + 1
  variance <- sandwich::vcovCL(regression, cluster, type = "HC0")[1, 1]
  label <- paste(deparse(Filter(length, m)), collapse = "")
  expect_close(coef(fit), coef(regression)[1], label = label)
  expect_close(residuals(fit), residuals(regression), label = label)
  expect_close(vcov(fit), variance * (nrow(data) - 1) / (nrow(data) - k), label = label)
}

panel_terms <- list(
  ~ g:t, ~ id[year], ~ g:t + id[year], ~ job + shift, ~ s[year] + job, ~ s, ~ id[[a2]], ~ job:t
)

test_that("absorbed terms give the regression with their dummies, and its rank", {
  set.seed(1)
  whole <- make_grouped_data()
  ragged <- with_gaps(whole)
  ragged <- ragged[sample(nrow(ragged)), ]
  for (absorb in panel_terms) {
    expect_dummy_regression(whole, model(factors = 1, absorb = absorb))
    effect <- sample(c("twoways", "individual", "time", "none"), 1)
    for (m in list(model(weights = "w"), model(weights = "v", cluster = "g", effect = effect))) {
      m$options <- list(factors = sample(0:2, 1), absorb = absorb)
      expect_dummy_regression(ragged, m)
    }
  }
  long <- with_gaps(make_grouped_data(12, 16))
  expect_dummy_regression(long, model(factors = 2, absorb = ~ id[year]))
})

test_that("a cross-section can absorb groups and their slopes", {
  set.seed(2)
  data <- make_grouped_data(120, 1)
  for (absorb in list(~ job, ~ job + shift, ~ s + job[a1], ~ job[[a2]])) {
    expect_dummy_regression(data, model(index = NULL, factors = 1, absorb = absorb))
    expect_dummy_regression(
      data, model(weights = "w", cluster = "g", index = NULL, factors = 0, absorb = absorb)
    )
  }
})

test_that("CR2 and CR3 allow for absorbed terms, nested in the clusters or not", {
  set.seed(3)
  data <- with_gaps(make_grouped_data(), 0.1)
  cases <- list(
    model(absorb = ~ g:t + id[year]), model(weights = "w", cluster = "g", absorb = ~ g:t),
    model(weights = "v", absorb = ~ job:t), model(cluster = "s", effect = "time", absorb = ~ job),
    model(instruments = "z1", weights = "w", absorb = ~ job + shift)
  )
  for (m in cases) {
    m$options[c("factors", "vcov")] <- list(1, "CR2")
    fit <- fit_absorbing(data, m)
    expected <- club_sandwich(fit, data, m)
    expect_close(vcov(fit), expected$vcov, 1e-7)
    expect_close(fit$df, expected$df, 1e-7)
    m$options$vcov <- "CR3"
    expect_close(vcov(fit_absorbing(data, m)), refitted_jackknife(fit, data, m))
  }
})

test_that("a slope's origin and units change nothing", {
  set.seed(4)
  data <- with_gaps(make_grouped_data())
  m <- model(weights = "v", factors = 1, absorb = ~ id[year])
  expected <- fit_absorbing(data, m)
  for (moved in list(data$t, 1e9 + data$t, 1e-200 * data$t, 1e200 * (5 - data$t))) {
    expect_same_fit(fit_absorbing(transform(data, year = moved), m), expected, 1e-10)
  }
})

test_that("terms that add nothing change nothing", {
  set.seed(5)
  data <- transform(make_grouped_data(), level = id / 7 + t / 10 - t / 10)
  expected <- fit_absorbing(data, model(factors = 2))
  for (absorb in list(~ s, ~ id, ~ year, ~ id[level], ~ s + g + t)) {
    expect_same_fit(fit_absorbing(data, model(factors = 2, absorb = absorb)), expected)
  }
})
