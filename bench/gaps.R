# Panels with a fifth of their rows missing, against plain R and against the balanced panel.

source("bench/common.R")
source("bench/baseline.R")
source("bench/baseline-gaps.R")

shape <- c(195, 20, 909, 1)
whole <- bench_data(shape)
data <- whole[sort(sample(nrow(whole), 0.8 * nrow(whole))), ]
columns <- as.matrix(data[-(1:2)], rownames.force = FALSE)

fit_to <- function(data, ..., check = FALSE) {
  suppressMessages(factorlasso::factor_lasso(y ~ d, data, ~., c("id", "t"), check = check, ...))
}

report("Fit with gaps, seconds", lapply(list("ER", 8), function(factors) {
  count <- if (is.numeric(factors)) factors
  baseline <- system.time({
    effect <- plain_fit_with_gaps(columns[, 1:2], columns[, -(1:2)], data$id, data$t, count)
  })[["elapsed"]]
  # Where K reaches into noise, the baseline can use up its steps before it has converged.
  fit <- fit_to(data, factors = factors)
  stopifnot(abs(effect - coef(fit)) < if (is.null(count)) 1e-8 else sqrt(vcov(fit)) / 20)
  own <- seconds(function() fit_to(data, factors = factors))
  list(factors = format(factors), baseline = baseline, factorlasso = own, ratio = baseline / own)
}))

jobs <- list(
  "fit" = function(data) fit_to(data),
  "fit and check" = function(data) fit_to(data, check = TRUE),
  "guarded fit" = function(data) fit_to(data, guard = TRUE),
  "factor_sensitivity()" = function(data) factor_sensitivity(fit_to(data))
)

report("With and without gaps, seconds", lapply(names(jobs), function(name) {
  times <- seconds(function() jobs[[name]](whole), function() jobs[[name]](data))
  list(job = name, balanced = times[[1]], gaps = times[[2]], ratio = times[[2]] / times[[1]])
}))
