# Designs outside the paper's, on which inference is judged. The true effect is 1 in all of them.
# `stress_designs(folder)` gives named functions; each draws a data frame with id, t, y, d and x1 to
# xp, sorted by period and then unit, and a column w where the fit is to be weighted. The folder
# holds the files that docs/data.md describes.
# Making them sets the seed, which fixes their loadings: set your own afterwards.

persistent <- function(n, periods, columns, rho) {
  a <- array(rnorm(n * periods * columns), c(n, periods, columns))
  if (rho > 0) for (t in 2:periods) a[, t, ] <- rho * a[, t - 1, ] + sqrt(1 - rho^2) * a[, t, ]
  matrix(a, n * periods)
}

as_panel <- function(n, y, d, x) {
  periods <- length(y) / n
  colnames(x) <- paste0("x", seq_len(ncol(x)))
  data.frame(id = rep(seq_len(n), periods), t = rep(seq_len(periods), each = n), y, d, x)
}

# `strength` is each factor's standard deviation in a control, and `pull` in y and in d.
# The loadings are drawn once, when the design is made.
synthetic <- function(n = 100, periods = 10, p = 100, strength = rep(sqrt(1 / 3), 3),
                      pull = 1 / sqrt(length(strength)), theta = 0.8 / seq_len(p)^2,
                      rho = 0, spread = 0) {
  k <- length(strength)
  normal <- function(columns) matrix(rnorm(k * columns), k)
  scaled <- function(a) a / sqrt(rowMeans(a^2)) * pull
  in_x <- normal(periods * p) * strength
  in_d <- normal(periods)
  in_y <- scaled(0.7 * in_d + sqrt(0.51) * normal(periods))
  in_d <- scaled(in_d)
  function() {
    f <- matrix(rnorm(n * k), n)
    u <- persistent(n, periods, p, rho)
    for (j in 2:p) u[, j] <- 0.7 * u[, j - 1] + sqrt(0.51) * u[, j]
    sparse <- drop(u %*% theta)
    errors <- exp(spread * rnorm(n)) * persistent(n, periods, 2, rho)
    d <- c(f %*% in_d) + sparse + errors[, 1]
    as_panel(n, d + c(f %*% in_y) + sparse + errors[, 2], d, matrix(f %*% in_x, n * periods) + u)
  }
}

# Real controls, with a made-up confounder: five of them, all, or their first five components.
on_real_controls <- function(x, n, kind) {
  x <- apply(x, 2, function(v) {
    m <- matrix(v, n) - rowMeans(matrix(v, n))
    m <- m - rep(colMeans(m), each = n)
    c(m) / sd(m)
  })
  periods <- nrow(x) / n
  components <- svd(matrix(x, n), nu = 5, nv = 0)$u
  function() {
    confounder <- c(switch(kind,
      sparse = x[, sample(ncol(x), 5)] %*% rnorm(5),
      dense = x %*% rnorm(ncol(x)),
      factors = components %*% matrix(rnorm(5 * periods), 5)
    ))
    shocks <- 0.7 * confounder / sd(confounder) + persistent(n, periods, 2, 0.5)
    as_panel(n, rowSums(shocks), shocks[, 1], x)
  }
}

# The first `treated` units adopt a policy in periods 4 to 8, and keep it.
adopting <- function(draw, treated) {
  force(draw)
  function() {
    data <- draw()
    policy <- as.numeric(data$id <= treated & data$t > 3 + data$id %% 5)
    data$y <- data$y - data$d + policy
    data$d <- policy
    data
  }
}

stress_designs <- function(folder) {
  read <- function(file) {
    data <- read.csv(file.path(folder, file))
    data[order(data$year, data[[1]]), ]
  }
  guns <- read("cook_ludwig_guns.csv.gz")
  controls <- setdiff(names(guns)[-1], c("year", "weight", "logghomr", "logfssl"))
  counties <- guns[controls] / sqrt(guns$weight)
  states <- read("levitt_cspp.csv.gz")[-(1:5)]
  population <- read("castle_cspp.csv.gz")$popwt[1:50]
  set.seed(1)
  fifty <- synthetic(50, 10, 60, rho = 0.5)
  dominant <- synthetic(strength = c(1.5, 0.3, 0.2))
  real <- function(x, n, name) {
    kinds <- c("sparse", "dense", "factors")
    designs <- lapply(kinds, on_real_controls, x = as.matrix(x), n = n)
    stats::setNames(designs, paste0(name, "_", kinds))
  }
  c(list(
    equal = synthetic(),
    uneven = synthetic(strength = c(1, 0.4, 0.3)),
    dominant = dominant,
    decaying = synthetic(strength = 1 / (1:12), pull = 0.7 / (1:12)),
    ten = synthetic(strength = rep(0.35, 10)),
    hidden = synthetic(strength = c(0.6, 0.1, 0.1)),
    moderate = synthetic(50, 5, theta = 0.15 * (1:100 %in% seq(1, 31, 6))),
    small = synthetic(30, 8, 60),
    wide = synthetic(60, 6, 600),
    unequal_noise = synthetic(rho = 0.8, spread = 0.5),
    population = function() cbind(fifty(), w = population),
    staggered = adopting(fifty, 25),
    five_treated = adopting(fifty, 5),
    gaps = function() dominant()[sort(sample(1000, 800)), ]
  ), real(counties, 195, "counties"), real(states, 48, "states"))
}

# A real outcome and real controls. The real treatment's paths are dealt to the states at random.
placebo <- function(file, outcome, treatment, weighted = FALSE) {
  data <- read.csv(file)
  data <- data[order(data$year, data[[1]]), ]
  n <- length(unique(data[[1]]))
  function() {
    d <- c(matrix(data[[treatment]], n)[sample(n), ])
    panel <- as_panel(n, data[[outcome]] + d, d, as.matrix(data[-(1:5)]))
    if (weighted) cbind(panel, w = data$popwt) else panel
  }
}

# Six more, in the same form. In `unseen`, two confounding factors are in no control.
further_designs <- function(folder) {
  castle <- file.path(folder, "castle_cspp.csv.gz")
  states <- read.csv(castle)
  states <- as.matrix(states[order(states$year, states[[1]]), -(1:5)])
  set.seed(7)
  list(
    unseen = synthetic(strength = c(0.6, 0, 0)),
    unseen_persistent = synthetic(strength = c(0.6, 0, 0), rho = 0.7),
    placebo_abortion = placebo(file.path(folder, "levitt_cspp.csv.gz"), "lpc_viol", "efaviol"),
    placebo_castle = placebo(castle, "l_homicide", "post"),
    placebo_weighted = placebo(castle, "l_homicide", "post", weighted = TRUE),
    castle_dense = on_real_controls(states, 50, "dense")
  )
}
