# How few never-treated units a staggered fit can do with. Thirty units adopt, at one date or at
# three, and the noise is persistent. The fits have no controls, and the true effect is 0.

source("studies/common.R")

design <- function(never, dates) {
  force(list(never, dates))
  function() {
    adopted <- c(rep_len(dates, 30), rep(NA, never))
    data <- expand.grid(t = 1:10, id = seq_along(adopted))
    noise <- replicate(length(adopted), stats::arima.sim(list(ar = 0.5), 10))
    cbind(data, adopted = adopted[data$id], y = c(noise))
  }
}

counts <- c(1, 2, 3, 5, 10)
designs <- c(
  stats::setNames(lapply(counts, design, 6), paste0("one_date_", counts)),
  stats::setNames(lapply(counts, design, c(4, 6, 8)), paste0("three_dates_", counts))
)

one <- function(draw) {
  data <- draw()
  judged <- function(compare) {
    formula <- stats::as.formula(sprintf("y ~ staggered(adopted, compare = \"%s\")", compare))
    fit <- fit_design(data, formula, method = "ols")
    c(rejects = misses(fit, truth = 0), told = fit$heard, mse = stats::coef(fit)[[1]]^2)
  }
  c(not_yet = judged("not_yet"), never = judged("never"))
}

tabulate_study("comparisons", designs, one, 500)
