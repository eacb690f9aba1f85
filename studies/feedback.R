# Weighted components, predetermined controls, the check for feedback, and where the notes lead.

source("studies/common.R")
source("studies/designs-stress.R")
source("studies/designs-feedback.R")

feedback <- feedback_designs()
stress <- c(study_designs("stress"), study_designs("further"))
designs <- c(feedback, faint_designs(), stress)

errors <- function(fit) {
  error <- stats::coef(fit)[[1]] - 1
  c(rejects = misses(fit, 1), bias = error, mse = error^2)
}

weighted <- function(draw) {
  tuning <- factorlasso::factor_lasso_tuning(components = "weighted")
  errors(fit_design(draw(), guard = "ridge", tuning = tuning))
}

predetermined <- function(draw) errors(fit_design(draw(), guard = "ridge", predetermined = TRUE))

# The options after following the first of a fit's notes that asks for a change, or else NULL.
advised <- function(fit, options) {
  share <- fit$settings$guard
  wider <- if (share < 0.5) list(guard = c(ridge = min(share + 0.2, 0.5)))
  drifting <- fit$check$wider[fit$check$wider$drifts, ]
  if (share > 0 && identical(drifting$comparison, "near") && drifting$n_factors > fit$n_factors) {
    wider <- list(factors = drifting$n_factors)
  }
  changes <- list(
    feedback = list(predetermined = TRUE, guard = c(ridge = max(share, 0.2)), interactive = 0),
    drift = wider, interactive_differs = list(interactive = 3), concentrated_factor = wider,
    few_clusters = list(vcov = "CR2")
  )
  codes <- intersect(fit$notes$code, names(Filter(length, changes)))
  if (length(codes)) utils::modifyList(options, changes[[codes[1]]])
}

# The default call, the ridge with its check, and the fit at which no note asks for more.
following <- function(draw) {
  data <- draw()
  ridge <- fit_design(data, guard = "ridge", check = TRUE)
  first <- last <- fit_design(data, check = TRUE)
  options <- list()
  while (length(options <- advised(last, options))) {
    is_ridge <- identical(options, list(guard = c(ridge = 0.2)))
    last <- if (is_ridge) ridge else do.call(fit_design, c(list(data, check = TRUE), options))
  }
  c(
    first = misses(first), ridge = errors(ridge)[1:2], ridge.silent = misses(ridge) && !ridge$heard,
    ridge.feedback = "feedback" %in% ridge$notes$code, last = errors(last)[-2],
    last.predetermined = last$settings$predetermined, led_away = !misses(first) && misses(last)
  )
}

# The design `feedback`, changed before its controls take up the outcome's past.
set.seed(12)
plain <- synthetic()
altered <- function(change, ...) {
  draw <- feeding(function() change(plain()), 61:100) # nolint: object_usage.
  list(draw = draw, options = list(...))
}
sizes <- rep(datasets::state.x77[, "Population"], 2)
cases <- list(
  forward = altered(identity, guard = TRUE),
  weights = altered(function(data) cbind(data, w = sizes[data$id])),
  missing_rows = list(draw = function() feedback$feedback()[sort(sample(1000, 800)), ]),
  absorb = altered(function(data) cbind(data, group = data$id %% 5), absorb = ~ group^t),
  unit_trends = altered(identity, absorb = ~ id[t]),
  instrument = altered(function(data) {
    shocks <- matrix(stats::rnorm(2000), 1000)
    transform(data, z = shocks[, 1] + x1, d = d + rowSums(shocks), y = y + c(shocks %*% c(1, 1.6)))
  }),
  two_treatments = altered(formula = y ~ d + d2, function(data) {
    second <- data$d / 2 + data$x2 + stats::rnorm(1000)
    transform(data, d2 = second, y = y - second)
  }),
  staggered = list(
    draw = feeding(adopting(plain, 50), 61:100), options = list(formula = y ~ staggered(d))
  )
)

with_option <- function(case) {
  arguments <- c(list(case$draw()), utils::modifyList(list(guard = "ridge"), as.list(case$options)))
  fit_with <- function(...) errors(do.call(fit_design, c(arguments, ...)))
  c(all_periods = fit_with()[1:2], predetermined = fit_with(predetermined = TRUE))
}

faint <- c("hidden", "decaying", "hidden_persistent", "hidden_small")
costs <- c("equal", "dominant", "small", "states_factors")
has_real_controls <- grepl("^(counties|states|castle|placebo)", names(designs))
matters_most <- names(designs) %in% c(names(feedback), "dominant")
tables <- list(
  predetermined = list(feedback, predetermined),
  weighted = list(designs[faint], weighted),
  notes = list(designs, following, ifelse(has_real_controls, 20, 50 + 50 * matters_most)),
  options = list(cases, with_option, rep(c(200, 100), c(6, 2))),
  `predetermined-costs` = list(designs[c(costs, "hidden")], predetermined, 100),
  `weighted-costs` = list(designs[costs], weighted, 100)
)

for (name in asked_for(names(tables))) {
  do.call(tabulate_study, c(paste0("feedback-", name), tables[[name]]))
}
