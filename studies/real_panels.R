# Size and coverage beyond the paper's setting: gaps, attrition and several treatments.
# It prints the tables of docs/accuracy.md.

library(factorlasso)
options(factorlasso.threads = 1)
RNGkind("L'Ecuyer-CMRG")
set.seed(2019)

reps <- 2000

# A row for each replication. Each has its own seed, so the number of cores does not matter.
replications <- function(one) {
  results <- parallel::mclapply(sample.int(1e9, reps), mc.cores = 2, function(seed) {
    set.seed(seed)
    one()
  })
  stopifnot(vapply(results, is.numeric, TRUE))
  do.call(rbind, results)
}

fit_to <- function(data, formula = y ~ d, bootstrap = 199) {
  quietly <- function(code) suppressWarnings(suppressMessages(code))
  quietly(
    factorlasso::factor_lasso(formula, data, ~., c("id", "t"), bootstrap = bootstrap, check = FALSE)
  )
}

misses <- function(fit, truth, joint = FALSE) {
  vapply(c("asymptotic", "bootstrap", "studentized"), function(type) {
    bounds <- confint(fit, type = type, joint = joint)
    as.double(any(truth < bounds[, 1] | truth > bounds[, 2]))
  }, 0)
}

with_error <- function(x) sprintf("%.4f (%.4f)", mean(x), sd(x) / sqrt(length(x)))

patterns <- list(
  "20% missing at random" = function(data) runif(nrow(data)) > 0.2,
  # Half the units are last seen in a period drawn evenly from 2 to 9.
  "half leave early" = function(data) {
    data$t <= replace(rep(10, 100), sample(100, 50), sample(2:9, 50, replace = TRUE))[data$id]
  }
)

sizes <- lapply(patterns, function(observed) {
  results <- replications(function() {
    data <- simulate_panel()
    fit <- fit_to(data[observed(data), ])
    c(
      bias = coef(fit)[[1]] - 1, misses(fit, 1),
      "K = 3" = fit$n_factors == 3, converged = all(fit$converged)
    )
  })
  apply(results, 2, with_error)
})
print(knitr::kable(do.call(rbind, sizes)))

# Four more treatments, correlated with `d` and each confounded by the factors and by one control.
effects <- c(1, 0.5, 0, 0, -0.5)
coverage <- replications(function() {
  data <- simulate_panel()
  for (k in 2:5) {
    treatment <- 0.4 * data$d + data[[paste0("x", k)]] + rnorm(nrow(data))
    data[[paste0("d", k)]] <- treatment
    data$y <- data$y + effects[k] * treatment
  }
  1 - misses(fit_to(data, y ~ d + d2 + d3 + d4 + d5), effects, joint = TRUE)
})
print(knitr::kable(rbind("five treatments" = apply(coverage, 2, with_error))))
