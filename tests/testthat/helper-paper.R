# Hansen and Liao's (2019) estimator and k-step bootstrap in plain R, with the paper's symbols and
# equation numbers, and with nothing that the paper lacks. The panel is balanced and has n units.
# Each variable is stacked as in the paper: the n rows of period 1, then those of period 2, and on.

# M_x y, the residual of least squares.
residual_of <- function(y, x) if (ncol(x)) qr.resid(qr(x), y) else y

coefficients_of <- function(y, x) {
  coefficients <- as.matrix(qr.coef(qr(x), y))
  replace(coefficients, is.na(coefficients), 0)
}

# The within transformation, which gives the demeaned model (2.4) to (2.6).
paper_within <- function(z, n) {
  z <- matrix(z, n)
  c(z - rowMeans(z) - rep(colMeans(z), each = n) + mean(z))
}

# Section 5.1: the factors are the first k principal components of the n x pT array of controls.
leading_vectors <- function(array, k) {
  svd(array, nu = max(k, 1), nv = 0)$u[, seq_len(k), drop = FALSE]
}

# The fitted values of each period's regression of `z` on the factors: (2.7) for the controls, and
# (2.8) for the outcome and the treatment.
paper_on_factors <- function(z, f) {
  array <- matrix(z, nrow(f))
  structure(c(f %*% solve(crossprod(f), crossprod(f, array))), dim = dim(z))
}

# (2.11), with the constants of the paper's examples.
paper_kappa <- function(rows, p, n, c0 = 1.1, q = 0.1 / log(n)) {
  2 * c0 / sqrt(rows) * qnorm(1 - q / (2 * p))
}

# Minimises mean((y - u %*% gamma)^2) + sum(penalty * abs(gamma)) by coordinate descent. One of the
# `steps` of (4.2) solves (4.3) for each coordinate in turn, by the soft threshold (4.4).
paper_lasso <- function(u, y, penalty, gamma = numeric(ncol(u)), steps = Inf) {
  residual <- drop(y - u %*% gamma)
  squares <- colMeans(u^2)
  while (steps > 0) {
    before <- gamma
    for (m in seq_along(gamma)) {
      z <- residual + u[, m] * gamma[m]
      product <- mean(z * u[, m])
      gamma[m] <- sign(product) * max(abs(product) - penalty[m] / 2, 0) / squares[m]
      residual <- z - u[, m] * gamma[m]
    }
    steps <- if (max(abs(gamma - before)) < 1e-14) 0 else steps - 1
  }
  gamma
}

# The cluster-lasso (2.9) or (2.10), with the penalty loadings (2.12) or (2.13). The paper estimates
# their errors by the iteration of Belloni, Chernozhukov and Hansen (2014), which starts from the
# five controls that are most correlated with `y`.
paper_cluster_lasso <- function(y, u, unit, kappa) {
  support <- head(order(-abs(crossprod(u, y)) / sqrt(colSums(u^2))), 5)
  for (round in 1:15) {
    error <- residual_of(y, u[, support, drop = FALSE])
    loadings <- sqrt(colSums(rowsum(u * error, unit)^2) / length(y))
    gamma <- paper_lasso(u, y, kappa * loadings)
    if (setequal(support, which(gamma != 0))) break
    support <- which(gamma != 0)
  }
  list(gamma = gamma, loadings = loadings, penalty = kappa * loadings)
}

# The algorithm "Factor-Lasso Estimation of alpha", on demeaned data. Given the original `fit`, its
# lassos are replaced by the algorithm "k-Step Lasso Iteration" for the problems (4.1).
paper_factor_lasso <- function(y, d, x, n, k, fit = NULL, steps = Inf) {
  unit <- rep_len(seq_len(n), length(y))

  # Step 1: the factors, and what they leave of the controls.
  f <- leading_vectors(matrix(x, n), k)
  u <- x - paper_on_factors(x, f)

  # Step 2: a lasso for what the factors leave of the outcome, and one for the treatment.
  left <- list(y = y - paper_on_factors(y, f), d = d - paper_on_factors(d, f))
  lassos <- if (is.null(fit)) {
    lapply(left, paper_cluster_lasso, u, unit, paper_kappa(length(y), ncol(x), n))
  } else {
    k_steps <- function(z, own) list(gamma = paper_lasso(u, z, own$penalty, own$gamma, steps))
    Map(k_steps, left, fit$lassos)
  }

  # Step 3: post-double-selection (2.14) and (2.15), the estimate (2.16), and its clustered error.
  j <- which(lassos$y$gamma != 0 | lassos$d$gamma != 0)
  u_j <- u[, j, drop = FALSE]
  gamma <- lapply(left, coefficients_of, u_j)
  e <- drop(left$y - u_j %*% gamma$y)
  eta <- drop(left$d - u_j %*% gamma$d)
  alpha <- sum(eta * e) / sum(eta^2)
  epsilon <- e - alpha * eta
  list(
    alpha = alpha, std_error = sqrt(sum(rowsum(eta * epsilon, unit)^2)) / sum(eta^2),
    y = y, d = d, x = x, unit = unit, f = f, u = u, lassos = lassos, j = j, gamma = gamma,
    eta = eta, epsilon = epsilon
  )
}

# One replicate of the algorithm "k-Step Wild Bootstrap". The columns of `w` are the units'
# multipliers for U, for the outcome and for the treatment.
paper_replicate <- function(fit, w, steps) {
  w <- w[fit$unit, ]
  delta_f <- paper_on_factors(fit$d, fit$f)
  xi_f <- paper_on_factors(fit$y, fit$f) - fit$alpha * delta_f
  theta <- fit$gamma$y - fit$alpha * fit$gamma$d

  # Step 1: the bootstrap data.
  u <- w[, 1] * fit$u
  u_j <- u[, fit$j, drop = FALSE]
  d <- drop(delta_f + u_j %*% fit$gamma$d + w[, 3] * fit$eta)
  y <- drop(fit$alpha * d + xi_f + u_j %*% theta + w[, 2] * fit$epsilon)
  x <- paper_on_factors(fit$x, fit$f) + u

  # Step 2: the factor-lasso, with k steps of each lasso.
  paper_factor_lasso(y, d, x, nrow(fit$f), ncol(fit$f), fit, steps)
}
