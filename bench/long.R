# What ten times the periods cost a ridge fit, whose CR2 involves each factor in each period.

source("bench/common.R")

weighted_data <- function(periods) {
  data <- bench_data(c(50, periods, 20, 3))
  data$by_unit <- exp(rnorm(50))[data$id]
  data$by_row <- data$by_unit * exp(rnorm(nrow(data), sd = 0.3))
  data
}

cases <- expand.grid(weights = c("none", "by_unit", "by_row"), periods = c(30, 100))
rows <- Map(as.character(cases$weights), cases$periods, f = function(weights, periods) {
  time_at <- function(periods, times) {
    data <- weighted_data(periods)
    job <- function() {
      suppressMessages(factor_lasso(
        y ~ d, data, paste0("x", 1:20), c("id", "t"), guard = "ridge",
        weights = if (weights != "none") data[[weights]]
      ))
    }
    stats::median(replicate(times, processor_seconds(job)))
  }
  times <- c(time_at(periods, 5), time_at(10 * periods, 3))
  list(
    weights = weights, "T" = periods, seconds = times[1], "at 10 T" = times[2],
    "ratio (target 20)" = times[2] / times[1]
  )
})
report("A ridge fit with its check, at n = 50 and p = 20", unname(rows))
