set.seed(1)
data <- make_data(40)
fit <- fit_panel(data, formula = y ~ d + d2, weights = w, bootstrap = 99)

# Every piece of text that `code` draws, which must leave the graphical parameters as they were.
drawn_text <- function(code) {
  file <- withr::local_tempfile()
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, {
    before <- par(c("mar", "mfrow", "oma", "cex", "las"))
    code
    expect_equal(par(names(before)), before)
  })
  lines <- grep("\\) Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\\\", "", sub("^[^(]*\\((.*)\\) Tj$", "\\1", lines))
}

expect_drawn <- function(code, ...) expect_identical(setdiff(c(...), drawn_text(code)), character())

test_that("a fit draws its four labelled plots", {
  expect_drawn(
    plot(fit, parm = "d2"), sprintf("Used (K = %d)", fit$n_factors), "Effect of d2", "d2, residual",
    paste("Slope", signif(coef(fit)[["d2"]], 3)),
    names(which.max(fit$bootstrap$selection_frequency))
  )
  expect_drawn(plot(fit, "partial", main = "Mine"), "Mine")
  expect_drawn(
    plot(fit_model(data, model("d", "z1", method = "ols"))), "d, predicted by the instruments"
  )
})

test_that("a plot that does not apply says what it needs", {
  expect_refusal(plot(fit_panel(data), "bootstrap"), "kstep_bootstrap")
  expect_refusal(plot(score_bootstrap(fit), "selection"), "kstep_bootstrap")
  expect_refusal(plot(fit_panel(data, method = "ols"), "eigenvalues"), "factors")
  expect_refusal(plot(fit, "qq"), "`which`")
})

test_that("tables and studies draw their labels", {
  expect_drawn(plot(compare_methods(fit, bootstrap = 19)), method_labels, "95% bootstrap")
  expect_drawn(plot(factor_sensitivity(fit, 0:3), parm = 2), "Effect of d2", "95% asymptotic")
  cells <- expand.grid(n = c(20, 30), periods = 3, p = 8, share_y = 0:1, share_d = 0:1)
  study <- monte_carlo(cells, 2, c("factor_lasso", "factor"), bootstrap = 19)
  expect_refusal(plot(study), "differ in more than")
  expect_drawn(
    plot(study[study$n == 20, ]), "Factor-lasso", "Factor", "RMSE", "Factors' share in d"
  )
  expect_drawn(
    plot(study[study$share_y == 0, ], "bootstrap", along = "n"), "Units", "Score bootstrap"
  )
})
