# The processor time of one replicate, beside plain R's and that of the first earlier build that
# FACTORLASSO_RELEASED lists. A ratio or a gain is the other's time over ours. An argument picks the
# cases whose names match it. The pension data are read from the folder FACTORLASSO_DATA, if it is
# there.

source("bench/common.R")
source("bench/baseline.R")

# Among many units the n x n Gram matrix would not fit, so the factors come from the array itself.
from_gram <- leading_factors
leading_factors <- function(x, units, count) {
  if (units < 1000) {
    return(from_gram(x, units, count))
  }
  RSpectra::svds(as_array(x, units), count, nv = 0)$u
}

# Each build lives in a process of its own, so that they can take turns.
builds <- lapply(c(list(own = NULL), utils::head(released_libraries(), 1)), function(first) {
  callr::r_session$new(callr::r_session_options(libpath = c(first, .libPaths())))
})

pension_data <- function(file) {
  pension <- read.csv(file)
  terms <- ~ (poly(age, 4) + poly(inc, 4) + poly(educ, 2) + poly(fsize, 2) + marr + twoearn + db +
                pira + hown + male)^2
  x <- unname(model.matrix(terms, pension)[, -1])
  data.frame(id = seq_len(nrow(x)), t = 1, y = pension$net_tfa, d = pension$e401, x = x)
}

# Runs in a build's process, and leaves the fit there.
prepare_fit <- function(data, options) {
  options(factorlasso.threads = 1, cli.progress_show_after = Inf)
  index <- if (max(data$t) > 1) c("id", "t")
  call <- c(list(y ~ d, data, setdiff(names(data), c("id", "t", "y", "d")), index), options)
  options(fit = suppressMessages(do.call(factorlasso::factor_lasso, c(call, check = FALSE))))
  NULL
}

# The difference between a long run and a run of one leaves out the preparation.
package_seconds <- function(reps, multipliers) {
  run <- function(reps) {
    set.seed(1)
    time <- system.time(factorlasso::kstep_bootstrap(getOption("fit"), reps, 10, multipliers))
    sum(time[1:2])
  }
  (run(reps + 1) - run(1)) / reps
}

# A function that draws one replicate in plain R.
plain_bootstrap <- function(data, options) {
  units <- max(data$id)
  sorted <- as.matrix(data[order(data$t, data$id), -(1:2)], rownames.force = FALSE)
  if (!is.null(options$method)) {
    return(plain_least_squares(apply(sorted, 2, less_effects, units), units))
  }
  fit <- plain_fit(sorted[, 1:2], sorted[, -(1:2)], units, options$factors)
  function() plain_replicate(fit)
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

# `reps` holds the replicates of each round: the package's, then plain R's.
measure <- function(name, data, options, reps, multipliers = "mammen", rounds = 1) {
  if (!grepl(c(commandArgs(TRUE), "")[1], name)) {
    return(NULL)
  }
  for (build in builds) build$run(prepare_fit, list(data, options))
  plain <- plain_bootstrap(data, options)
  in_build <- function(build) build$run(package_seconds, list(reps[1], multipliers))
  times <- replicate(rounds, c(processor_seconds(plain, reps[2]), vapply(builds, in_build, 0), NA))
  over_ours <- function(row) stats::median(times[row, ] / times[2, ])
  list(
    case = name, multipliers = multipliers, ms = 1000 * stats::median(times[2, ]),
    ratio = over_ours(1), gain = over_ours(3)
  )
}

of_shape <- function(design, shape, reps, ...) {
  make <- if (design == "correlated") correlated_data else bench_data
  options <- if (design == "least squares") list(method = "ols") else list(factors = shape[4])
  measure(paste(design, shape_text(shape)), make(shape), options, reps, ...)
}

tall <- function(design) {
  list(
    of_shape(design, c(1e5, 1, 200, 3), c(16, 1)),
    of_shape(design, c(1e5, 1, 200, 3), c(16, 1), "rademacher"),
    of_shape(design, c(2e4, 5, 200, 3), c(32, 1))
  )
}

file <- file.path(Sys.getenv("FACTORLASSO_DATA"), "hdm_pension.csv.gz")
rows <- c(
  list(
    of_shape("paper", bench_shapes[[1]], c(999, 2), rounds = 7),
    of_shape("least squares", bench_shapes[[1]], c(8, 4), rounds = 5),
    of_shape("least squares", bench_shapes[[2]], c(199, 199), rounds = 5),
    of_shape("least squares", c(2e4, 5, 50, 3), c(16, 8), rounds = 3),
    if (file.exists(file)) measure("pension", pension_data(file), list(factors = 3), c(100, 4))
  ),
  tall("paper"), tall("correlated")
)
report("One replicate", Filter(length, rows))
