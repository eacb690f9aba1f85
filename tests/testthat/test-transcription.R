# The k-step bootstrap beyond the paper's case, against helper-general-bootstrap.R.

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

test_that("a multiplier that dwarfs the factors costs the others no digits", {
  set.seed(3)
  multipliers <- mammen(40, 4)
  multipliers[cbind(1:3, 1, 1:3)] <- c(30, 300, 1000)
  expect_literal_draws(make_data(40, 5, 25, k = 3), model(factors = 3), multipliers = multipliers)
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

test_that("draws equal the transcription where rows far outnumber the controls", {
  set.seed(10)
  signs <- function(n) array(sample(c(-1, 1), n * 3 * 3, TRUE), c(n, 3, 3))
  few <- make_data(700, 1, 12)
  expect_literal_draws(few, model(index = NULL, always = "a1", weights = "w"), reps = 3)
  expect_literal_draws(few, model("d", c("z1", "z3"), index = NULL), Inf, multipliers = signs(700))
  panel <- make_data(1100, 2, 70, k = 1)
  expect_literal_draws(panel, model(effect = "time"), reps = 3)
  expect_literal_draws(panel, model(effect = "none", always = "a1"), 1, multipliers = signs(1100))
  gaps <- with_gaps(make_data(500, 4, 50, groups = 300), 0.4)
  m <- model(c("d", "d2"), effect = "time", weights = "v", cluster = "g", factors = 2)
  expect_literal_draws(gaps, m, Inf, reps = 3)
})

test_that("a unit displaces a factor among many units too", {
  set.seed(11)
  multipliers <- mammen(600, 4)
  multipliers[cbind(1:4, 1, 1:4)] <- c(20, 40, 60, 80)
  for (periods in 1:2) {
    m <- model(effect = "time", index = if (periods > 1) c("id", "t"), factors = 2)
    result <- expect_literal_draws(make_data(600, periods, 30), m, multipliers = multipliers)
    expect_gt(max(rowSums(result$replicates[[4]]$f^2)), 0.9)
  }
})

test_that("nearly collinear controls cost the draws no digits", {
  set.seed(12)
  data <- make_data(800, 1, 10)
  tied <- transform(data, x2 = x1 + x3, y = y + 2 * (x1 + x3), d2 = d2 + 2 * (x1 - x3))
  replicates <- expect_literal_draws(tied, model(c("d", "d2"), index = NULL))$replicates
  expect_true(all(1:3 %in% replicates[[1]]$selected))
  data$x2 <- data$x1 + 1e-5 * data$x2
  expect_literal_draws(data, model(index = NULL), 1, reps = 12)
  expect_literal_draws(data, model(index = NULL, method = "ols"), reps = 3)
  explained <- transform(data, y = y + 1e4 * (a1 - a2))
  expect_literal_draws(explained, model(index = NULL, always = c("a1", "a2")), reps = 3)
  multipliers <- mammen(800, 3)
  multipliers[-(1:7), 1, 2] <- 0
  expect_literal_draws(data, model(index = NULL, method = "ols"), multipliers = multipliers)
})

test_that("a guarded fit's draws equal the transcription", {
  set.seed(13)
  data <- make_data(40, 5, 30)
  for (steps in c(1, Inf)) expect_literal_draws(data, model(guard = TRUE), steps)
  expect_literal_draws(data, model(c("d", "d2"), always = "a1", weights = "w", guard = 0.1))
  expect_literal_draws(data, model("d", c("z1", "z3"), cluster = "g", effect = "none", guard = 0.1))
  expect_literal_draws(with_gaps(data), model(guard = TRUE))
  expect_literal_draws(make_data(600, 1, 40), model(index = NULL, guard = 0.03), reps = 3)
  expect_literal_draws(make_data(40, 5, 8), model(guard = TRUE))
})

test_that("draws equal the transcription with absorbed effects", {
  set.seed(14)
  data <- make_grouped_data(40, 6, 12)
  expect_literal_draws(data, model(absorb = ~ id[year], factors = 2))
  expect_literal_draws(data, model(absorb = ~ s:t, cluster = "s", factors = 2))
  inflation <- function(further) sqrt(39 * 5 / (39 * 5 - further))
  expect_literal_draws(data, model(absorb = ~ s:t, factors = 2), inflation = inflation(9 * 5))
  expect_literal_draws(data, model(absorb = ~job, factors = 2), inflation = inflation(4))
  expect_literal_draws(with_gaps(data), model(absorb = ~ s:t + job, guard = 0.1))
})

test_that("draws equal the transcription when instruments are chosen again", {
  set.seed(15)
  data <- with_candidates(make_data(60))
  for (steps in c(1, Inf)) expect_literal_draws(data, selecting(data), steps)
  both <- selecting(data, c("d", "d2"), weights = "w", always = "a1")
  suppressWarnings(expect_literal_draws(data, both), classes = "factorlasso_warning_bootstrap")
  expect_literal_draws(with_gaps(data), selecting(data, factors = 2))
  expect_literal_draws(data, selecting(data, guard = 0.1))
  for (shape in list(c(100, 1, 120), c(900, 1, 10), c(900, 2, 50))) {
    data <- with_candidates(make_data(shape[1], shape[2]), shape[3])
    m <- selecting(data, effect = "time", index = if (shape[2] > 1) c("id", "t"))
    expect_literal_draws(data, m, reps = 3)
  }
})

test_that("a replicate that chooses too few instruments fails", {
  set.seed(16)
  data <- with_candidates(make_data(60))
  multipliers <- mammen(60, 4)
  multipliers[, 1, 2] <- 0.01 * multipliers[, 1, 2]
  expect_warning(expect_literal_draws(data, selecting(data), multipliers = multipliers), "1 of 4")
})
