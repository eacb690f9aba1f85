test_that("draws equal the transcription for 1, 10 and Inf steps", {
  set.seed(1)
  data <- make_data(40, 5, 25)
  for (steps in c(1, 10, Inf)) expect_literal_draws(data, model(), steps, reps = 25)
})

test_that("the number of steps matters when controls are correlated", {
  set.seed(2)
  data <- simulate_panel(40, 4, 30, share_y = 0.1, share_d = 0.1)
  multipliers <- mammen(40, 40)
  draws <- lapply(c(1, Inf), function(steps) {
    replicates <- expect_literal_draws(data, model(), steps, multipliers = multipliers)$replicates
    vapply(replicates, `[[`, 0, "alpha")
  })
  expect_gt(max(abs(draws[[1]] - draws[[2]])), 1e-4)
})

test_that("draws equal the transcription when one unit displaces a factor", {
  set.seed(3)
  data <- make_data(40, 5, 25, k = 3)
  multipliers <- mammen(40, 12)
  multipliers[cbind(1:12, 1, 1:12)] <- 5:16
  for (steps in c(1, 10, Inf)) {
    result <- expect_literal_draws(data, model(factors = 3), steps, multipliers = multipliers)
  }
  shares <- vapply(result$replicates, function(replicate) max(rowSums(replicate$f^2)), 0)
  expect_gt(sum(shares > 0.9), 5)
})

test_that("draws equal the transcription under each effect, with and without weights", {
  set.seed(4)
  data <- make_data()
  for (effect in c("twoways", "individual", "time", "none")) {
    for (weights in list(NULL, "w")) {
      expect_literal_draws(data, model(effect = effect, weights = weights))
    }
  }
})

test_that("draws equal the transcription in wide, tall and cross-sectional samples", {
  set.seed(5)
  expect_literal_draws(make_data(15, 3, 80), model())
  expect_literal_draws(make_data(200, 3, 6), model())
  expect_literal_draws(make_data(60, 1, 100), model(index = NULL))
  expect_literal_draws(make_data(200, 1, 15), model(index = NULL, weights = "w", cluster = "g"))
  expect_literal_draws(make_data(), model(factors = 0))
  expect_literal_draws(make_data(), model(factors = 6))
})

test_that("IV draws equal the transcription", {
  set.seed(6)
  for (steps in c(1, 10, Inf)) {
    expect_literal_draws(make_data(120, 1, 20), model(instruments = "z1", index = NULL), steps)
    expect_literal_draws(make_data(40), model(instruments = c("z1", "z3")), steps)
  }
  expect_literal_draws(make_data(40), model(c("d", "d2"), c("z1", "z2", "z3"), weights = "w"))
})

test_that("draws equal the transcription for every method", {
  set.seed(7)
  data <- make_data(50, 3, 14)
  for (method in setdiff(names(method_labels), "factor_lasso")) {
    expect_literal_draws(data, model(method = method))
    expect_literal_draws(data, model(method = method, instruments = "z1", always = "a1"), reps = 3)
  }
})

test_that("draws equal the transcription with several treatments, `always` and clusters", {
  set.seed(8)
  data <- make_data(60)
  expect_literal_draws(data, model(c("d", "d2")))
  expect_literal_draws(data, model(always = c("a1", "a2")))
  expect_literal_draws(data, model(always = "a1", cluster = "g", effect = "none", weights = "w"))
})

test_that("draws equal the transcription with gaps and varying weights", {
  set.seed(9)
  data <- make_data(40, 6)
  for (effect in c("twoways", "individual", "time", "none")) {
    expect_literal_draws(with_gaps(data), model(effect = effect, factors = 2))
    expect_literal_draws(data, model(effect = effect, weights = "v", factors = 2), reps = 3)
  }
  everything <- model(c("d", "d2"), c("z1", "z2"), "a1", "v", "g", factors = 2)
  expect_literal_draws(with_gaps(data), everything, Inf)
  expect_literal_draws(with_gaps(make_data(150, 4, 5)), model(factors = 2))
})
