# The ridge guard in careful plain R. It needs bench/baseline.R.

# The estimate, its pooled CR2 error and that error's degrees of freedom.
plain_ridge_fit <- function(responses, controls, units) {
  fit <- plain_fit(responses, controls, units, min(units %/% 5, 30))
  chosen <- union(fit$lassos[[1]]$support, fit$lassos[[2]]$support)
  basis <- qr.Q(qr(fit$residuals[, chosen]))
  others <- fit$residuals[, -chosen]
  others <- others - basis %*% crossprod(basis, others)
  gram <- crossprod(others)
  periods <- nrow(controls) / units
  target <- ((units - 1 - ncol(fit$factors)) * (periods - 1) - length(chosen)) / 2
  if (ncol(others) > target) {
    values <- eigen(gram, symmetric = TRUE, only.values = TRUE)$values
    excess <- function(penalty) sum(values / (values + penalty)) - target
    diag(gram) <- diag(gram) + uniroot(excess, c(1e-9, values[1]), tol = 1e-10)$root
  }
  root <- chol(gram)
  treatment <- fit$errors[, 2]
  slopes <- backsolve(root, backsolve(root, crossprod(others, treatment), transpose = TRUE))
  weights <- drop(treatment - others %*% slopes)
  weights <- weights / sum(weights * treatment)

  basis <- cbind(basis, treatment / sqrt(sum(treatment^2)))
  across <- diag(units) - 1 / units - tcrossprod(fit$factors)
  adjusted <- t(vapply(seq_len(units), FUN.VALUE = double(periods), function(unit) {
    rows <- seq(unit, nrow(controls), units)
    block <- across[unit, unit] * (diag(periods) - 1 / periods) - tcrossprod(basis[rows, ])
    parts <- eigen(block, symmetric = TRUE)
    vectors <- parts$vectors[, -periods]
    drop(vectors %*% (crossprod(vectors, weights[rows]) / sqrt(parts$values[-periods])))
  }))
  scores <- rowSums(adjusted * (fit$errors[, 1] - fit$effect * treatment))
  sums <- rowsum(basis * c(adjusted), rep(seq_len(units), periods))
  covariance <- across * tcrossprod(adjusted) - tcrossprod(sums)
  degrees <- sum(diag(covariance))^2 / sum(covariance^2)
  c(sum(weights * fit$errors[, 1]), sqrt(sum(scores^2)), degrees)
}
