# The guard in careful plain R, less its CR2 errors. It needs bench/baseline.R.

# Forward selection by a Cholesky factor of the Gram matrix, which grows a column at a time.
forward_controls <- function(controls, treatment, chosen, count) {
  gram <- crossprod(controls)
  left <- diag(gram)
  pull <- drop(crossprod(controls, treatment))
  root <- matrix(0, ncol(gram), min(ncol(gram), length(chosen) + count))
  for (step in seq_len(ncol(root))) {
    if (step > length(chosen)) chosen[step] <- which.max(replace(pull^2 / left, chosen, -1))
    j <- chosen[step]
    column <- drop(gram[, j] - root %*% root[j, ]) / sqrt(left[j])
    pull <- pull - column * pull[j] / sqrt(left[j])
    left <- left - column^2
    root[, step] <- column
  }
  chosen
}

plain_guarded_fit <- function(responses, controls, units) {
  count <- min(units %/% 5, 30)
  fit <- plain_fit(responses, controls, units, count)
  targets <- fit$explained + fit$errors
  chosen <- union(fit$lassos[[1]]$support, fit$lassos[[2]]$support)
  more <- min(((units - 1 - count) * (nrow(controls) / units - 1)) %/% 10, 1000)
  all <- forward_controls(fit$residuals, targets[, 2], chosen, more)
  effect <- slope(less_controls(targets, fit$residuals, all))
  c(list(guarded = effect, added = setdiff(all, chosen), chosen = chosen, targets = targets), fit)
}

# A function that draws one replicate, with the factors and the guard's controls held fixed.
plain_guarded_replicate <- function(fit) {
  controls <- less_controls(fit$residuals[, -fit$added], fit$residuals, fit$added)
  targets <- less_controls(fit$targets, fit$residuals, fit$added)
  errors <- less_controls(fit$targets, fit$residuals, c(fit$added, fit$chosen))
  units <- nrow(fit$factors)
  function() {
    w <- matrix(rnorm(3 * units) / sqrt(2) + (rnorm(3 * units)^2 - 1) / 2, units)
    x <- w[, 1] * controls
    of_treatment <- w[, 3] * errors[, 2]
    of_outcome <- fit$guarded * of_treatment + w[, 2] * (errors[, 1] - fit$guarded * errors[, 2])
    responses <- w[, 1] * (targets - errors) + cbind(of_outcome, of_treatment)
    supports <- lapply(1:2, function(k) {
      lasso_support(x, responses[, k], fit$lassos[[k]]$penalty[-fit$added])
    })
    slope(less_controls(responses, x, unique(unlist(supports))))
  }
}
