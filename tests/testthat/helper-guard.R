# The guard and the drift check, transcribed literally.

# Each step refits least squares with every remaining control.
literal_forward <- function(u, guides, selected, count) {
  before <- colSums(residual_of(guides, u[, selected, drop = FALSE])^2)
  added <- integer()
  while (length(added) < count) {
    taken <- u[, c(selected, added), drop = FALSE]
    left <- residual_of(u, taken)
    varies <- which(colSums(left^2) > 1e-10 * colSums(u^2))
    if (!length(varies)) break
    rest <- residual_of(guides, taken)
    shares <- vapply(varies, function(j) sum(colSums(qr.resid(qr(left[, j]), rest)^2) / before), 0)
    added <- c(added, varies[which(shares < min(shares) + 1e-12)[1]])
  }
  added
}

literal_guard_factors <- function(data, m, share) {
  n <- length(unique(unit_of(data, m)))
  periods <- length(unique(period_of(data, m)))
  dimension <- min(n - 1, length(x_names(data)) * max(periods - 1, 1))
  floor(min(share * n, 150 * share, dimension / 2) + 1e-9)
}

# The factor-lasso with `k` factors, the guard's controls for this `share`, and `more` of them.
literal_guard <- function(data, m, k, share, more = 0, factors = NULL) {
  fit <- literal_fit(data, m, k, factors)
  fixed <- cbind(fit$effects, fit$terms, fit$always)
  u <- residual_of(fit$x, fixed)
  responses <- residual_of(fit$responses, fixed)
  freedom <- nrow(u) - qr(cbind(fit$effects, fit$terms))$rank
  count <- floor(min(share / 2 * freedom, 5000 * share) + 1e-9) + more
  added <- literal_forward(u, responses[, fit$z %||% fit$d, drop = FALSE], fit$selected, count)
  others <- cbind(fixed, u[, c(fit$selected, added), drop = FALSE])
  e <- residual_of(fit$responses, others)
  d <- e[, fit$d, drop = FALSE]
  fitted <- d - residual_of(d, e[, fit$z %||% fit$d, drop = FALSE])
  influence <- fitted %*% solve(crossprod(fitted))
  alpha <- drop(crossprod(influence, e[, 1]))
  root <- sqrt(weights_of(data, m))
  list(
    alpha = alpha, added = added, selected = sort(c(fit$selected, added)), cluster = fit$cluster,
    weights = influence * root / sqrt(mean(root^2)), design = cbind(others, fitted) / root,
    residuals = drop(e[, 1] - d %*% alpha) / root * sqrt(mean(root^2)), root = root
  )
}

# Pooled CR2 of the difference between two results of `literal_guard()`.
literal_drift <- function(fit, wider) {
  pooled_cr2(fit$weights - wider$weights, wider$design, wider$residuals, fit$cluster, fit$root^2)
}

# A panel in which one factor dominates the controls, and two weak ones confound.
dominated_data <- function(n = 60, periods = 6, p = 40) {
  f <- matrix(rnorm(3 * n), n)
  common <- function(strength) c(f %*% (strength * matrix(rnorm(3 * periods), 3)))
  x <- replicate(p, common(c(2, 0.4, 0.4)) + rnorm(n * periods))
  confounder <- common(c(0, 1, 1))
  d <- confounder + rnorm(n * periods)
  index <- expand.grid(id = seq_len(n), t = seq_len(periods))
  data.frame(index, y = d + confounder + rnorm(n * periods), d, x = x)
}
