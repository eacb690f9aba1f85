test_that("a ridge fit's draws equal the transcription", {
  set.seed(1)
  whole <- make_data(20, 4, 45)
  models <- list(
    model(), model(c("d", "d2"), weights = "w", cluster = "g", always = "a1"),
    model(c("d", "d2"), c("z1", "z2", "z3"), weights = "v"), model(absorb = ~ half:t),
    model(effect = "none", vcov = "CR1")
  )
  selections <- NULL
  for (data in list(whole, with_gaps(whole, 0.1), make_data(16, 4, 90), make_data(20, 4, 8))) {
    data$half <- data$id %% 2
    for (m in models) {
      m$options[c("guard", "check")] <- list("ridge", FALSE)
      selections <- c(selections, expect_fixed_design_draws(fit_model(data, m), data, m))
    }
  }
  expect_gt(mean(selections), 3)
})

test_that("so do they in a cross-section, with chosen instruments, and for any steps", {
  set.seed(2)
  data <- with_candidates(make_data(90, 1, 50))
  m <- selecting(data, index = NULL, guard = "ridge", check = FALSE)
  expect_fixed_design_draws(fit_model(data, m), data, m)
  m <- model(index = NULL, guard = "ridge", check = FALSE)
  fit <- fit_model(data, m)
  for (steps in c(1, Inf)) expect_fixed_design_draws(fit, data, m, steps = steps)
  expect_fixed_design_draws(fit, data, m, steps = 3, iteration = "gradient")
})

test_that("an interactive fit's draws equal the transcription", {
  set.seed(3)
  whole <- make_data(18, 7, 30)
  models <- list(
    model(), model("d", "z1", weights = "w"), model(guard = TRUE), model(guard = "ridge"),
    model(method = "factor")
  )
  for (data in list(whole, with_gaps(whole, 0.1))) {
    for (m in models) {
      m$options[c("interactive", "check")] <- list(2, FALSE)
      fit <- fit_model(data, m)
      targets <- as.matrix(data[m$instruments %||% m$treatments])
      slopes <- literal_slopes(targets, unpenalised(fit, data, m), data, weights_of(data, m), 2)
      expect_fixed_design_draws(fit, data, m, terms = list(slopes = slopes))
    }
  }
})

test_that("a staggered fit's draws equal the transcription", {
  set.seed(4)
  whole <- subset(adopting_data(26, p = 70), id > 1)
  models <- list(model(), model(guard = "ridge", weights = "v"), model(method = "ols"))
  for (data in list(whole, whole[-sample(which(whole$t > 2), 8), ])) {
    treated <- data$on == 1
    events <- literal_cells(data, ifelse(treated, data$event, NA), treated, rep(1, nrow(data)))$d
    for (m in models) {
      for (by in c("all", "event")) {
        groups <- ifelse(treated, if (by == "all") 1 else data$event, NA)
        design <- literal_cells(data, groups, treated, weights_of(data, m))
        m$treatments <- sprintf("staggered(adopted, '%s', 'not_yet')", by)
        m$options$check <- FALSE
        fit <- fit_model(data, m)
        terms <- list(cells = design$contrasts, events = events)
        expect_fixed_design_draws(fit, data, m, design$d, terms)
      }
    }
  }
})

test_that("an imputed fit's draws equal the transcription, with and without the history", {
  set.seed(7)
  data <- subset(adopting_data(36, p = 70), id > 1)
  treated <- data$on == 1
  events <- literal_cells(data, ifelse(treated, data$event, NA), treated, rep(1, nrow(data)))$d
  cells <- literal_cells(data, ifelse(treated, 1, NA), treated, data$w)
  by_row <- transform(data, adopted = seq_along(id))
  rows <- literal_cells(by_row, ifelse(treated, 1, NA), treated, data$w)
  terms <- list(cells = cells$contrasts, effects = rows$contrasts, events = events)
  # Two periods come before the first adoption, so the history is the change between them.
  change <- ave(data$y, data$id, FUN = function(y) y[2] - y[1])
  for (guard in list(FALSE, "ridge")) {
    for (history in 0:1) {
      term <- sprintf("staggered(adopted, impute = TRUE, history = %d)", history)
      m <- model(term, weights = "w", guard = guard, check = FALSE)
      fit <- fit_model(data, m)
      traits <- if (history > 0) outer(data$t, 3:7, `==`) * change
      terms$base <- cbind(unpenalised(replace(fit, "selected", list(NULL)), data, m), traits)
      expect_fixed_design_draws(fit, data, m, cells$d, terms)
    }
  }
})

