# Size and coverage when the lasso chooses among 100 instruments.

source("studies/common.R")

# Three factors confound the outcome and the treatment, and move the controls and the instruments.
# Neighbouring instruments have correlation 0.5, and three of them have the coefficient `strength`.
# Every instrument has the coefficient `proxy` on the first control, which confounds too.
many_instruments <- function(units, periods, p, strength, proxy = 0) {
  function() {
    rows <- units * periods
    f <- matrix(rnorm(units * 3), units)
    common <- function(count) matrix(f %*% matrix(rnorm(3 * periods * count), 3), rows) / sqrt(3)
    u <- matrix(rnorm(rows * p), rows)
    v <- matrix(rnorm(rows * 100), rows)
    for (j in 2:100) v[, j] <- 0.5 * v[, j - 1] + sqrt(0.75) * v[, j]
    confounder <- common(1) + u %*% (1 / seq_len(p)^2)
    z <- common(100) + v + proxy * u[, 1]
    error <- rnorm(rows)
    d <- strength * rowSums(z[, c(1, 40, 80)]) + confounder + 0.6 * error + 0.8 * rnorm(rows)
    index <- list(id = rep(seq_len(units), periods), t = rep(seq_len(periods), each = units))
    data <- data.frame(y = d + confounder + error, d = d, x = common(p) + u, z = z)
    if (periods > 1) cbind(index, data) else data
  }
}

designs <- list(
  panel_strong = many_instruments(100, 5, 50, 0.5),
  panel_weak = many_instruments(100, 5, 50, 0.05),
  cross_section_strong = many_instruments(300, 1, 300, 0.5),
  cross_section_weak = many_instruments(300, 1, 300, 0.05),
  panel_proxies = many_instruments(100, 5, 50, 0.5, proxy = 0.5),
  cross_section_few_controls = many_instruments(500, 1, 50, 0.5)
)

one <- function(draw) {
  data <- draw()
  under <- function(guard) {
    fit <- function(...) fit_design(data, select_instruments = TRUE, guard = guard, ...)
    usual <- fit()
    estimated <- !is.na(stats::coef(usual)[[1]])
    rejects <- estimated && misses(usual)
    c(
      estimated = estimated, rejects = rejects,
      silent = rejects && !usual$heard && !fit(check = TRUE)$heard,
      sup_score_covers = !misses(usual, type = "sup_score")
    )
  }
  c(plain = under(FALSE), ridge = under("ridge"))
}

tabulate_study("instruments", designs, one)
