# The size of the 5% test when each control has holes, under each way of treating them.
# It prints the table of docs/accuracy.md.

library(factorlasso)
options(factorlasso.threads = 1)
source("../shared/stress.R")
draw <- stress_designs("../shared/data")$equal
RNGkind("L'Ecuyer-CMRG")
set.seed(2019)

reps <- 1000

with_holes <- function(data, share) {
  controls <- grep("^x", names(data))
  data[controls] <- lapply(data[controls], function(x) replace(x, runif(length(x)) < share, NA))
  data
}

with_means <- function(data) {
  data[] <- lapply(data, function(x) replace(x, is.na(x), mean(x, na.rm = TRUE)))
  data
}

judge <- function(data) {
  fit <- suppressMessages(
    factor_lasso(y ~ d, data, ~., c("id", "t"), check = FALSE, na_controls = "fill")
  )
  bounds <- confint(fit)
  c(bias = coef(fit)[[1]] - 1, size = bounds[1] > 1 || bounds[2] < 1)
}

# Each replication has its own seed, so the number of cores does not matter.
results <- parallel::mclapply(sample.int(1e9, reps), mc.cores = 2, function(seed) {
  set.seed(seed)
  data <- draw()
  few <- with_holes(data, 0.02)
  many <- with_holes(data, 0.1)
  rbind(
    "no holes" = judge(data),
    "2% missing, \"fill\"" = judge(few),
    "2% missing, column means" = judge(with_means(few)),
    "10% missing, \"fill\"" = judge(many),
    "10% missing, column means" = judge(with_means(many))
  )
})
stopifnot(vapply(results, is.numeric, TRUE))

with_error <- function(x) sprintf("%.4f (%.4f)", mean(x), sd(x) / sqrt(length(x)))
print(knitr::kable(apply(simplify2array(results), 1:2, with_error)))
