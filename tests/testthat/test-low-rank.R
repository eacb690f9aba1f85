# Controls of low rank, in panels with missing rows.

test_that("no factor only encodes the pattern of missing rows", {
  set.seed(1)
  for (n in c(60, 300)) {
    whole <- make_data(n, 8, 15)
    f <- matrix(rnorm(n * 3), n) %*% diag(c(3, 1, 0.2))
    whole[x_names(whole)] <- replicate(15, rowSums(f[whole$id, ] * matrix(rnorm(24), 8)[whole$t, ]))
    for (data in list(with_gaps(whole, 0.3), with_attrition(whole))) {
      fit <- fit_model(data, model(guard = "ridge", weights = if (n == 60) "v"))
      expect_equal(fit$n_factors, 3)
      expect_gt(min(cancor(fit$factors, f)$cor), 1 - 1e-9)
      expect_refusal(fit_panel(data, factors = 8), "3")
    }
  }
})

test_that("a placebo on the minimum-wage data has the estimate of its fixed effects", {
  wages <- public_data("minimum_wage.csv.gz")
  before <- transform(subset(wages, G == 0 | G > 2002 & year < G), placebo = pmax(G - 2, 0))
  fit_with <- function(...) {
    suppressMessages(factor_lasso(
      lemp ~ staggered(placebo) | id + year, before, ~ factor(region):factor(year), ...
    ))
  }
  expect_close(coef(fit_with(guard = "ridge")), coef(fit_with(method = "ols")), 1e-6)
  expect_refusal(fit_with(factors = 8), "8")
})
