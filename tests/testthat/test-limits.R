set.seed(1)
data <- make_data()
fit <- fit_panel(data)

test_that("the memory option limits every large job", {
  withr::local_options(factorlasso.max_memory = 1e4)
  expect_refusal(fit_panel(data), "the limit is 10 kB", "factorlasso.max_memory")
  expect_refusal(kstep_bootstrap(fit), "the limit is 10 kB")
  expect_refusal(score_bootstrap(fit), "the limit is 10 kB")
  expect_refusal(simulate_panel(), "the limit is 10 kB")
  expect_refusal(fit_panel(data, ~ factor(id)), "Expanding `factor(id)`")
  withr::local_options(factorlasso.max_memory = "8 GB")
  expect_refusal(fit_panel(data), "factorlasso.max_memory", "bytes")
})

test_that("replicates, dummies, interactions and threads have limits", {
  expect_refusal(kstep_bootstrap(fit, 1e12), "the limit is 10,000,000")
  expect_refusal(monte_carlo("panel", 1e6), "`reps`", "the limit")
  expect_refusal(fit_panel(data, threads = 1e5), "the limit is 1,024")
  tall <- data.frame(y = rnorm(3e4), d = rnorm(3e4), firm = factor(rep(1:15000, 2)))
  expect_refusal(factor_lasso(y ~ d, tall, ~.), "`firm`", "15,000 dummies")
  expect_refusal(factor_lasso(V1 ~ V2, as.data.frame(diag(1100)), ~ .^2), "products")
})

test_that("under `ulimit -v` a job that is too large is an error, and R lives on", {
  skip_on_cran()
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  script <- withr::local_tempfile(fileext = ".R")
  writeLines(con = script, deparse(quote({
    library(factorlasso)
    try_job <- function(job) writeLines(tryCatch(class(job), error = function(e) class(e)[1]))
    data <- data.frame(y = rnorm(1e5), d = rnorm(1e5), g = factor(sample(9000, 1e5, TRUE)))
    # Three thousand references to one column take no memory until the core reads them.
    wide <- list2DF(c(data[1:2], setNames(rep(list(rnorm(1e5)), 3000), paste0("x", 1:3000))))
    try_job(factor_lasso(y ~ d, wide, ~., threads = 2))
    try_job(factor_lasso(y ~ d, data, ~g, threads = 2))
    try_job(simulate_panel(1e5, 10, 300))
    try_job(factor_lasso(y ~ d, wide[1:5], ~., threads = 2))
  })))
  rscript <- shQuote(file.path(R.home("bin"), "Rscript"))
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = ":"), OPENBLAS_NUM_THREADS = 1)
  output <- system(paste("ulimit -v 1500000;", rscript, shQuote(script)), intern = TRUE)
  expect_identical(output, c(rep("factorlasso_error_memory", 3), "factor_lasso"))
})

test_that("numeric columns are borrowed, not copied", {
  address <- function(x) rlang::obj_address(x)
  expect_identical(address(fit$inputs$controls$blocks[[1]]), address(data$x1))
  controls <- as.matrix(data[x_names(data)])
  expect_identical(
    address(fit_panel(data, controls)$inputs$controls$blocks[[1]]), address(controls)
  )
})
