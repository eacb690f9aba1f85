# The ridge guard, interactive effects and staggered adoption, transcribed literally.

# Two-stage least squares of `y` on `d` and the `fixed` columns, and on the `shrunken` ones with an
# added row for each. Gives the estimates' `weights` on `y`, and the added rows' `penalty`.
literal_ridge <- function(d, z, fixed, shrunken, w, share) {
  root <- sqrt(w / mean(w))
  fixed <- independent_columns(fixed * root)
  u <- residual_of(shrunken * root, fixed)
  values <- svd(u, 0, 0)$d^2
  values <- values[values > 1e-10 * values[1]]
  target <- (nrow(u) - ncol(fixed)) * share / (share + 0.2)
  excess <- function(log_penalty) sum(values / (values + exp(log_penalty))) - target
  penalty <- if (length(values) > target) exp(uniroot(excess, c(-30, 30), tol = 1e-13)$root) else 0
  padded <- function(x) rbind(x, matrix(0, ncol(u), ncol(x)))
  others <- cbind(padded(fixed), rbind(shrunken * root, diag(sqrt(penalty), ncol(u))))
  d <- residual_of(padded(d * root), others)
  fitted <- d - residual_of(d, residual_of(padded(z * root), others))
  list(weights = (fitted %*% solve(crossprod(fitted)))[seq_along(w), ] * root, penalty = penalty)
}

# The controls as the factors see them.
standardised <- function(data, m, names) {
  w <- weights_of(data, m)
  absorbed <- lapply(absorbed_terms(data, m$options$absorb), `[[`, "columns")
  x <- as.matrix(
    lm.wfit(
      cbind(effect_dummies(data, m), do.call(cbind, absorbed)), as.matrix(data[names]), w
    )$residuals
  )
  sweep(x, 2, sqrt(colSums(w * x^2) / sum(w)), "/")
}

# The unpenalised terms of a fit, with any absorbed ones.
unpenalised <- function(fit, data, m) {
  absorbed <- lapply(absorbed_terms(data, m$options$absorb), `[[`, "columns")
  independent_columns(cbind(defining_controls(fit, data, m), do.call(cbind, absorbed)))
}

# Each unit's slope on the leading `count` paths of what `fixed` leaves of the `guides`.
literal_slopes <- function(guides, fixed, data, w, count) {
  left <- as.matrix(residual_of(guides * sqrt(w), fixed * sqrt(w)))
  grams <- lapply(asplit(left, 2), function(x) {
    crossprod(tapply(x / sqrt(sum(x^2)), data[c("id", "t")], sum, default = 0))
  })
  paths <- eigen(Reduce(`+`, grams))$vectors[, seq_len(count), drop = FALSE]
  by_period(cbind(1, paths[match(data$t, sort(unique(data$t))), ]), data$id)
}

# A fit's estimate and its pooled CR2, given its factors and its selection. `fixed` are the
# unpenalised terms, and `errors` any other design whose residuals stand for the errors.
literal_pooled <- function(fit, data, m, fixed = unpenalised(fit, data, m),
                           d = as.matrix(data[m$treatments]), errors = NULL) {
  w <- weights_of(data, m)
  instruments <- fit$selected_instruments %||% m$instruments
  z <- if (length(instruments)) as.matrix(data[instruments]) else d
  shrunken <- standardised(data, m, setdiff(x_names(data), fit$selected))
  plain <- literal_ridge(d, z, fixed, 0 * shrunken[, 1:2], w, 0.2)
  ridge <- plain
  if (length(fit$guard$df)) ridge <- literal_ridge(d, z, fixed, shrunken, w, fit$guard$share)
  left <- data$y - if (is.null(errors)) d %*% crossprod(plain$weights, data$y) else 0
  design <- errors %||% cbind(fixed, as.matrix(plain$weights) / w)
  residuals <- lm.wfit(errors %||% fixed, left, w)$residuals
  c(
    pooled_cr2(ridge$weights, design, residuals, cluster_of(data, m), w), ridge,
    list(estimate = drop(crossprod(ridge$weights, data$y)), design = design, residuals = residuals)
  )
}

expect_literal_pooled <- function(fit, right) {
  expect_close(coef(fit), right$estimate, 1e-7)
  expect_close(vcov(fit), right$vcov, 1e-7)
  expect_close(fit$df, right$df, 1e-7)
}

# A panel whose units adopt in periods 3, 4 and 6 or never, and one of them in period 5.
adopting_data <- function(n = 31, periods = 7, p = 10) {
  data <- make_data(n, periods, p)
  data$adopted <- c(5, rep_len(c(3, 4, NA, 6, NA), n - 1))[data$id]
  data$half <- data$id %% 2
  data$event <- data$t - data$adopted
  data$on <- as.numeric(data$event %in% 0:periods)
  data$y <- data$y - data$d + ifelse(data$on == 1, 1 + 2 * data$event, 0)
  data
}

# METHOD's design: for each of the `groups`, NA outside them, a dummy; then contrasts of weighted
# mean zero among each group's cells, and a dummy for each other cell.
literal_cells <- function(data, groups, in_cell, w) {
  cell <- ifelse(in_cell, paste(data$adopted, data$t), NA)
  dummy <- function(x) outer(x, sort(unique(x)), function(a, b) as.numeric(!is.na(a) & a == b))
  d <- dummy(groups)
  list(d = d, contrasts = round(lm.wfit(d, dummy(cell), w)$residuals, 13))
}
