# Reruns the paper's panel and IV studies and stores the table behind vignette("simulations").
# Any future plan gives the same table.

library(factorlasso)
future::plan("multisession")
set.seed(2019)

run <- function(model) {
  every_method <- monte_carlo(model, reps = 2000)
  bootstraps <- monte_carlo(model, reps = 500, methods = "factor_lasso", bootstrap = 199)
  rbind(cbind(run = "methods", every_method), cbind(run = "bootstrap", bootstraps))
}

results <- rbind(run("panel"), run("iv"))
results[] <- lapply(results, function(x) if (is.double(x)) signif(x, 4) else x)
write.csv(results, "inst/extdata/simulations.csv", row.names = FALSE, quote = FALSE, na = "")
