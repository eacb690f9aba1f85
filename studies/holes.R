# The size of the 5% test when each control has holes, and they are filled.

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
  data <- draw()
  under <- function(guard) judge(data, na_controls = "fill", guard = guard)[c("rejects", "silent")]
  c(plain = under(FALSE), ridge = under("ridge"))
}

designs <- list(two_percent = with_holes(0.02), ten_percent = with_holes(0.1))
tabulate_study("holes", designs, one)
