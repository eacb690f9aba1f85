set.seed(1)
data <- make_data(40)
fit <- fit_panel(data, check = FALSE)

seeded_draws <- function(fit, ...) {
  set.seed(7)
  kstep_bootstrap(fit, ...)$bootstrap
}

test_that("set.seed() fixes the draws for any threads and any number of replicates", {
  irregular <- fit_model(with_gaps(data), model("d", c("z1", "z3"), weights = "v", factors = 2))
  others <- list(
    fit_model(data, model(guard = TRUE)), fit_model(make_data(700, 1), model(index = NULL)),
    fit_model(make_data(800, 2, 50)), fit_model(make_data(60, 4, 100), model(method = "ols"))
  )
  for (fit in c(list(fit, irregular), others)) {
    one <- seeded_draws(fit, 300, threads = 1)
    expect_identical(seeded_draws(fit, 300, threads = 2), one)
    expect_identical(seeded_draws(fit, 7)$draws, one$draws[1:7, , drop = FALSE])
    expect_false(anyDuplicated(one$draws) > 0)
    expect_false(identical(kstep_bootstrap(fit, 300)$bootstrap$draws, one$draws))
  }
})

test_that("the fit does not depend on the threads either", {
  gaps <- with_gaps(make_data(200, 4, 60))
  fields <- c("coefficients", "vcov", "factors", "penalty")
  on <- function(threads) fit_model(gaps, model(threads = threads))[fields]
  expect_identical(on(1), on(2))
})

test_that("the `bootstrap` argument is short for kstep_bootstrap()", {
  set.seed(7)
  expect_identical(fit_panel(data, bootstrap = 20, check = FALSE)$bootstrap, seeded_draws(fit, 20))
})

test_that("the draws are the same inside mclapply()", {
  skip_on_os("windows")
  expected <- seeded_draws(fit, 50, threads = 2)
  forked <- parallel::mclapply(1:2, function(k) seeded_draws(fit, 50, threads = k), mc.cores = 2)
  expect_identical(forked, list(expected, expected))
})

test_that("the draws are the same under every future plan", {
  skip_if_not_installed("future")
  expected <- seeded_draws(fit, 51)
  multipliers <- mammen(40, 5)
  given <- seeded_draws(fit, multipliers = multipliers)
  expect_identical(seeded_draws(fit, 51, use_future = TRUE), expected)
  future::plan("multisession", workers = 2)
  withr::defer(future::plan("sequential"))
  expect_identical(seeded_draws(fit, 51, use_future = TRUE), expected)
  expect_identical(seeded_draws(fit, multipliers = multipliers, use_future = TRUE), given)
})

test_that("each kind of multiplier gives draws about as spread as the standard error", {
  skip_if_not_installed("sandwich")
  regression <- defining_regression(fit, data, model())
  plain <- sqrt(sandwich::vcovCL(regression, data$id, type = "HC0", cadjust = FALSE)[1, 1])
  for (kind in c("mammen", "rademacher", "webb", "normal")) {
    set.seed(2)
    expect_close(sd(score_bootstrap(fit, 20000, kind)$bootstrap$draws), plain, 0.03)
    expect_close(
      sd(kstep_bootstrap(fit, 300, multipliers = kind)$bootstrap$draws), sqrt(vcov(fit)), 0.6
    )
  }
})

test_that("the score bootstrap multiplies the clusters' scores", {
  multipliers <- mammen(40, 9)
  others <- defining_controls(fit, data, model())
  eta <- residual_of(data$d, others)
  errors <- residuals(defining_regression(fit, data, model()))
  scores <- drop(rowsum(eta * errors, data$id)) / sum(eta^2)
  draws <- score_bootstrap(fit, multipliers = multipliers)$bootstrap$draws
  expect_close(draws, coef(fit) + colSums(multipliers[, 2, ] * scores))
})

test_that("a replicate that does not identify the effect is reported and widens the interval", {
  multipliers <- mammen(40, 19)
  multipliers[, , 3] <- 0
  plain <- fit_panel(data, method = "double_selection", vcov = "CR2")
  expect_warning(result <- kstep_bootstrap(plain, multipliers = multipliers), "1 of 19")
  expect_equal(which(is.nan(result$bootstrap$draws)), 3)
  expect_equal(c(confint(result, type = "bootstrap")), c(-Inf, Inf))
})

