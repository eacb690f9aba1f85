#' Tables and figures with other packages
#'
#' modelsummary, texreg and parameters take a fit as one from [lm()], and pass on the options of
#' [tidy.factor_lasso()]: `type = "bootstrap"` for the bootstrap's intervals and p-values, `joint`,
#' `vcov`, `p_adjust` and the rest.
#'
#' @section modelsummary:
#' The rows at the foot give the counts, the method, the guard and the drift check's verdict.
#' `gof_map` chooses and renames them, by their names in [glance.factor_lasso()].
#' The fixed effects share their rows with fixest's models: `FE: state`, `FE: region^year`. As
#' there, a group's slopes count as its effect. `Std.Errors` is `by: state` for `"CR1"`, and adds
#' the name of any other variance.
#' A fit has no classical errors: `vcov = "iid"` shows its own, under their own name, and
#' `"classical"` is refused. `Clusters` is blank beside errors whose clusters are not known.
#'
#' ```
#' modelsummary(list(Plain = fit, Guarded = update(fit, guard = "ridge")))
#' modelsummary(fit, vcov = list("CR1", "CR2", ~ year))
#' modelsummary(fit, statistic = "conf.int", type = "bootstrap")
#' ```
#'
#' @section texreg:
#' `texreg()`, `screenreg()` and `htmlreg()` show standard errors. With `conf.int = TRUE`, a
#' bootstrap `type` or `joint = TRUE` they show the fit's intervals, at `conf.level`. texreg's own
#' `ci.force` uses normal quantiles instead.
#'
#' @section parameters:
#' `model_parameters()`, `ci()`, `standard_error()` and `p_value()` take a fit.
#' `compare_parameters()` takes only the classes on a list that is fixed in the insight package, so
#' give it the results of `model_parameters()`.
#'
#' @section fixest:
#' `coefplot()` draws the fit's asymptotic intervals, each with its own degrees of freedom. Give
#' several models as separate arguments, `coefplot(fit, other)`: in a list it skips all but
#' fixest's own. It ignores `vcov` for a fit. `iplot()`, `etable()` and `wald()` take only fixest's
#' models: use `plot(fit, "effects")`, modelsummary and `lmtest::waldtest()`.
#'
#' @name factor_lasso-tables
#' @seealso [factor_lasso-integrations]
#' @examplesIf rlang::is_installed("parameters")
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"))
#' parameters::model_parameters(fit, vcov = "CR3")
#' fits <- list(Three = fit, Five = update(fit, factors = 5))
#' parameters::compare_parameters(lapply(fits, parameters::model_parameters))
NULL

fact_labels <- c(
  n_units = "Units", n_periods = "Periods", n_clusters = "Clusters",
  n_controls = "Candidate controls", n_selected = "Selected controls", n_factors = "Factors",
  n_selected_instruments = "Selected instruments", first_stage_f = "First-stage F",
  method = "Method", guard = "Guard", drifts = "Drift", ridge_df = "Ridge df",
  interactive = "Interactive effects", n_cohorts = "Cohorts", pretrend_p = "Pre-trend p"
)

texreg_model <- function(model, ...) {
  table <- tidy(model, ...)
  options <- list(...)
  if (!is.null(table$adj.p.value) || isTRUE(options$joint)) {
    table <- rlang::inject(tidy(model, !!!utils::modifyList(options, list(conf.int = TRUE))))
  }
  labels <- c(nobs = "Num. obs.", replace(fact_labels, "drifts", "Drift (1 = yes)"))
  # `tidy()` has already given any notes on the variance.
  facts <- Filter(Negate(is.character), suppressWarnings(suppressMessages(glance(model, ...))))
  facts <- unlist(facts[setdiff(intersect(names(labels), names(facts)), c("n_units", "n_periods"))])
  facts <- facts[!is.na(facts)]
  asNamespace("texreg")$createTexreg(
    table$term, table$estimate, table$std.error, table$p.value,
    table$conf.low %||% numeric(), table$conf.high %||% numeric(),
    gof.names = unname(labels[names(facts)]), gof = unname(facts),
    gof.decimal = names(facts) %in% c("first_stage_f", "guard", "ridge_df", "pretrend_p")
  )
}
