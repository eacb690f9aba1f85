# The paper's estimator and k-step bootstrap, transcribed literally: every matrix is written out,
# every projection is a QR decomposition, and every sweep visits every coordinate.

residual_of <- function(y, x) if (ncol(x)) qr.resid(qr(x), y) else y

coefficients_of <- function(y, x) {
  coefficients <- as.matrix(qr.coef(qr(x), y))
  replace(coefficients, is.na(coefficients), 0)
}

# Minimises mean((y - u %*% gamma)^2) + sum(penalty * abs(gamma)).
literal_lasso <- function(u, y, penalty, gamma = numeric(ncol(u)), sweeps = Inf) {
  residual <- drop(y - u %*% gamma)
  squares <- colMeans(u^2)
  while (sweeps > 0) {
    before <- gamma
    for (j in seq_along(gamma)) {
      pull <- mean(u[, j] * residual) + squares[j] * gamma[j]
      value <- sign(pull) * max(abs(pull) - penalty[j] / 2, 0) / squares[j]
      residual <- residual - u[, j] * (value - gamma[j])
      gamma[j] <- value
    }
    sweeps <- if (max(abs(gamma - before)) < 1e-14) 0 else sweeps - 1
  }
  gamma
}

literal_selection <- function(y, u, cluster, level) {
  set <- head(order(-abs(crossprod(u, y)) / sqrt(colSums(u^2))), 5)
  for (round in 1:15) {
    error <- residual_of(y, u[, set, drop = FALSE])
    loadings <- sqrt(colSums(rowsum(u * error, cluster)^2) / length(y))
    gamma <- literal_lasso(u, y, level * loadings)
    if (setequal(set, which(gamma != 0))) break
    set <- which(gamma != 0)
  }
  list(gamma = gamma, loadings = loadings)
}

# The n x pT array of weighted rows `x`, each unit at its mean weight, `gaps` where it has none.
literal_array <- function(x, s, gaps = function(period) 0) {
  blocks <- lapply(seq_len(max(s$period)), function(period) {
    block <- matrix(gaps(period), max(s$unit), ncol(x))
    rows <- s$period == period
    block[s$unit[rows], ] <- x[rows, , drop = FALSE] / s$to_row[rows]
    block
  })
  do.call(cbind, blocks)
}

leading_vectors <- function(array, k) {
  svd(array, nu = max(k, 1), nv = 0)$u[, seq_len(k), drop = FALSE]
}

factor_terms <- function(f, s) by_period(f[s$unit, , drop = FALSE] * s$to_row, s$period)

two_stage <- function(y, d, z) {
  fitted <- d - residual_of(d, z)
  drop(solve(crossprod(fitted, d), crossprod(fitted, y)))
}

literal_sample <- function(data, m) {
  code <- function(x) match(x, sort(unique(x)))
  weight <- weights_of(data, m) / mean(weights_of(data, m))
  unit <- if (is.null(m$index)) seq_len(nrow(data)) else code(unit_of(data, m))
  absorbed <- lapply(absorbed_terms(data, m$options$absorb), `[[`, "columns")
  effects <- sqrt(weight) * cbind(effect_dummies(data, m), do.call(cbind, absorbed))
  within <- function(names) residual_of(sqrt(weight) * data.matrix(data[names]), effects)
  x <- within(x_names(data))
  list(
    unit = unit, period = code(period_of(data, m)), cluster = code(cluster_of(data, m)),
    unit_root = sqrt(c(tapply(weight, unit, mean))), to_row = sqrt(weight / ave(weight, unit)),
    effects = if (m$effect == "none") effects[, 0] else effects,
    x = sweep(x, 2, sqrt(colMeans(x^2)), "/"),
    responses = within(c(m$outcome, m$treatments, m$instruments)),
    always = cbind(
      if (length(m$always)) within(m$always) else effects[, 0], if (m$effect == "none") sqrt(weight)
    ),
    absorbs = length(absorbed) > 0,
    d = 1 + seq_along(m$treatments),
    z = if (length(m$instruments)) 1 + length(m$treatments) + seq_along(m$instruments)
  )
}

