# The denominator of every speed ratio: the factor-lasso in careful plain R, with BLAS for the
# products, RSpectra for the factors and glmnet for the lassos. Like any direct implementation, its
# bootstrap writes out each replicate's controls. It takes a balanced, unweighted panel with one
# treatment and a known number of factors.

# Rows are ordered by period, then unit, so that an N x p matrix is also the n x pT array.
as_array <- function(x, units) `dim<-`(x, c(units, length(x) / units))

leading_factors <- function(x, units, count) {
  RSpectra::eigs_sym(tcrossprod(as_array(x, units)), count)$vectors
}

less_factors <- function(x, factors) {
  array <- as_array(x, nrow(factors))
  `dim<-`(array - factors %*% crossprod(factors, array), dim(x))
}

less_effects <- function(values, units) {
  array <- as_array(values, units)
  if (ncol(array) > 1) array <- array - rowMeans(array)
  c(array) - rep(colMeans(array), each = units)
}

less_controls <- function(responses, controls, chosen) {
  if (!length(chosen)) {
    return(responses)
  }
  .lm.fit(controls[, chosen, drop = FALSE], responses)$residuals
}

lasso_support <- function(controls, response, penalty) {
  path <- glmnet::glmnet(
    controls, response,
    lambda = mean(penalty) / 2, penalty.factor = penalty, standardize = FALSE, intercept = FALSE
  )
  which(path$beta[, 1] != 0)
}

cluster_lasso <- function(controls, response, unit) {
  rows <- nrow(controls)
  tail <- 0.1 / log(max(unit)) / (2 * ncol(controls))
  level <- 2 * 1.1 * qnorm(tail, lower.tail = FALSE) / sqrt(rows)
  strength <- crossprod(controls, response)^2 / colSums(controls^2)
  chosen <- order(strength, decreasing = TRUE)[1:5]
  for (round in 1:15) {
    scores <- rowsum(controls * less_controls(response, controls, chosen), unit)
    penalty <- level * sqrt(colSums(scores^2) / rows)
    support <- lasso_support(controls, response, penalty)
    if (setequal(support, chosen)) break
    chosen <- support
  }
  list(support = support, penalty = penalty)
}

slope <- function(errors) drop(crossprod(errors[, 2], errors[, 1]) / crossprod(errors[, 2]))

# `responses` is the matrix of y and d.
plain_fit <- function(responses, controls, units, count) {
  plain_selection(plain_sample(responses, controls, units, count), count)
}

# The transformed variables, with the `most` factors that any fit will use.
plain_sample <- function(responses, controls, units, most) {
  standardised <- function(values) values / sqrt(mean(values^2))
  controls <- apply(controls, 2, function(values) standardised(less_effects(values, units)))
  responses <- apply(responses, 2, less_effects, units)
  list(responses = responses, controls = controls, factors = leading_factors(controls, units, most))
}

plain_selection <- function(sample, count) {
  responses <- sample$responses
  controls <- sample$controls
  factors <- sample$factors[, seq_len(count), drop = FALSE]
  units <- nrow(factors)
  residuals <- less_factors(controls, factors)
  targets <- less_factors(responses, factors)
  unit <- rep_len(seq_len(units), nrow(controls))
  lassos <- lapply(1:2, function(k) cluster_lasso(residuals, targets[, k], unit))
  errors <- less_controls(targets, residuals, union(lassos[[1]]$support, lassos[[2]]$support))
  list(
    effect = slope(errors), factors = factors, lassos = lassos, errors = errors,
    residuals = residuals, common_controls = controls - residuals,
    common_responses = responses - targets, explained = targets - errors
  )
}

plain_replicate <- function(fit) {
  units <- nrow(fit$factors)
  w <- matrix(rnorm(3 * units) / sqrt(2) + (rnorm(3 * units)^2 - 1) / 2, units)
  controls <- fit$common_controls + w[, 1] * fit$residuals
  of_treatment <- w[, 3] * fit$errors[, 2]
  outcome_error <- fit$errors[, 1] - fit$effect * fit$errors[, 2]
  of_outcome <- fit$effect * of_treatment + w[, 2] * outcome_error
  responses <- fit$common_responses + w[, 1] * fit$explained + cbind(of_outcome, of_treatment)
  factors <- leading_factors(controls, units, ncol(fit$factors))
  residuals <- less_factors(controls, factors)
  targets <- less_factors(responses, factors)
  supports <- lapply(
    1:2, function(k) lasso_support(residuals, targets[, k], fit$lassos[[k]]$penalty)
  )
  slope(less_controls(targets, residuals, unique(unlist(supports))))
}
