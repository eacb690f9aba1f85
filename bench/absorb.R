# What `absorb` and CR2 add to the time of a fit. Usage: Rscript bench/absorb.R [controls]

source("bench/common.R")

controls <- as.integer(c(commandArgs(TRUE), 2000)[1])

ratio <- function(case, shape, plain, other) {
  time <- seconds(plain, other)
  list(Case = case, Shape = shape_text(shape), Plain = time[1], With = time[2],
       Ratio = time[2] / time[1])
}

# Counties lie in 50 states. The groups are not columns of the data, so `.` leaves them alone.
counties <- c(3000, 20, controls, 3)
data <- bench_data(counties)
state <- (data$id - 1) %/% 60
industry <- sample(500, 3000, TRUE)[data$id]
absorbing <- function(case, absorb) {
  ratio(
    case, counties, function() bench_fit(data, counties),
    function() bench_fit(data, counties, absorb = absorb)
  )
}
report("Seconds for a fit, without and with `absorb`", list(
  absorbing("State-by-year effects, county trends", ~ state:t + id[t]),
  absorbing("10,000 industry-by-year effects", ~ industry:t)
))

adjusting <- function(case, shape, weighted = FALSE) {
  data <- bench_data(shape)
  population <- if (weighted) stats::rlnorm(shape[1])[data$id]
  fit <- function(vcov) bench_fit(data, shape, weights = population, vcov = vcov)
  ratio(case, shape, function() fit("CR1"), function() fit("CR2"))
}
report("Seconds for a fit, with CR1 and with CR2", list(
  adjusting("Many factors", c(195, 20, 909, 30)),
  adjusting("Many factors, weighted", c(195, 20, 909, 30), weighted = TRUE),
  adjusting("100,000 clusters", c(100000, 5, 50, 3)),
  adjusting("100,000 single rows", c(100000, 1, 200, 3))
))

# Workers and firms over five years. A worker's firm is drawn anew in a share `moves` of the years,
# from the `reach` firms nearest to home: a short reach links the firms only through long chains.
against_fixest <- function(case, size, moves = 1, reach = size) {
  shape <- c(size, 5, 10, 1)
  data <- bench_data(shape)
  data <- data[order(data$id, data$t), ]
  spell <- cummax(seq_along(data$t) * (data$t == 1 | runif(nrow(data)) < moves))
  data$firm <- ((data$id + sample(reach, nrow(data), TRUE)) %% size)[spell]
  formula <- fixest::xpd(y ~ d + .[paste0("x", 1:10)] | id + t + firm)
  run <- function(fit) c(sum(system.time(fit)[1:2]), coef(fit)[["d"]])
  ours <- run(bench_fit(data, shape, absorb = ~firm, method = "ols"))
  theirs <- run(fixest::feols(formula, data, cluster = ~id, nthreads = 1, notes = FALSE))
  list(Case = case, Groups = size, fixest = theirs[1], Ours = ours[1], Ratio = ours[1] / theirs[1],
       Difference = abs(ours[2] - theirs[2]))
}
if (requireNamespace("fixest", quietly = TRUE)) {
  report("Processor seconds for least squares with worker, year and firm effects", list(
    against_fixest("All move", 30000),
    against_fixest("30% move", 30000, moves = 0.3),
    against_fixest("Long chains", 3000, reach = 10)
  ))
}
