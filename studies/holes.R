# The size of the 5% test when each control has holes, under each way of filling them. It prints a
# table of docs/accuracy.md.

source("studies/common.R")

equal <- study_designs("stress")$equal

with_holes <- function(share) {
  function() {
    data <- equal()
    controls <- grep("^x", names(data))
    data[controls] <- lapply(data[controls], function(x) replace(x, runif(length(x)) < share, NA))
    data
  }
}

one <- function(draw) {
  misses_in <- function(data) {
    misses(suppressMessages(factorlasso::factor_lasso(
      y ~ d, data, ~., c("id", "t"),
      check = FALSE, na_controls = "fill", threads = 1
    )))
  }
  data <- means <- draw()
  means[] <- lapply(data, function(x) replace(x, is.na(x), mean(x, na.rm = TRUE)))
  c(fill = misses_in(data), column_means = misses_in(means))
}

designs <- list(two_percent = with_holes(0.02), ten_percent = with_holes(0.1))
tabulate_study("holes", designs, one, 1000)
