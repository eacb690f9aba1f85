# The factor-lasso on a panel with gaps in careful plain R, by alternating least squares with the
# unit and period effects inside. Every step treats all the controls at once through the BLAS.
# It takes an unweighted panel with one treatment, and needs bench/baseline.R.

# The regression of the columns of `x` on the effects and on the factors x periods.
on_factors <- function(x, factors, unit, period) {
  terms <- cbind(1, factors)
  rows <- split(seq_along(unit), period)
  counts <- tabulate(unit)
  less_units <- function(x) x - (rowsum(x, unit) / counts)[unit, , drop = FALSE]
  own <- lapply(rows, function(rows) terms[unit[rows], , drop = FALSE])
  at <- split(seq_len(ncol(terms) * length(rows)), rep(seq_along(rows), each = ncol(terms)))
  sums <- matrix(0, nrow(terms), ncol(terms) * length(rows))
  normal <- matrix(0, ncol(sums), ncol(sums))
  for (t in seq_along(rows)) {
    sums[unit[rows[[t]]], at[[t]]] <- own[[t]]
    normal[at[[t]], at[[t]]] <- crossprod(own[[t]])
  }
  normal <- normal - crossprod(sums / sqrt(counts))
  x <- less_units(x)
  products <- do.call(rbind, Map(function(rows, own) crossprod(own, x[rows, ]), rows, own))
  # The unit effects stand for the first period's loadings.
  free <- -at[[1]]
  products[free, ] <- solve(normal[free, free], products[free, ])
  products[at[[1]], ] <- 0
  loadings <- lapply(at, function(at) products[at, , drop = FALSE])
  for (t in seq_along(rows)) x[rows[[t]], ] <- x[rows[[t]], ] - own[[t]] %*% loadings[[t]]
  list(residuals = less_units(x), loadings = lapply(loadings, function(l) l[-1, , drop = FALSE]))
}

orthonormal <- function(factors) qr.Q(qr(cbind(1, factors)))[, -1, drop = FALSE]

# Each unit's factors, given the loadings.
alternate <- function(factors, fit, unit, period) {
  count <- ncol(factors)
  slopes <- matrix(0, nrow(factors), count)
  for (t in seq_along(fit$loadings)) {
    units <- unit[period == t]
    slopes[units, ] <- slopes[units, ] + tcrossprod(fit$residuals[period == t, ], fit$loadings[[t]])
  }
  seen <- matrix(0, length(fit$loadings), nrow(factors))
  seen[cbind(period, unit)] <- 1
  squares <- do.call(cbind, lapply(fit$loadings, function(l) c(tcrossprod(l)))) %*% seen
  sums <- do.call(cbind, lapply(fit$loadings, c)) %*% seen
  for (i in seq_len(nrow(factors))) {
    curvature <- squares[, i] - tcrossprod(matrix(sums[, i], count)) / sum(seen[, i])
    factors[i, ] <- factors[i, ] + solve(curvature, slopes[i, ])
  }
  orthonormal(factors)
}

# Rough fits of 1 to 9 factors, each from the last and an eigenvector of the zero-filled array.
rough_path <- function(x, unit, period) {
  array <- matrix(0, max(unit) * max(period), ncol(x))
  array[(period - 1) * max(unit) + unit, ] <- x
  start <- leading_factors(array, max(unit), 9)
  path <- list(list(factors = NULL, left = sum(x^2)))
  for (k in 1:9) {
    factors <- orthonormal(cbind(path[[k]]$factors, start[, k]))
    left <- Inf
    for (step in 0:25) {
      if (step) factors <- alternate(factors, fit, unit, period)
      fit <- on_factors(x, factors, unit, period)
      previous <- left
      left <- sum(fit$residuals^2)
      if (previous - left <= 3e-3 * (path[[k]]$left - left)) break
    }
    path[[k + 1]] <- list(factors = factors, left = left)
  }
  path
}

# `responses` is the matrix of y and d. The ratio of the gains chooses K.
plain_fit_with_gaps <- function(responses, controls, unit, period) {
  controls <- on_factors(controls, matrix(0, max(unit), 0), unit, period)$residuals
  controls <- sweep(controls, 2, sqrt(colMeans(controls^2)), "/")
  path <- rough_path(controls, unit, period)
  gains <- -diff(vapply(path, `[[`, 0, "left"))
  factors <- path[[which.max(gains[-9] / gains[-1]) + 1]]$factors
  for (step in 1:2000) {
    previous <- factors
    fit <- on_factors(controls, factors, unit, period)
    factors <- alternate(factors, fit, unit, period)
    if (norm(previous - factors %*% crossprod(factors, previous), "F") < 1e-8) break
  }
  targets <- on_factors(responses, factors, unit, period)$residuals
  supports <- lapply(1:2, function(k) cluster_lasso(fit$residuals, targets[, k], unit)$support)
  slope(less_controls(targets, fit$residuals, unique(unlist(supports))))
}
