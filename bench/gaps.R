# Panels with a fifth of their rows missing, against plain R and against the balanced panel.

source("bench/common.R")
source("bench/baseline.R")
source("bench/baseline-gaps.R")

shape <- c(195, 20, 909, 1)
whole <- bench_data(shape)
data <- without_a_fifth(whole)
columns <- as.matrix(data[-(1:2)], rownames.force = FALSE)

fit_to <- function(data, ..., check = FALSE) {
  suppressMessages(factorlasso::factor_lasso(y ~ d, data, ~., c("id", "t"), check = check, ...))
}

baseline <- system.time({
  effect <- plain_fit_with_gaps(columns[, 1:2], columns[, -(1:2)], data$id, data$t)
})[["elapsed"]]
stopifnot(abs(effect - coef(fit_to(data))) < 1e-8)
own <- seconds(function() fit_to(data))
report("Fit with gaps, seconds", list(
  list(baseline = baseline, factorlasso = own, ratio = baseline / own)
))

jobs <- list(
  "fit" = function(data) fit_to(data),
  "fit and check" = function(data) fit_to(data, check = TRUE),
  "guarded fit" = function(data) fit_to(data, guard = TRUE),
  "fit, 8 factors" = function(data) fit_to(data, factors = 8),
  "factor_sensitivity()" = function(data) factor_sensitivity(fit_to(data))
)

report("With and without gaps, seconds", lapply(names(jobs), function(name) {
  rounds <- if (name %in% names(jobs)[1:3]) 3 else 1
  times <- seconds(function() jobs[[name]](whole), function() jobs[[name]](data), rounds = rounds)
  list(job = name, balanced = times[[1]], gaps = times[[2]], ratio = times[[2]] / times[[1]])
}))
