# Staggered adoption: the ridge-guarded estimate, beside one dummy's, and fixest's with no controls
# and with all.

source("studies/common.R")

designs <- study_designs("adoption")

ridge <- function(draw) {
  data <- draw()
  truth <- true_effect(data)
  fit <- fit_design(data, y ~ staggered(adopted), guard = "ridge")
  study <- fit_design(data, y ~ staggered(adopted, by = "event"), guard = "ridge")
  bounds <- stats::confint(study)
  times <- as.numeric(sub(".*::", "", rownames(bounds)))
  truths <- vapply(times, function(time) true_effect(data, (data$t - data$adopted) %in% time), 0)
  missed <- truths < bounds[, 1] | truths > bounds[, 2]
  c(
    rejects = misses(fit, truth = truth), mse = (stats::coef(fit)[[1]] - truth)^2,
    score = misses(factorlasso::score_bootstrap(fit, 199), type = "bootstrap", truth = truth),
    after = mean(missed[times >= 0]), before = mean(missed[times < 0]),
    pretrend = study$pretrend$p_value < 0.05
  )
}

one_dummy <- function(draw) {
  data <- draw()
  judge(data, guard = "ridge", truth = true_effect(data))
}

by_fixest <- function(draw) {
  data <- draw()
  if (is.null(data[["w"]])) data$w <- 1
  truth <- true_effect(data)
  controls <- startsWith(names(data), "x")
  data <- cbind(data[!controls], x = I(as.matrix(data[controls])))
  data$adopted[is.na(data$adopted)] <- 10000
  judged <- function(formula) {
    fit <- fixest::feols(formula, data, cluster = ~id, weights = ~w, notes = FALSE, nthreads = 1)
    average <- stats::aggregate(fit, "att")
    error <- average[1, 1] - truth
    critical <- stats::qt(0.975, fixest::degrees_freedom(fit, "t"))
    c(rejects = abs(error) > critical * average[1, 2], mse = error^2)
  }
  c(
    none = judged(y ~ sunab(adopted, t, no_agg = TRUE) | id + t),
    all = judged(y ~ sunab(adopted, t, no_agg = TRUE) + x | id + t)
  )
}

tables <- asked_for(c("ridge", "dummy", "fixest"))
if ("ridge" %in% tables) tabulate_study("adoption-ridge", designs, ridge)
if ("dummy" %in% tables) tabulate_study("adoption-dummy", designs, one_dummy)
if ("fixest" %in% tables) {
  if (requireNamespace("fixest", quietly = TRUE)) {
    reps <- ifelse(startsWith(names(designs), "states"), 100, 200)
    tabulate_study("adoption-fixest", designs, by_fixest, reps)
  } else {
    message("fixest is not installed, so its table was not run again.")
  }
}
