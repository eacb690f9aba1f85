# The size of the 5% test when each control has holes, under each way of filling them. It prints a
# table of docs/accuracy.md.

source("studies/common.R")

equal <- stress_designs(data_folder)$equal

with_holes <- function(share) {
  function() {
    data <- equal()
    controls <- grep("^x", names(data))
    data[controls] <- lapply(data[controls], function(x) replace(x, runif(length(x)) < share, NA))
    data
  }
}

one <- function(draw) {
  fit_to <- function(data) {
    listening(factorlasso::factor_lasso(
      y ~ d, data, ~., c("id", "t"),
      check = FALSE, na_controls = "fill", threads = 1
    ))
  }
  data <- draw()
  filled <- fit_to(data)
  data[] <- lapply(data, function(x) replace(x, is.na(x), mean(x, na.rm = TRUE)))
  c(
    fill = misses(filled$value), silent_miss = misses(filled$value) && !filled$heard,
    column_means = misses(fit_to(data)$value)
  )
}

tabulate_study("holes", list(two_percent = with_holes(0.02), ten_percent = with_holes(0.1)), one, 1000)
