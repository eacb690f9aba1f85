# Designs in which the controls respond to earlier outcomes, and two more with faint factors. The
# true effect is 1. Each draws a data frame as those of designs-stress.R do. One with an attribute
# `effect` is fitted with it. Making the designs sets the seed: set your own afterwards.

# The controls numbered `some` carry half of the outcome's past, which fades by a fifth each period.
feeding <- function(draw, some) {
  force(draw)
  function() {
    data <- draw()
    fading <- function(y) c(0, stats::filter(y, 0.8, "recursive")[-length(y)])
    columns <- paste0("x", some)
    data[columns] <- data[columns] + 0.5 * stats::ave(data$y, data$id, FUN = fading)
    data
  }
}

# The outcome is a change, the treatment is random, and the controls are levels at the start of the
# period.
accumulating <- function(n = 200, periods = 5, p = 10) {
  function() {
    d <- rnorm(n * periods)
    y <- d + rnorm(n * periods)
    earlier <- function(v) stats::ave(v, rep(seq_len(n), periods), FUN = cumsum) - v
    x <- replicate(p, earlier(y + rnorm(n * periods)) + rnorm(n))
    structure(as_panel(n, y, d, x), effect = "time")
  }
}

# Real five-year growth on real initial levels, with a random treatment whose effect lasts.
growth <- function() {
  table <- get(utils::data("pwt9.1", package = "pwt9", envir = environment()))
  table <- table[table$year %in% seq(1970, 2015, 5), ]
  per_head <- log(table[c("rgdpna", "rnna", "rconna", "rgdpe")] / table$pop)
  table <- stats::na.omit(data.frame(
    country = as.character(table$isocode), year = table$year, per_head,
    log(table$rgdpna / table$emp), table$hc, log(table$pop), table$emp / table$pop,
    table[c("csh_i", "csh_g", "csh_x", "csh_m")], log(table[c("pl_i", "pl_c")]), table$delta
  ))
  table <- table[stats::ave(table$year, table$country, FUN = length) == 10, ]
  table <- table[order(table$year, table$country), ]
  n <- nrow(table) / 10
  change <- diff(table$rgdpna, n)
  function() {
    levels <- as.matrix(table[seq_along(change), -(1:2)])
    d <- 0.1 * rnorm(9 * n)
    levels[, 1:5] <- levels[, 1:5] + stats::ave(d, rep(seq_len(n), 9), FUN = cumsum) - d
    structure(as_panel(n, change + d, d, levels), effect = "time")
  }
}

feedback_designs <- function(folder) {
  set.seed(12)
  list(
    feedback = feeding(synthetic(), 61:100),
    feedback_few = feeding(synthetic(), 96:100),
    feedback_narrow = feeding(synthetic(p = 20), 11:20),
    feedback_long = feeding(synthetic(50, 30, 40), 21:40),
    levels = accumulating(),
    growth = growth()
  )
}

# As `hidden`, but with persistent errors, or in a smaller panel.
faint_designs <- function(folder) {
  set.seed(13)
  list(
    hidden_persistent = synthetic(strength = c(0.6, 0.1, 0.1), rho = 0.7),
    hidden_small = synthetic(50, 10, 200, strength = c(0.6, 0.1, 0.1), rho = 0.5)
  )
}
