# The estimator of helper-paper.R with this package's generalisations: weights, missing rows, other
# fixed effects and clusters, `always` variables, several treatments, instruments, and the other
# methods. Every matrix is written out, and every projection is a QR decomposition.

# The n x pT array of weighted rows `x`, each unit at its mean weight, `absent` where it has none.
literal_array <- function(x, s, absent = function(period) 0) {
  blocks <- lapply(seq_len(max(s$period)), function(period) {
    block <- matrix(absent(period), max(s$unit), ncol(x))
    rows <- s$period == period
    block[s$unit[rows], ] <- x[rows, , drop = FALSE] / s$to_row[rows]
    block
  })
  do.call(cbind, blocks)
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

# `factors` replaces the principal components where those do not exist: in an unbalanced panel.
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
  level <- function(p) paper_kappa(nrow(u), p, max(s$cluster))
  lasso <- function(k, p) {
    found <- paper_cluster_lasso(responses[, k], u[, 1:p, drop = FALSE], s$cluster, level(p))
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
