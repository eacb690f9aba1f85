# The regression that defines a fit, by `lm()` or `AER::ivreg()`, with sandwich's variances.

`%||%` <- rlang::`%||%`

dummies <- function(x) outer(x, sort(unique(x)), "==") + 0

unit_of <- function(data, m) if (is.null(m$index)) rownames(data) else data[[m$index[1]]]

period_of <- function(data, m) if (is.null(m$index)) rep(1, nrow(data)) else data[[m$index[2]]]

cluster_of <- function(data, m) {
  if (length(m$cluster)) {
    data[[m$cluster]]
  } else {
    data[[m$index[1] %||% "id"]] %||% seq_len(nrow(data))
  }
}

weights_of <- function(data, m) if (is.null(m$weights)) rep(1, nrow(data)) else data[[m$weights]]

effect_dummies <- function(data, m) {
  panel <- !is.null(m$index)
  cbind(
    rep(1, nrow(data)),
    if (panel && m$effect %in% c("twoways", "individual")) dummies(unit_of(data, m)),
    if (panel && m$effect %in% c("twoways", "time")) dummies(period_of(data, m))
  )
}

# Each column of `by_row` times each period's dummy, factor after factor.
by_period <- function(by_row, period) {
  columns <- lapply(seq_len(ncol(by_row)), function(k) by_row[, k] * dummies(period))
  matrix(as.double(unlist(columns)), length(period))
}

independent_columns <- function(x) {
  decomposition <- qr(x)
  x[, sort(decomposition$pivot[seq_len(decomposition$rank)]), drop = FALSE]
}

# Everything in the defining regression but the treatments.
defining_controls <- function(fit, data, m) {
  factors <- fit$factors[as.character(unit_of(data, m)), , drop = FALSE]
  terms <- by_period(factors, period_of(data, m))
  chosen <- as.matrix(data[c(m$always, intersect(fit$selected, names(data)))])
  independent_columns(cbind(effect_dummies(data, m), terms, chosen))
}

defining_regression <- function(fit, data, m, others = defining_controls(fit, data, m)) {
  frame <- list(
    y = data[[m$outcome]], d = as.matrix(data[m$treatments]), z = as.matrix(data[m$instruments]),
    others = others, weight = weights_of(data, m)
  )
  if (length(m$instruments)) {
    skip_if_not_installed("AER")
    AER::ivreg(y ~ 0 + d + others | 0 + z + others, data = frame, weights = frame$weight)
  } else {
    lm(y ~ 0 + d + others, frame, weights = frame$weight)
  }
}

expect_defining_property <- function(fit, data, m, tolerance = 1e-8, label = NULL) {
  skip_if_not_installed("sandwich")
  if (length(m$instruments)) skip_if_not_installed("AER")
  data <- data[fit$rows, ]
  regression <- defining_regression(fit, data, m)
  at <- seq_along(m$treatments)
  cluster <- cluster_of(data, m)
  variance <- sandwich::vcovCL(regression, cluster, type = "HC0", cadjust = FALSE)[at, at]
  if (!identical(m$options$vcov, "CR0")) {
    clusters <- length(unique(cluster))
    unit_effects <- !is.null(m$index) && m$effect %in% c("twoways", "individual")
    k <- regression$rank - unit_effects * (length(unique(unit_of(data, m))) - 1)
    variance <- variance * clusters / (clusters - 1) * (nrow(data) - 1) / (nrow(data) - k)
  }
  expect_close(coef(fit), coef(regression)[at], tolerance, label)
  expect_close(vcov(fit), variance, tolerance, label)
  expect_close(residuals(fit), residuals(regression), tolerance, label)
}

# METHOD's pooled CR2, with N x N matrices. The estimates are `crossprod(weights, y)`, and the
# `residuals` are those of least squares on `design`, weighted by `w`.
pooled_cr2 <- function(weights, design, residuals, cluster, w = 1) {
  root <- sqrt(rep_len(w, nrow(design)))
  basis <- qr.Q(qr(independent_columns(design * root)))
  maker <- diag(nrow(design)) - tcrossprod(basis / root, basis * root)
  each <- lapply(split(seq_along(residuals), cluster), function(rows) {
    own <- maker[rows, , drop = FALSE]
    parts <- eigen(tcrossprod(own), symmetric = TRUE)
    kept <- parts$vectors[, parts$values > 1e-10, drop = FALSE]
    along <- crossprod(kept, as.matrix(weights)[rows, , drop = FALSE])
    adjusted <- kept %*% (along / sqrt(parts$values[parts$values > 1e-10]))
    list(score = crossprod(residuals[rows], adjusted), image = crossprod(own, adjusted))
  })
  scores <- do.call(rbind, lapply(each, `[[`, "score"))
  df <- vapply(seq_len(ncol(scores)), function(k) {
    covariance <- crossprod(vapply(each, function(it) it$image[, k], root))
    sum(diag(covariance))^2 / sum(covariance^2)
  }, 0)
  list(scores = scores, vcov = crossprod(scores), errors = sqrt(colSums(scores^2)), df = df)
}
