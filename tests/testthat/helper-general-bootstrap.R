# The k-step bootstrap of helper-paper.R, for the fits of helper-general-fit.R.

# `paper_lasso()` by the composite gradient method, whose step is 1 / c.
gradient_lasso <- function(u, y, penalty, gamma, steps) {
  c <- 2 * svd(u, 0, 0)$d[1]^2 / nrow(u)
  for (step in seq_len(steps)) {
    moved <- gamma + 2 * drop(crossprod(u, y - u %*% gamma)) / nrow(u) / c
    gamma <- sign(moved) * pmax(abs(moved) - penalty / c, 0)
  }
  gamma
}

literal_lassos <- list(coordinate = function(...) paper_lasso(...), gradient = gradient_lasso)

# What the guard's controls, the `added` columns, and the other fixed terms leave of a fit.
literal_held <- function(fit, added) {
  fixed <- cbind(fit$effects, fit$terms, fit$always)
  before <- residual_of(fit$x, fixed)
  fit$responses <- residual_of(fit$responses, cbind(fixed, fit$x[, added]))
  fit$x <- residual_of(fit$x, cbind(fixed, fit$x[, added]))
  kept <- sqrt(colSums(fit$x^2) / colSums(before^2))
  for (k in seq_along(fit$lassos)) {
    fit$lassos[[k]]$penalty <- ifelse(kept > 1e-7, kept * fit$lassos[[k]]$penalty, Inf)
  }
  for (part in c("effects", "terms", "always", "f")) fit[[part]] <- fit[[part]][, 0]
  gammas <- lapply(fit$lassos, `[[`, "gamma")
  utils::modifyList(fit, literal_effect(fit, fit$responses, fit$x, gammas))
}

# Splits `y` into the part on the factors and `always` variables, the part on the selected
# residuals, and an error. Bootstrap data have no fixed effects.
literal_equation <- function(y, fit, u) {
  absorbed <- cbind(fit$effects, fit$terms)
  always <- residual_of(fit$always, absorbed)
  chosen <- u[, fit$selected, drop = FALSE]
  rest <- residual_of(y, absorbed)
  coefficients <- coefficients_of(rest, cbind(always, chosen))
  sparse <- chosen %*% coefficients[ncol(always) + seq_len(ncol(chosen)), , drop = FALSE]
  of_always <- always %*% coefficients[seq_len(ncol(always)), , drop = FALSE]
  list(
    fixed = fit$terms %*% literal_loadings(y, fit) + of_always, sparse = sparse,
    error = rest - sparse - of_always
  )
}

# Loadings common to all periods cannot be told from unit effects, so those are centred. With
# further effects they are the shortest that fit, which this finds in a regular panel only.
literal_loadings <- function(y, fit) {
  if (fit$absorbs && ncol(fit$f) > 0) {
    parts <- svd(residual_of(fit$terms, fit$effects))
    return(parts$v %*% (ifelse(parts$d > 1e-6, 1 / parts$d, 0) * crossprod(parts$u, y)))
  }
  all <- coefficients_of(y, cbind(fit$terms, fit$effects))
  loadings <- all[seq_len(ncol(fit$terms)), , drop = FALSE]
  if (ncol(fit$effects) > max(fit$unit) && ncol(fit$f) > 0) {
    shares <- rep(tabulate(fit$period) / length(fit$period), ncol(fit$f))
    which <- rep(seq_len(ncol(fit$f)), each = max(fit$period))
    loadings <- loadings - rowsum(shares * loadings, which)[which, , drop = FALSE]
  }
  loadings
}