test_that("no imputed replicate keeps a control that varies only in treated rows", {
  set.seed(8)
  data <- adopting_data()
  data$x99 <- data$on * rnorm(nrow(data))
  data$y <- data$y + 5 * data$x99
  fit <- fit_model(data, model("staggered(adopted, impute = TRUE)", check = FALSE))
  expect_true(fit$penalty$coefficients["x99", 1] != 0)
  result <- kstep_bootstrap(fit, 19)$bootstrap
  expect_false(anyNA(result$draws))
  expect_identical(result$selection_frequency[["x99"]], 0)
})

test_that("without a lasso, survey rows give the draws of the score bootstrap", {
  set.seed(9)
  data <- adopting_data()[rep(1:217, 3), ]
  data[c("y", "x1")] <- data[c("y", "x1")] + rnorm(2 * nrow(data))
  fit <- fit_model(data, model("staggered(adopted)", method = "ols", weights = "v"))
  multipliers <- mammen(31, 5)
  draws <- function(bootstrap) bootstrap(fit, multipliers = multipliers)$bootstrap$draws
  expect_close(draws(kstep_bootstrap), draws(score_bootstrap), 1e-8)
})

test_that("a predetermined fit's draws equal the transcription", {
  set.seed(6)
  whole <- make_data(24, 5, 50)
  for (data in list(whole, with_gaps(whole, 0.1))) {
    for (m in list(model(), model("d", "z1", guard = "ridge", weights = "w"))) {
      m$options[c("predetermined", "check")] <- list(TRUE, FALSE)
      fit <- fit_model(data, m)
      factors <- apply(fit$factors_by_period, 3, function(f) f[cbind(data$id, data$t)])
      base <- cbind(effect_dummies(data, m), by_period(factors, data$t))
      expect_fixed_design_draws(fit, data, m, terms = list(base = base))
    }
  }
})

set.seed(5)
data <- make_data(30, 4, 80)
ridge <- fit_model(data, model(guard = "ridge", check = FALSE))

test_that("the draws do not depend on the threads, the workers or the fit's variance", {
  drawn <- function(fit, ...) withr::with_seed(1, kstep_bootstrap(fit, ...)$bootstrap)
  expected <- drawn(ridge, 150, threads = 1)
  expect_identical(drawn(ridge, 150, threads = 2), expected)
  expect_identical(drawn(ridge, 7)$draws, expected$draws[1:7, , drop = FALSE])
  plain <- fit_model(data, model(guard = "ridge", check = FALSE, vcov = "CR1"))
  expect_equal(drawn(plain, 150), expected)
  expect_close(c(expected$scale, expected$df), c(sqrt(vcov(ridge)), ridge$df))
  skip_if_not_installed("future")
  expect_identical(drawn(ridge, 150, use_future = TRUE), expected)
  skip_on_os("windows")
  future::plan("multicore", workers = 2)
  withr::defer(future::plan("sequential"))
  expect_identical(drawn(ridge, 150, use_future = TRUE), expected)
})

test_that("the treatments' controls are held, and the plot of the selection says so", {
  fit <- kstep_bootstrap(ridge, 39)
  expect_identical(fit$bootstrap$held, fit$selected_for$d)
  held <- counted(length(fit$selected_for$d), "control")
  label <- sprintf("Replicates that select the control (%%), beside %s held in all", held)
  expect_drawn(plot(fit, "selection"), label)
})
