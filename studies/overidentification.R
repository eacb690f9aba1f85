# How often Hansen's J rejects at 5%, when all of four instruments are valid and when one is not.

source("studies/common.R")

# Three factors confound the outcome and the treatment, and move the controls and the instruments.
# The errors' variance depends on an instrument. The first instrument has the `direct` effect.
four_instruments <- function(units, periods, p, direct = 0) {
  function() {
    rows <- units * periods
    f <- matrix(rnorm(units * 3), units)
    common <- function(count) matrix(f %*% matrix(rnorm(3 * periods * count), 3), rows) / sqrt(3)
    u <- matrix(rnorm(rows * p), rows)
    v <- matrix(rnorm(rows * 4), rows)
    confounder <- common(1) + u %*% (1 / seq_len(p)^2)
    z <- common(4) + v
    error <- rnorm(rows) * sqrt(0.5 + 0.5 * v[, 2]^2)
    d <- 0.5 * rowSums(z) + confounder + 0.6 * error + 0.8 * rnorm(rows)
    index <- list(id = rep(seq_len(units), periods), t = rep(seq_len(periods), each = units))
    y <- d + confounder + direct * z[, 1] + error
    data <- data.frame(y = y, d = d, x = common(p) + u, z = z)
    if (periods > 1) cbind(index, data) else data
  }
}

designs <- list(
  panel = four_instruments(100, 5, 50),
  panel_few_units = four_instruments(30, 5, 50),
  cross_section = four_instruments(300, 1, 200),
  panel_invalid = four_instruments(100, 5, 50, direct = 0.25)
)

one <- function(draw) {
  data <- draw()
  rejects <- function(...) fit_design(data, ...)$overidentification$p_value < 0.05
  c(default = rejects(), ridge = rejects(guard = "ridge"))
}

tabulate_study("overidentification", designs, one)
