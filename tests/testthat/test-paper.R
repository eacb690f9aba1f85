# The package against the paper's own algorithms, in helper-paper.R. The paper does not scale the
# controls, and its variance is CR0.

both_fits <- function(data, k) {
  data <- data[order(data$t, data$id), ]
  n <- max(data$id)
  demeaned <- vapply(data[c("y", "d", x_names(data))], paper_within, data$y, n)
  tuning <- factor_lasso_tuning(standardize = FALSE)
  list(
    paper = paper_factor_lasso(demeaned[, "y"], demeaned[, "d"], demeaned[, -(1:2)], n, k),
    ours = fit_model(data, model(factors = k, vcov = "CR0", tuning = tuning, check = FALSE))
  )
}

test_that("the estimate, its error and both lassos are the paper's", {
  set.seed(1)
  for (data in list(make_data(40, 5, 25), simulate_panel(30, 4, 150))) {
    with(both_fits(data, 2), {
      expect_gt(length(paper$j), 0)
      expect_identical(ours$selected, ours$candidates[paper$j])
      expect_close(coef(ours), paper$alpha)
      expect_close(sqrt(vcov(ours)), paper$std_error)
      expect_close(ours$penalty$loadings, sapply(paper$lassos, `[[`, "loadings"))
      expect_close(ours$penalty$coefficients, sapply(paper$lassos, `[[`, "gamma"), 1e-7)
    })
  }
})

test_that("the k-step bootstrap is the paper's, draw by draw, for 1, 10 and Inf steps", {
  set.seed(1)
  fits <- both_fits(make_data(40, 5, 25), 2)
  multipliers <- mammen(40, 25)
  for (steps in c(1, 10, Inf)) {
    replicates <- apply(multipliers, 3, paper_replicate, fit = fits$paper, steps = steps)
    ours <- kstep_bootstrap(fits$ours, steps = steps, multipliers = multipliers)$bootstrap
    expect_close(ours$draws, vapply(replicates, `[[`, 0, "alpha"), 1e-7)
    expect_close(ours$std_errors, vapply(replicates, `[[`, 0, "std_error"), 1e-7)
    expect_close(ours$selection_frequency, tabulate(unlist(lapply(replicates, `[[`, "j")), 25) / 25)
  }
})
