# Designs in which units adopt a policy at different dates, and its effect differs between them.
# `adoption_designs(folder)` gives named functions; each draws a data frame with id, t, y, d (0 or
# 1), adopted (the period, or NA), tau (each row's true effect), x1 to xp, and w where the fit is to
# be weighted.
# The truth is the mean of tau, weighted, over the treated rows that an estimate averages.
# Source designs-stress.R first. Making the designs sets the seed: set your own afterwards.

# Units whose confounder rises most adopt first. `dates` has one period for each unit that adopts.
adopt <- function(confounder, x, dates, effect) {
  n <- nrow(confounder)
  periods <- ncol(confounder)
  rise <- c(scale(confounder %*% (seq_len(periods) - (periods + 1) / 2)))
  adopted <- rep(sort(dates)[rank(-rise - rnorm(n))], periods)
  since <- rep(seq_len(periods), each = n) - adopted
  d <- as.numeric(!is.na(since) & since >= 0)
  tau <- ifelse(d == 1, effect(since, adopted, rep(rise, periods)), 0)
  data <- as_panel(n, c(confounder) + tau + c(persistent(n, periods, 1, 0.5)), d, x)
  cbind(data[1:4], adopted, tau, data[-(1:4)])
}

growing <- function(since, adopted, rise) 0.5 + 0.4 * since + 0.15 * (8 - adopted)

by_unit <- function(since, adopted, rise) 1 + 0.2 * since + 0.5 * rise

adopting_on_factors <- function(dates = rep(4:8, 5), effect = growing,
                                strength = rep(sqrt(1 / 3), 3), n = 50, periods = 10, p = 60) {
  k <- length(strength)
  in_x <- matrix(rnorm(k * periods * p), k) * strength
  in_y <- t(replicate(k, c(scale(cumsum(rnorm(periods) + 1))))) / sqrt(k)
  function() {
    f <- matrix(rnorm(n * k), n)
    u <- persistent(n, periods, p, 0.5)
    for (j in 2:p) u[, j] <- 0.7 * u[, j - 1] + sqrt(0.51) * u[, j]
    confounder <- f %*% in_y + drop(u %*% (0.8 / seq_len(p)^2))
    adopt(confounder, matrix(f %*% in_x, n * periods) + u, dates, effect)
  }
}

# The confounder is five of the real controls, or their first five components on random walks.
adopting_on_real_controls <- function(x, n, kind) {
  within <- function(v) scale(matrix(v, n) - rowMeans(matrix(v, n)), scale = FALSE)
  x <- apply(x, 2, function(v) within(v) / sd(within(v)))
  components <- svd(matrix(x, n), nu = 5, nv = 0)$u
  function() {
    confounder <- within(switch(kind,
      sparse = x[, sample(ncol(x), 5)] %*% rnorm(5),
      factors = components %*% t(replicate(5, cumsum(rnorm(nrow(x) / n))))
    ))
    adopt(0.7 * confounder / sd(confounder), x, rep(6:10, length.out = 21), growing)
  }
}

adoption_designs <- function(folder) {
  states <- read.csv(file.path(folder, "levitt_cspp.csv.gz"))
  states <- as.matrix(states[order(states$year, states[[1]]), -(1:5)])
  castle <- read.csv(file.path(folder, "castle_cspp.csv.gz"))
  population <- castle$popwt[castle$year == min(castle$year)]
  set.seed(1)
  usual <- adopting_on_factors()
  like_castle <- adopting_on_factors(rep(7:11, c(1, 13, 4, 2, 1)), periods = 11)
  list(
    constant = adopting_on_factors(effect = function(...) 1),
    growing = usual,
    by_unit = adopting_on_factors(effect = by_unit),
    dominant = adopting_on_factors(strength = c(1.5, 0.3, 0.2)),
    lone_adopters = adopting_on_factors(3:10),
    nearly_all = adopting_on_factors(rep(4:8, length.out = 42)),
    castle = function() cbind(like_castle(), w = population),
    gaps = function() usual()[sort(sample(500, 425)), ],
    states_sparse = adopting_on_real_controls(states, 48, "sparse"),
    states_factors = adopting_on_real_controls(states, 48, "factors")
  )
}

# Three more, in the same form, in which the effect varies within a cohort.
varying_designs <- function(folder) {
  by_factor <- function(since, adopted, rise) 1 + 0.2 * since + 1.5 * rise
  set.seed(3)
  usual <- adopting_on_factors()
  list(
    # Only urban units respond. They adopt more often, and the controls give them slopes by period.
    by_trait = function(n = 200, periods = 10) {
      t <- rep(seq_len(periods), each = n)
      adopted <- rep(rep_len(c(4, 7, NA), n), periods)
      urban <- rep(runif(n) < ifelse(is.na(adopted[1:n]), 0.3, 0.7), periods)
      d <- as.numeric(!is.na(adopted) & t >= adopted)
      x <- cbind(persistent(n, periods, 20, 0.5), urban * outer(t, 2:periods, "=="))
      tau <- 2 * urban * d
      y <- x[, 1] + 0.2 * urban * t + tau + 0.5 * c(persistent(n, periods, 1, 0.5))
      data <- as_panel(n, y, d, x)
      cbind(data[1:4], adopted, tau, data[-(1:4)])
    },
    by_factor = adopting_on_factors(rep(4:8, 15), by_factor, n = 150),
    # Units that enter in the third period respond more.
    late_entry = function() {
      data <- usual()
      late <- rbinom(50, 1, 0.5)[data$id]
      data[c("y", "tau")] <- data[c("y", "tau")] + 3 * late * data$d
      data[late == 0 | data$t >= 3, ]
    }
  )
}
