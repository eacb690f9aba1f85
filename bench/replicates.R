# The CPU time of one replicate on shapes with many rows, and of least squares on every control,
# beside plain R. If FACTORLASSO_RELEASED lists libraries of earlier builds, the first is timed
# too. The pension data are read from the folder FACTORLASSO_DATA, if it is there.

source("bench/common.R")
source("bench/baseline.R")

# The baseline's n x n Gram matrix would not fit here, so the factors come from the array itself.
leading_factors <- function(x, units, count) RSpectra::svds(as_array(x, units), count, nv = 0)$u

pension_data <- function(file) {
  pension <- read.csv(file)
  terms <- ~ (poly(age, 4) + poly(inc, 4) + poly(educ, 2) + poly(fsize, 2) + marr + twoearn + db +
                pira + hown + male)^2
  x <- unname(model.matrix(terms, pension)[, -1])
  data.frame(id = seq_len(nrow(x)), t = 1, y = pension$net_tfa, d = pension$e401, x = x)
}

# The difference between a long run and a run of one leaves out the preparation.
package_seconds <- function(data, options, reps, multipliers) {
  options(factorlasso.threads = 1, cli.progress_show_after = Inf)
  index <- if (max(data$t) > 1) c("id", "t")
  call <- c(list(y ~ d, data, setdiff(names(data), c("id", "t", "y", "d")), index), options)
  fit <- suppressMessages(do.call(factorlasso::factor_lasso, call))
  run <- function(reps) {
    sum(system.time(factorlasso::kstep_bootstrap(fit, reps, multipliers = multipliers))[1:2])
  }
  (run(reps + 1) - min(run(1), run(1))) / reps
}

plain_seconds <- function(data, options) {
  units <- max(data$id)
  sorted <- as.matrix(data[order(data$t, data$id), -(1:2)], rownames.force = FALSE)
  job <- if (is.null(options$method)) {
    fit <- plain_fit(sorted[, 1:2], sorted[, -(1:2)], units, options$factors)
    function() plain_replicate(fit)
  } else {
    plain_least_squares(apply(sorted, 2, less_effects, units), units)
  }
  processor_seconds(job, 2)
}

# A function that draws one replicate of least squares, by the normal equations.
plain_least_squares <- function(variables, units) {
  controls <- variables[, -(1:2)]
  errors <- .lm.fit(controls, variables[, 1:2])$residuals
  explained <- variables[, 1:2] - errors
  effect <- slope(errors)
  function() {
    w <- matrix(rnorm(3 * units) / sqrt(2) + (rnorm(3 * units)^2 - 1) / 2, units)
    of_treatment <- w[, 3] * errors[, 2]
    of_outcome <- effect * of_treatment + w[, 2] * (errors[, 1] - effect * errors[, 2])
    responses <- w[, 1] * explained + cbind(of_outcome, of_treatment)
    x <- w[, 1] * controls
    root <- chol(crossprod(x))
    slopes <- backsolve(root, backsolve(root, crossprod(x, responses), transpose = TRUE))
    slope(responses - x %*% slopes)
  }
}

measure <- function(name, data, options, reps, multipliers = "mammen") {
  in_build <- function(libraries) {
    callr::r(package_seconds, list(data, options, reps, multipliers), libpath = libraries)
  }
  released <- unlist(utils::head(released_libraries(), 1))
  own <- in_build(.libPaths())
  earlier <- if (length(released)) in_build(c(released, .libPaths())) else NA_real_
  plain <- plain_seconds(data, options)
  list(
    case = name, multipliers = multipliers, factorlasso = 1000 * own, baseline = 1000 * plain,
    ratio = plain / own, released = 1000 * earlier, gain = earlier / own
  )
}

rows <- list()
for (design in c("paper", "correlated")) {
  make <- if (design == "paper") bench_data else correlated_data
  of_shape <- function(shape, ...) measure(paste(design, shape_text(shape)), make(shape), ...)
  rows <- c(rows, list(
    of_shape(c(1e5, 1, 200, 3), list(factors = 3), 32),
    of_shape(c(1e5, 1, 200, 3), list(factors = 3), 32, "rademacher"),
    of_shape(c(2e4, 5, 200, 3), list(factors = 3), 64)
  ))
}
shape <- c(195, 20, 909, 1)
name <- paste("least squares", shape_text(shape))
rows <- c(rows, list(measure(name, bench_data(shape), list(method = "ols"), 24)))
file <- file.path(Sys.getenv("FACTORLASSO_DATA"), "hdm_pension.csv.gz")
if (file.exists(file)) {
  rows <- c(rows, list(measure("pension", pension_data(file), list(factors = 3), 200)))
}
report("One replicate, ms", rows)
