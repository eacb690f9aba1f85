# The fixed-design k-step bootstrap of a ridge, interactive, staggered or predetermined fit,
# transcribed literally. Every replicate is a regression of its own on all the columns.

# CR2's adjustment of the columns of `residuals` from a weighted regression on `design`.
cr2_adjusted <- function(residuals, design, cluster, w) {
  basis <- qr.Q(qr(independent_columns(design * sqrt(w))))
  maker <- diag(nrow(design)) - tcrossprod(basis / sqrt(w), basis * sqrt(w))
  for (rows in split(seq_along(cluster), cluster)) {
    parts <- eigen(tcrossprod(maker[rows, , drop = FALSE]), symmetric = TRUE)
    roots <- ifelse(parts$values > 1e-10, 1 / sqrt(abs(parts$values)), 0)
    along <- crossprod(parts$vectors, residuals[rows, , drop = FALSE])
    residuals[rows, ] <- parts$vectors %*% (roots * along)
  }
  residuals
}

# The weights on the outcome of two-stage least squares with the `fixed` columns, and with an added
# row for each `shrunken` one.
ridge_weights <- function(d, z, fixed, shrunken, penalty, w) {
  padded <- function(x) rbind(x * sqrt(w), matrix(0, ncol(shrunken), ncol(x)))
  added <- rbind(shrunken * sqrt(w), diag(sqrt(penalty), ncol(shrunken)))
  both <- residual_of(padded(cbind(d, z)), cbind(padded(fixed), added))
  d <- both[, seq_len(ncol(d)), drop = FALSE]
  fitted <- d - residual_of(d, both[, -seq_len(ncol(d)), drop = FALSE])
  (fitted %*% solve(crossprod(fitted)))[seq_along(w), , drop = FALSE] * sqrt(w)
}

# The `terms` beyond the effects and factors are the `cells` that the lassos see, the `effects` that
# the estimate has, the `events` of the pooled residuals, and the units' `slopes`.
literal_fixed_design <- function(fit, data, m, multipliers, lasso, d, terms) {
  w <- weights_of(data, m) / mean(weights_of(data, m))
  less <- function(y, x) residual_of(as.matrix(y) * sqrt(w), x * sqrt(w)) / sqrt(w)
  cluster <- match(cluster_of(data, m), sort(unique(cluster_of(data, m))))
  x <- standardised(data, m, x_names(data))
  instruments <- fit$selected_instruments %||% m$instruments
  z <- if (length(instruments)) as.matrix(data[instruments]) else d
  base <- terms$base %||% unpenalised(replace(fit, "selected", list(NULL)), data, m)
  weights_with <- function(selected, d, z) {
    fixed <- cbind(base, terms$slopes, terms$effects %||% terms$cells, x[, selected])
    is_shrunken <- length(fit$guard$df) > 0 & !colnames(x) %in% selected
    ridge_weights(d, z, fixed, x[, is_shrunken, drop = FALSE], fit$guard$penalty %||% 0, w)
  }

  # The fitted model, and the errors from which samples are drawn.
  unshrunken <- cbind(base, terms$slopes, x[, fit$selected])
  weights <- weights_with(fit$selected, d, z)
  alpha <- drop(crossprod(weights, data$y))
  first_stage <- crossprod(weights_with(fit$selected, z, z), d)
  unexplained <- less(cbind(data$y - d %*% alpha, d - z %*% first_stage), unshrunken)
  plain <- ridge_weights(d, z, unshrunken, x[, 0], 0, w)
  design <- cbind(unshrunken, terms$events %||% (plain / w))
  structural <- data$y - if (is.null(terms$events)) d %*% crossprod(plain, data$y) else 0
  errors <- cbind(less(structural, design), less(d, cbind(unshrunken, z)))
  errors <- cr2_adjusted(errors, design, cluster, w)
  adjusted_weights <- cr2_adjusted(weights, design, cluster, w)

  redrawn <- seq_len(if (length(instruments)) 1 + ncol(d) else 1)
  gamma <- fit$penalty$coefficients
  in_any <- function(gamma) fit$candidates[rowSums(as.matrix(gamma) != 0) > 0]
  held <- if (length(gamma)) c(in_any(gamma[, -redrawn]), fit$guard$controls) else fit$selected
  seen <- function(y) less(y, cbind(base, terms$cells)) * sqrt(w)
  u <- seen(x)

  apply(multipliers, 3, function(multipliers) {
    drawn <- multipliers[cluster, 2] * errors
    d <- d - unexplained[, -1] + drawn[, -1]
    y <- data$y + (drawn - unexplained) %*% c(1, alpha)
    responses <- seen(cbind(y, d))
    chosen <- lapply(if (length(gamma)) redrawn, function(k) {
      own <- seq_len(ncol(x))
      penalty <- fit$penalty$level * fit$penalty$loadings[own, k]
      colnames(x)[lasso(u, responses[, k], penalty, gamma[own, k]) != 0]
    })
    selected <- intersect(colnames(x), c(held, unlist(chosen)))
    draw <- drop(crossprod(weights_with(selected, d, z), y))
    residuals <- less(drawn %*% c(1, alpha - draw), design)
    scores <- rowsum(adjusted_weights * drop(residuals), cluster) %*% solve(crossprod(d, weights))
    list(alpha = draw, error = sqrt(colSums(scores^2)), selected = c(selected, instruments))
  })
}

# Returns how many different selections the replicates made.
expect_fixed_design_draws <- function(fit, data, m, d = as.matrix(data[m$treatments]),
                                      terms = list(), steps = 10, iteration = "coordinate") {
  # Multipliers of twice the usual size make the lassos change their selection.
  multipliers <- 2 * mammen(fit$n_clusters, 4)
  result <- kstep_bootstrap(fit, steps = steps, multipliers = multipliers, iteration = iteration)
  lasso <- function(...) literal_lassos[[iteration]](..., steps)
  replicates <- literal_fixed_design(fit, data, m, multipliers, lasso, d, terms)
  gather <- function(field) do.call(rbind, lapply(replicates, `[[`, field))
  expect_close(result$bootstrap$draws, gather("alpha"), 1e-7)
  expect_close(result$bootstrap$std_errors, gather("error"), 1e-7)
  selected <- lapply(replicates, `[[`, "selected")
  shares <- vapply(fit$candidates, function(name) sum(unlist(selected) == name) / 4, 0)
  expect_equal(result$bootstrap$selection_frequency, shares)
  invisible(length(unique(selected)))
}
