# The shrunken fit, literally: fill the gaps with the effects and the shrunken components, again and
# again. `s` is a `literal_sample()` with two-way effects.
literal_shrunken <- function(s, k) {
  array <- literal_array(s$x, s, function(period) NA)
  gaps <- is.na(array)
  array[gaps] <- 0
  constant <- s$unit_root / sqrt(sum(s$unit_root^2))
  control <- rep(seq_len(ncol(s$x)), max(s$period))
  repeat {
    centred <- array - t(rowsum(t(array), control))[, control] / max(s$period)
    centred <- centred - constant %*% crossprod(constant, centred)
    axes <- eigen(tcrossprod(centred), symmetric = TRUE)
    f <- axes$vectors[, seq_len(k), drop = FALSE]
    kept <- 1 - axes$values[k + 1] / axes$values[seq_len(k)]
    change <- (f %*% (kept * crossprod(f, centred)) - centred)[gaps]
    array[gaps] <- array[gaps] + change
    if (max(abs(change)) < 1e-10) {
      return(f)
    }
  }
}

# The sine of the widest angle between a fit's factors and the span of orthonormal `vectors`.
angle_to <- function(fit, vectors, s) {
  norm(residual_of(vectors, fit$factors * s$unit_root), "2")
}

# Half the units are last seen in a period drawn evenly from the second on.
with_attrition <- function(data) {
  last <- sample(2:max(data$t), max(data$id), replace = TRUE)
  data[data$id %% 2 == 0 | data$t <= last[data$id], ]
}

penn_world_table <- function() {
  skip_if_not_installed("pwt9")
  table <- get(data("pwt9.1", package = "pwt9", envir = environment()))
  x <- table[c("csh_c", "csh_g", "csh_x", "csh_m", "pl_c", "pl_i", "pl_g", "pl_x", "pl_m")]
  data <- data.frame(
    id = table$isocode, t = table$year, y = log(table$rgdpna / table$pop), d = table$csh_i,
    x = cbind(x, pop = log(table$pop))
  )
  na.omit(data)
}

# No unit's factors can move so as to lower the controls' squares, at the units' mean weights.
expect_least_squares <- function(fit, s) {
  x <- s$x / s$to_row
  design <- cbind(factor_terms(fit$factors * s$unit_root, s), s$effects) / s$to_row
  residuals <- residual_of(x, design)
  loadings <- coefficients_of(x, design)
  slopes <- lapply(seq_len(fit$n_factors) - 1, function(k) {
    rowsum(rowSums(residuals * loadings[k * max(s$period) + s$period, ]), s$unit)
  })
  expect_false(fit$shrunken)
  expect_lt(max(abs(unlist(slopes))) * sqrt(max(s$unit)) / length(x), 1e-7)
}
