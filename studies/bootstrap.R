# The size of the k-step bootstrap for the fits that the paper does not have, beside the t test's.
# A row is named after its fit and its design.

source("studies/common.R")

stress <- c(study_designs("stress"), study_designs("further"))
stress$paper_iv <- function() factorlasso::simulate_iv()
adoption <- study_designs("adoption")
source("studies/designs-stress.R")
source("studies/designs-feedback.R")
weighted <- list(components = "weighted")

cases <- function(designs, names, ...) {
  lapply(designs[names], function(draw) list(draw = draw, options = list(...)))
}

models <- c(
  ridge = cases(stress, guard = "ridge", c(
    "equal", "small", "wide", "five_treated", "population", "unequal_noise", "moderate", "dominant",
    "gaps", "states_sparse", "placebo_weighted", "paper_iv"
  )),
  interactive = cases(stress, c("equal", "unseen"), interactive = 3),
  ridge_interactive = cases(stress, c("hidden", "staggered"), guard = "ridge", interactive = 3),
  staggered = cases(adoption, c("growing", "lone_adopters"), y ~ staggered(adopted)),
  ridge_staggered = cases(
    adoption, c("by_unit", "lone_adopters", "nearly_all", "castle", "gaps"),
    y ~ staggered(adopted), guard = "ridge"
  )
)

# These take longer, and have half the replications.
further <- c(
  weighted = cases(stress, c("equal", "small"), tuning = weighted),
  ridge_weighted = cases(stress, "hidden", guard = "ridge", tuning = weighted),
  ridge_predetermined = cases(
    feedback_designs(), c("feedback", "feedback_narrow"), guard = "ridge", predetermined = TRUE
  ),
  ridge_imputed = cases(
    adoption, c("by_unit", "lone_adopters"), y ~ staggered(adopted, impute = TRUE), guard = "ridge"
  ),
  ridge_history = cases(adoption, "growing", y ~ staggered(adopted, history = 2), guard = "ridge")
)

# The true effect is 1, or under staggered adoption the mean effect in the treated rows.
true_effect <- function(data) {
  if (is.null(data[["tau"]])) {
    return(1)
  }
  stats::weighted.mean(data$tau, data$d * if (length(data[["w"]])) data$w else 1)
}

# `length` is that of the bootstrap interval over that of the t interval.
one <- function(model) {
  data <- model$draw()
  fit <- do.call(fit_design, c(list(data), model$options))
  fit <- factorlasso::kstep_bootstrap(fit, 199, threads = 1)
  rejects <- function(type) misses(fit, type = type, truth = true_effect(data))
  width <- function(type) diff(c(stats::confint(fit, type = type)))
  c(
    t = rejects("asymptotic"), kstep = rejects("bootstrap"), studentized = rejects("studentized"),
    length = width("bootstrap") / width("asymptotic")
  )
}

reps <- rep(c(1000, 500), c(length(models), length(further)))
tabulate_study("bootstrap", c(models, further), one, reps)
