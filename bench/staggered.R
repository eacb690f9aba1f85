# Staggered adoption: its time against fixest's `sunab()`, and the memory of a job with many cells.

source("bench/common.R")

# A quarter of the units are never treated, and the rest fall evenly into the cohorts.
adopting <- function(shape, cohorts) {
  data <- bench_data(shape)
  dates <- round(seq(3, shape[2] - 1, length.out = cohorts))
  data$adopted <- ifelse(data$id %% 4 == 0, 10000, dates[1 + (data$id %/% 4) %% cohorts])
  data$y <- data$y - data$d + (data$t >= data$adopted)
  data[names(data) != "d"]
}

models <- list(
  average = list(y ~ staggered(adopted), guard = FALSE),
  imputed = list(y ~ staggered(adopted, impute = TRUE), guard = FALSE),
  "imputed, ridge" = list(y ~ staggered(adopted, impute = TRUE), guard = "ridge"),
  "event study" = list(y ~ sunab(adopted, t), guard = FALSE),
  "event study, ridge" = list(y ~ sunab(adopted, t), guard = "ridge")
)

peak <- function(model, adopting) {
  source("bench/common.R")
  shape <- c(500, 120, 200, 3)
  data <- adopting(shape, 60)
  fit <- function() bench_fit(data, shape, model[[1]], guard = model$guard, check = TRUE)
  time <- processor_seconds(fit)
  status <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
  list(seconds = time, "peak of the process, GB" = as.double(gsub("\\D", "", status)) * 1024 / 1e9)
}

report("500 units, 120 periods, 60 cohorts, 200 controls", lapply(names(models), function(name) {
  c(model = name, callr::r(peak, list(models[[name]], adopting)))
}))

if (requireNamespace("fixest", quietly = TRUE)) {
  shape <- c(3000, 20, 200, 3)
  data <- adopting(shape, 15)
  formula <- fixest::xpd(y ~ sunab(adopted, t) + ..x | id + t, ..x = paste0("x", 1:200))
  theirs <- processor_seconds(function() fixest::feols(formula, data, cluster = ~id, nthreads = 1))
  report("3,000 units, 20 periods, 15 cohorts, 200 controls", lapply(names(models), function(name) {
    model <- models[[name]]
    fit <- function() bench_fit(data, shape, model[[1]], guard = model$guard, check = TRUE)
    ours <- processor_seconds(fit)
    list(model = name, seconds = ours, "fixest's over that" = theirs / ours)
  }))
}
