# Time and peak memory of large jobs, each in a process of its own. It reads Linux's /proc.

source("bench/common.R")

measure <- function(shape, reps) {
  source("bench/common.R")
  status <- function(field) {
    1024 * as.double(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE)))
  }
  data <- bench_data(shape)
  invisible(gc())
  writeLines("5", "/proc/self/clear_refs") # resets the peak
  before <- status("VmRSS")
  fitting <- system.time(fit <- bench_fit(data, shape, threads = 2))
  drawing <- system.time(factorlasso::kstep_bootstrap(fit, reps, threads = 2))
  size <- 8 * prod(shape[1:3])
  list(
    "n, T, p, K" = shape_text(shape), B = reps, "controls, MB" = size / 1e6,
    "fit, s" = fitting[["elapsed"]], "bootstrap, s" = drawing[["elapsed"]],
    "peak over controls" = (status("VmHWM") - before) / size
  )
}

shapes <- list(c(3000, 20, 2000, 3), c(1e5, 5, 200, 3), c(500, 1, 5e4, 3), c(500, 1, 5e4, 3))
in_own_process <- function(...) callr::r(measure, list(...))
report("Large jobs, two threads", Map(in_own_process, shapes, c(999, 49, 999, 9990)))