# `factors` replaces the principal components where those do not exist: in a panel with gaps.
literal_fit <- function(data, m, k, factors = NULL) {
  s <- literal_sample(data, m)
  method <- m$options$method %||% "factor_lasso"
  f <- if (is.null(factors)) leading_vectors(literal_array(s$x, s), k) else factors * s$unit_root
  terms <- factor_terms(f, s)
  if (method %in% c("double_selection_f", "double_selection_u")) {
    if (method == "double_selection_u") s$x <- residual_of(s$x, cbind(s$effects, terms))
    s$x <- cbind(s$x, residual_of(terms, cbind(s$effects, s$to_row * s$unit_root[s$unit])))
    f <- f[, 0]
    terms <- terms[, 0]
  }
  s$p <- ncol(s$x)
  if (isTRUE(m$options$select_instruments)) {
    s$x <- cbind(s$x, s$responses[, s$z])
    s$responses <- s$responses[, -s$z]
    s$z <- NULL
  }
  fixed <- cbind(s$effects, terms, s$always)
  u <- residual_of(s$x, fixed)
  responses <- residual_of(s$responses, fixed)
  level <- function(p) 2.2 / sqrt(nrow(u)) * qnorm(1 - 0.1 / log(max(s$cluster)) / (2 * p))
  lasso <- function(k, p) {
    found <- literal_selection(responses[, k], u[, 1:p, drop = FALSE], s$cluster, level(p))
    list(
      response = k, loadings = found$loadings, gamma = c(found$gamma, rep(0, ncol(u) - p)),
      penalty = c(level(p) * found$loadings, rep(Inf, ncol(u) - p))
    )
  }
  lassos <- if (!method %in% c("factor", "ols")) {
    first_stages <- if (ncol(u) > s$p) lapply(s$d, lasso, ncol(u))
    c(lapply(seq_len(ncol(responses)), lasso, s$p), first_stages)
  }
  fit <- c(s, list(f = f, terms = terms, level = level(s$p), lassos = lassos, method = method))
  c(fit, literal_effect(fit, responses, u, lapply(lassos, `[[`, "gamma")))
}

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

literal_effect <- function(fit, responses, u, gammas) {
  selected <- sort(unique(unlist(lapply(gammas, function(gamma) which(gamma != 0)))))
  if (fit$method == "ols") selected <- seq_len(ncol(u))
  chosen <- selected[selected > fit$p]
  selected <- selected[selected <= fit$p]
  if (ncol(u) > fit$p) {
    if (length(chosen) < length(fit$d)) {
      return(list(alpha = NaN * fit$d, selected = selected, chosen = chosen, cr0 = NaN * fit$d))
    }
    fit$z <- ncol(responses) + seq_along(chosen)
  }
  e <- residual_of(cbind(responses, u[, chosen]), u[, selected, drop = FALSE])
  d <- e[, fit$d, drop = FALSE]
  z <- e[, fit$z %||% fit$d, drop = FALSE]
  alpha <- two_stage(e[, 1], d, z)
  fitted <- d - residual_of(d, z)
  scores <- rowsum(fitted * drop(e[, 1] - d %*% alpha), fit$cluster) %*% solve(crossprod(fitted))
  list(alpha = alpha, selected = selected, chosen = chosen, cr0 = sqrt(colSums(scores^2)))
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
literal_bootstrap <- function(fit, multipliers, steps) {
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
  prediction <- function(period) {
    of_period <- period + max(fit$period) * (seq_len(ncol(fit$f)) - 1)
    fit$f %*% loadings[of_period, seq_len(fit$p), drop = FALSE]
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
    f <- leading_vectors(literal_array(x[, 1:fit$p, drop = FALSE], fit, prediction), ncol(fit$f))
    fixed <- cbind(factor_terms(f, fit), always)
    u <- residual_of(x, fixed)
    responses <- residual_of(cbind(y, d, if (length(fit$z)) z), fixed)
    gammas <- lapply(fit$lassos, function(lasso) {
      literal_lasso(u, responses[, lasso$response], lasso$penalty, lasso$gamma, steps)
    })
    c(literal_effect(fit, responses, u, gammas), list(f = f))
  })
}

# `stretch` is what each draw's distance from the estimate is multiplied by, without a guard.
expect_literal_draws <- function(data, m, steps = 10, reps = 6, multipliers = NULL, stretch = 1) {
  m$options[c("vcov", "check")] <- list("CR0", FALSE)
  fit <- fit_model(data, m)
  regular <- nrow(data) == fit$n_units * fit$n_periods && !identical(m$weights, "v")
  literal <- literal_fit(data, m, fit$n_factors, if (!regular && length(m$index)) fit$factors)
  added <- match(fit$guard$controls, fit$candidates)
  if (length(m$options$guard)) {
    literal <- literal_held(literal, added)
    m$options$vcov <- "CR2"
    stretch <- sqrt(diag(vcov(fit_model(data, m))) / diag(vcov(fit)))
  }
  expect_close(coef(fit), literal$alpha)
  expect_identical(fit$selected, fit$candidates[sort(c(literal$selected, added))])
  multipliers <- multipliers %||% mammen(fit$n_clusters, reps)
  result <- kstep_bootstrap(fit, steps = steps, multipliers = multipliers)$bootstrap
  replicates <- literal_bootstrap(literal, multipliers, steps)
  gather <- function(field) do.call(rbind, lapply(replicates, `[[`, field))
  draws <- t(literal$alpha + stretch * (t(gather("alpha")) - literal$alpha))
  expect_equal(c(is.nan(result$draws)), c(is.nan(draws)))
  expect_lt(max(abs(result$draws - draws), na.rm = TRUE), 1e-7)
  expect_close(result$std_errors[!is.nan(draws)], gather("cr0")[!is.nan(draws)], 1e-7)
  taken <- lapply(replicates, function(replicate) c(replicate$selected, replicate$chosen, added))
  times <- tabulate(unlist(taken), ncol(literal$x))
  expect_equal(unname(result$selection_frequency), times / length(replicates))
  invisible(list(fit = literal, replicates = replicates))
}