test_that("wrong arguments are refused by name", {
  expect_refusal(kstep_bootstrap(lm(y ~ d, data)), "`fit`")
  expect_refusal(kstep_bootstrap(fit, 0), "`reps`")
  expect_refusal(kstep_bootstrap(fit, steps = 0.5), "`steps`")
  expect_refusal(kstep_bootstrap(fit, multipliers = "wild"), "`multipliers`", "\"webb\"")
  expect_refusal(kstep_bootstrap(fit, multipliers = mammen(39, 2)), "40 clusters", "39 x 3 x 2")
  expect_refusal(kstep_bootstrap(fit, 3, multipliers = mammen(40, 2)), "`reps` is 3")
  expect_refusal(score_bootstrap(fit, multipliers = NA * mammen(40, 2)), "finite")
})

test_that("clusters for which a bootstrap has no valid form are refused", {
  by_period <- fit_model(make_data(12, 25), model(cluster = "t"))
  expect_refusal(kstep_bootstrap(by_period), "`t` cuts across", "score_bootstrap()")
  multipliers <- mammen(25, 4)
  expect_close(
    score_bootstrap(by_period, multipliers = multipliers)$bootstrap$draws,
    coef(by_period) + crossprod(multipliers[, 2, ], by_period$inference$scores)
  )
  two_way <- fit_model(data, model(cluster = c("id", "t")))
  expect_refusal(kstep_bootstrap(two_way), "k-step", "two-way")
  expect_refusal(score_bootstrap(two_way), "score", "two-way")
})

test_that("a fit that chose no instrument is refused, with the sup-score set as the way out", {
  set.seed(3)
  weak <- transform(data, w1 = rnorm(160), w2 = rnorm(160))
  none <- suppressWarnings(fit_model(weak, selecting(weak)))
  expect_refusal(kstep_bootstrap(none), "chose none", "sup_score")
  expect_refusal(score_bootstrap(none), "chose none", "sup_score")
})

test_that("chosen instruments gain no strength from what `always` explains of them", {
  set.seed(4)
  strong <- with_candidates(make_data(150), strength = 1)
  strong[candidates_of(strong)] <- strong[candidates_of(strong)] + 3 * strong$a1
  chosen <- fit_model(strong, selecting(strong, always = "a1"))
  draws <- kstep_bootstrap(chosen, 300, multipliers = "rademacher")$bootstrap$draws
  expect_close(sd(draws), sqrt(vcov(chosen)), 0.2)
})

test_that("absorbing the usual effects by name leaves the draws as they are", {
  named <- fit_model(data, model(effect = "individual", absorb = ~t))
  expect_equal(seeded_draws(named, 9), seeded_draws(fit, 9), tolerance = 1e-7)
})

test_that("data changed in place after the fit are noticed", {
  skip_if_not_installed("data.table")
  table <- data.table::as.data.table(data)
  borrowed <- fit_panel(table, check = FALSE)
  data.table::set(table, 3L, "x2", 100)
  expect_refusal(kstep_bootstrap(borrowed, 2), "changed in place")
  expect_refusal(compare_methods(borrowed, "factor"), "changed in place")
})

test_that("a long run shows progress, and Ctrl-C ends it as an ordinary interrupt", {
  skip_without_ctrl_c()
  skip_if_not_installed("callr")
  session <- callr::r_bg(stderr = "|", function() {
    options(cli.progress_show_after = 0, factorlasso.threads = 2)
    data <- factorlasso::simulate_panel()
    fit <- factorlasso::factor_lasso(y ~ d, data, ~., c("id", "t"))
    outcome <- tryCatch(
      factorlasso::kstep_bootstrap(fit, 1e7), interrupt = function(i) "interrupted"
    )
    list(outcome, nrow(factorlasso::kstep_bootstrap(fit, 5)$bootstrap$draws))
  })
  withr::defer(session$kill())
  shown <- ""
  for (wait in 1:600) {
    if (grepl("Bootstrap", shown) || !session$is_alive()) break
    session$poll_io(100)
    shown <- paste(shown, session$read_error())
  }
  expect_match(shown, "Bootstrap")
  session$interrupt()
  session$wait(60000)
  expect_identical(session$get_result(), list("interrupted", 5L))
})