# A list of replicates, each with its `alpha`, `cr0`, `selected` and factors `f`.
literal_bootstrap <- function(fit, multipliers, steps, iteration = "coordinate") {
  absorbed <- cbind(fit$effects, fit$terms)
  u <- residual_of(fit$x, absorbed)
  # Candidate instruments keep what the `always` variables explain of them.
  steady <- (u - residual_of(u, residual_of(fit$always, absorbed))) * (col(u) > fit$p)
  u <- u - steady
  loadings <- literal_loadings(fit$x, fit)
  always <- residual_of(fit$always, absorbed) + fit$terms %*% literal_loadings(fit$always, fit)
  d <- fit$responses[, fit$d, drop = FALSE]
  z <- fit$responses[, fit$z %||% fit$d, drop = FALSE]
  if (length(fit$chosen)) z <- fit$x[, fit$chosen, drop = FALSE]
  of_z <- literal_equation(z, fit, u)
  pi <- coefficients_of(literal_equation(d, fit, u)$error, of_z$error)
  of_d <- literal_equation(d - z %*% pi, fit, u)
  of_y <- literal_equation(fit$responses[, 1] - d %*% fit$alpha, fit, u)
  weighting <- fit$weighting %||% diag(fit$p)
  prediction <- function(period) {
    of_period <- period + max(fit$period) * (seq_len(ncol(fit$f)) - 1)
    fit$f %*% loadings[of_period, seq_len(fit$p), drop = FALSE] %*% weighting
  }

  apply(multipliers, 3, function(w) {
    w <- w[fit$cluster, ]
    draw <- function(parts, multiplier) {
      parts$fixed + w[, 1] * parts$sparse + multiplier * parts$error
    }
    x <- fit$terms %*% loadings + steady + w[, 1] * u
    z <- if (length(fit$chosen)) x[, fit$chosen, drop = FALSE] else draw(of_z, w[, 3])
    d <- z %*% pi + draw(of_d, w[, 2])
    y <- d %*% fit$alpha + draw(of_y, w[, 2])
    weighted <- x[, 1:fit$p, drop = FALSE] %*% weighting
    f <- leading_vectors(literal_array(weighted, fit, prediction), ncol(fit$f))
    fixed <- cbind(factor_terms(f, fit), always)
    u <- residual_of(x, fixed)
    responses <- residual_of(cbind(y, d, if (length(fit$z)) z), fixed)
    gammas <- lapply(fit$lassos, function(lasso) {
      literal_lassos[[iteration]](u, responses[, lasso$response], lasso$penalty, lasso$gamma, steps)
    })
    c(literal_effect(fit, responses, u, gammas), list(f = f))
  })
}

# `inflation` is what each draw's distance from the estimate is multiplied by, without a guard.
# `weighting` is the inverse root of Sigma, for weighted components.
expect_literal_draws <- function(data, m, steps = 10, reps = 6, multipliers = NULL, inflation = 1,
                                 iteration = "coordinate", weighting = NULL) {
  m$options[c("vcov", "check")] <- list("CR0", FALSE)
  fit <- fit_model(data, m)
  regular <- nrow(data) == fit$n_units * fit$n_periods && !identical(m$weights, "v")
  are_ordinary <- is.null(weighting) && (regular || is.null(m$index))
  literal <- literal_fit(data, m, fit$n_factors, if (!are_ordinary) fit$factors)
  literal$weighting <- weighting
  added <- match(fit$guard$controls, fit$candidates)
  if (length(m$options$guard)) {
    literal <- literal_held(literal, added)
    m$options$vcov <- "CR2"
    inflation <- sqrt(diag(vcov(fit_model(data, m))) / diag(vcov(fit)))
  }
  expect_close(coef(fit), literal$alpha)
  expect_identical(fit$selected, fit$candidates[sort(c(literal$selected, added))])
  multipliers <- multipliers %||% mammen(fit$n_clusters, reps)
  result <- kstep_bootstrap(fit, steps = steps, multipliers = multipliers, iteration = iteration)
  result <- result$bootstrap
  replicates <- literal_bootstrap(literal, multipliers, steps, iteration)
  gather <- function(field) do.call(rbind, lapply(replicates, `[[`, field))
  draws <- t(literal$alpha + inflation * (t(gather("alpha")) - literal$alpha))
  expect_equal(c(is.nan(result$draws)), c(is.nan(draws)))
  expect_lt(max(abs(result$draws - draws), na.rm = TRUE), 1e-7)
  expect_close(result$std_errors[!is.nan(draws)], gather("cr0")[!is.nan(draws)], 1e-7)
  taken <- lapply(replicates, function(replicate) c(replicate$selected, replicate$chosen, added))
  times <- tabulate(unlist(taken), ncol(literal$x))
  expect_equal(unname(result$selection_frequency), times / length(replicates))
  invisible(list(fit = literal, replicates = replicates))
}
