cells <- data.frame(model = c("panel", "iv"), n = 40, periods = c(3, 1), p = 15)

seeded_study <- function(...) withr::with_seed(1, monte_carlo(...))

test_that("a study reports what fitting each of its samples gives", {
  study <- seeded_study(cells, 12, "factor_lasso", bootstrap = 19, level = 0.6, factors = 2)
  set.seed(1)
  for (k in 1:2) {
    seeds <- matrix(draw_seeds(24), 2)
    results <- apply(seeds, 2, function(seed) {
      data <- draw_sample(read_cells(cells)[[k]], seed[1])
      m <- if (k == 1) model(factors = 2) else model("d", "z", index = NULL, factors = 2)
      fit <- fit_model(data, m)
      plan <- c(new_plan(19, "mammen", seed[2]), steps = 10, iteration = "coordinate")
      draws <- kstep_draws(plan, fit, 1)$draws
      error <- coef(fit) - 1
      critical <- c(qt(0.8, df.residual(fit)) * sqrt(vcov(fit)), sort(abs(draws - coef(fit)))[12])
      c(error, abs(error) > critical)
    })
    error <- if (k == 1) results[1, ] else pmax(pmin(results[1, ], 1), -1)
    expect_close(unlist(study[k, c("bias", "bias_se")]), c(mean(error), sd(error) / sqrt(12)))
    expect_close(study$rmse[k], sqrt(mean(error^2)))
    expect_close(unlist(study[k, c("size", "size_kstep")]), rowMeans(results[2:3, ]))
  }
})

test_that("the default methods and grids are the paper's", {
  study <- seeded_study(cells, 2)
  expect_identical(setdiff(study$method[1:6], study$method[7:12]), "ols")
  expect_identical(setdiff(study$method[7:12], study$method[1:6]), "oracle")
  expect_equal(nrow(unique(seeded_study("iv", 1, "oracle")[c("share_y", "share_d")])), 25)
})

test_that("failed replications are counted and reported", {
  design <- data.frame(model = "iv", n = 20, p = 30)
  expect_warning(study <- seeded_study(design, 3, c("ols", "factor")), "too few rows")
  expect_equal(study$failed, c(3, 0))
  expect_identical(is.na(study$rmse), c(TRUE, FALSE))
})

test_that("results are identical under every plan, and progress is signalled", {
  skip_if_not_installed("future")
  skip_if_not_installed("progressr")
  run <- function() {
    list(seeded_study(cells[1, ], 30, "factor", bootstrap = 19), seeded_study(cells, 3))
  }
  expected <- run()
  future::plan("multisession", workers = 2)
  withr::defer(future::plan("sequential"))
  expect_identical(run(), expected)
  withr::local_options(progressr.enable = TRUE)
  done <- 0
  withCallingHandlers(
    monte_carlo(cells[1, ], 30, "factor"),
    progression = function(update) if (update$type == "update") done <<- done + update$amount
  )
  expect_equal(done, 30)
})

test_that("wrong designs are refused before any work", {
  expect_refusal(monte_carlo("cross"), "`design`")
  expect_refusal(monte_carlo(data.frame(share = 1)), "`share`")
  expect_refusal(monte_carlo(data.frame(share_y = 2)), "`share_y`")
  expect_refusal(monte_carlo("panel", methods = "oracle"), "`methods`")
  expect_refusal(monte_carlo("panel", weights = 1), "`weights`")
})

test_that("a study refuses the variances that a fit to its samples would", {
  study <- function(..., vcov) monte_carlo(data.frame(n = 30, p = 9, ...), 2, "factor", vcov = vcov)
  expect_refusal(study(periods = 4, vcov = "HC1"), "clustered")
  expect_refusal(study(model = "iv", vcov = "HC3"), "instruments")
  expect_equal(study(model = "iv", vcov = "HC1")$failed, 0)
})
