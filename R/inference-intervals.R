#' Confidence intervals and sets
#'
#' @param object A result of [factor_lasso()].
#' @param parm The treatments, by name or number. The default is all of them.
#' @param level The confidence level.
#' @param type The kind of interval.
#'   * `"asymptotic"`: from the standard error and each treatment's degrees of freedom.
#'   * `"bootstrap"`: the estimate plus or minus a quantile of the draws' distance from it.
#'   * `"studentized"`: the same, with each distance divided by its replicate's standard error.
#'   * `"anderson_rubin"`: for one instrumented treatment, a set that is valid when the instruments
#'     are weak. It is refused after they were selected, and with two-way clusters.
#'   * `"sup_score"`: a conservative set that is valid when they are many, selected or all weak.
#' @param joint Whether the intervals should cover all of `parm` at once, by the largest t
#'   statistic among them. Its asymptotic quantile is simulated, from a fixed seed.
#' @param ... Not used.
#' @param vcov Another variance than the fit's, as in [vcov.factor_lasso()].
#' @return A matrix of lower and upper bounds, with a row for each treatment, or for each piece of
#'   the Anderson-Rubin or sup-score set. An empty set means that no effect fits all the
#'   instruments, and an unbounded one that they are too weak to bound it.
#' @examples
#' set.seed(1)
#' fit <- factor_lasso(y ~ d, simulate_iv(n = 300), controls = ~., instruments = ~z,
#'                     bootstrap = 199)
#' confint(fit)
#' confint(fit, type = "bootstrap")
#' confint(fit, level = 0.9, type = "anderson_rubin")
#' @export
confint.factor_lasso <- function(object, parm, level = 0.95, type = "asymptotic", joint = FALSE,
                                 ..., vcov = NULL) {
  check_no_dots(...)
  fit <- with_vcov(check_fit(object), vcov)
  parm <- if (missing(parm)) names(fit$coefficients) else check_parm(parm, fit)
  level <- check_probability(level, "level")
  type <- check_choice(type, "type", c(test_types, "anderson_rubin", "sup_score"))
  check_flag(joint, "joint")
  bounds <- if (type == "anderson_rubin") {
    anderson_rubin_set(fit, level)
  } else if (type == "sup_score") {
    sup_score_set(fit, level)
  } else {
    if (lacks_instruments(fit)) note("no_estimate", as_note(too_few_chosen(fit)))
    tests <- test_effects(fit, type, level, joint, parm)
    if (type != "asymptotic") caution_few_replicates(fit$bootstrap$reps, level)
    with_names(cbind(tests$conf.low, tests$conf.high), parm, NULL)
  }
  if (!type %in% test_types) {
    for (text in set_meaning(bounds, fit)) note("confidence_set", paste("this set", text))
  }
  tails <- 100 * (1 + c(-1, 1) * level) / 2
  colnames(bounds) <- paste(format(tails, trim = TRUE, scientific = FALSE, digits = 3), "%")
  bounds
}

test_types <- c("asymptotic", "bootstrap", "studentized")

check_parm <- function(parm, fit) {
  known <- names(fit$coefficients)
  chosen <- if (are_positions(parm, length(known))) known[parm] else parm
  if (!length(chosen) || !is.character(chosen) || !all(chosen %in% known)) {
    refuse_argument(
      parm, "parm", paste("names or numbers of the treatments", listed(ticked(known)))
    )
  }
  chosen
}

caution_few_replicates <- function(reps, level) {
  needed <- ceiling(level / (1 - level) - 1e-9)
  if (reps < needed) {
    problem <- "A %s interval needs %s replicates, and with %s it is infinite."
    caution("bootstrap", sprintf(problem, percent(level), number(needed), number(reps)))
  }
}

# A list of columns, named as in broom: the one source of every printed or tidied test.
test_effects <- function(fit, type = "asymptotic", level = 0.95, joint = FALSE,
                         parm = names(fit$coefficients)) {
  at <- match(parm, names(fit$coefficients))
  estimate <- unname(fit$coefficients[at])
  std_error <- unname(sqrt(diag(fit$vcov))[at])
  tests <- if (type == "asymptotic") {
    asymptotic_tests(fit, at, estimate, std_error, level, joint)
  } else {
    bootstrap_tests(fit, at, estimate, type, level, joint)
  }
  c(
    list(term = parm, estimate = estimate, std.error = std_error, statistic = estimate / std_error),
    tests$p_values,
    list(conf.low = estimate - tests$radius, conf.high = estimate + tests$radius)
  )
}

asymptotic_tests <- function(fit, at, estimate, std_error, level, joint) {
  df <- as.double(fit$df[at])
  critical <- if (joint && length(at) > 1 && isTRUE(all(std_error > 0))) {
    correlation <- stats::cov2cor(fit$vcov[at, at])
    core(rust_joint_critical_value, list(correlation = correlation, df = df, level = level))
  } else {
    stats::qt((1 + level) / 2, df)
  }
  p_value <- 2 * stats::pt(-abs(estimate / std_error), df)
  list(radius = critical * std_error, p_values = list(p.value = p_value))
}

bootstrap_tests <- function(fit, at, estimate, type, level, joint) {
  if (is.null(fit$bootstrap)) {
    refuse(
      "bootstrap", sprintf("`type = \"%s\"` needs bootstrap draws, and this fit has none.", type),
      sprintf("Run %s first.", bootstrap_call(fit))
    )
  }
  bootstrap <- fit$bootstrap
  tests <- core(rust_bootstrap_tests, list(
    draws = bootstrap$draws[, at, drop = FALSE],
    std_errors = if (type == "studentized") bootstrap$std_errors[, at, drop = FALSE],
    estimates = estimate, scale = bootstrap$scale[at], df = bootstrap$df[at],
    level = level, joint = joint
  ))
  list(
    radius = tests$radius,
    p_values = list(p.value = tests$p_value, adj.p.value = tests$adjusted_p_value)
  )
}
