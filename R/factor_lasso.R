#' Estimate a treatment effect by the factor-lasso
#'
#' Extracts a few latent factors from the controls, and lets a lasso select the controls that matter
#' beyond them. It then regresses the outcome on the treatments, the fixed effects, the factors and
#' the selected controls. The defaults are those of Hansen and Liao (2019). On real data, add
#' `guard = "ridge"`, and also `predetermined = TRUE` if the controls may respond to earlier
#' outcomes. `vignette("factorlasso")` has an example, and `vignette("method")` the formulas.
#'
#' @param formula `outcome ~ treatments`, with any fixed effects after a bar as in fixest. See
#'   [formula-terms] for lags and event studies, and [staggered()] for policies.
#' @param data A data frame, tibble, data.table or `pdata.frame`. A panel may be unbalanced.
#' @param controls The candidate controls: a one-sided formula, column names, or a numeric matrix,
#'   dense or sparse. `~ .` is every column used nowhere else in the call; `~ . - a` leaves out `a`.
#' @param index The names of the unit and period columns, or `NULL` for a cross-section. A
#'   `pdata.frame` brings its own.
#' @param instruments Instruments for the treatments, all of which are then endogenous. Give a
#'   one-sided formula or column names, as for `always`, `cluster` and `absorb`.
#' @param always Controls that always stay in the regression, and are not used for the factors. Lags
#'   of the outcome belong here.
#' @param weights,subset As in [lm()], or as one-sided formulas. `weights` may be a column's name.
#' @param cluster The clusters of the standard errors. By default they are the units of `index`, and
#'   without an index the errors are not clustered. `~ state + year` clusters two ways. CR2, CR3 and
#'   the k-step bootstrap need one-way clusters that split no unit.
#' @param effect The fixed effects of a panel: `"twoways"`, `"individual"`, `"time"` or `"none"`.
#' @param method `"factor_lasso"`; `"double_selection"`, with no factors; `"factor"`, with no
#'   controls; `"ols"`, with every control and no factors; or the paper's `"double_selection_f"` and
#'   `"double_selection_u"`, in which the factors are candidates too.
#' @param factors The number of factors, or a rule for it: `"ER"`, `"GR"`, `"IC1"`, `"IC2"`,
#'   `"IC3"`.
#' @param vcov The kind of standard error: `"CR0"` is the paper's, `"CR1"` Stata's, `"CR2"` the one
#'   for few or unequal clusters, and `"CR3"` the jackknife. The default is `"CR1"`, or `"CR2"` with
#'   a `guard`, `interactive`, `predetermined` or `staggered()`. Without clusters, `"HC0"` to
#'   `"HC3"` work too. A formula is read as `cluster`.
#' @param bootstrap The number of replicates of [kstep_bootstrap()].
#' @param tuning See [factor_lasso_tuning()].
#' @param threads The number of threads, which never changes a result: see [factorlasso-package].
#' @param guard `"ridge"` takes more factors, and keeps the controls that were not selected under a
#'   ridge penalty. Its share of the degrees of freedom is 0.2, or up to 0.5 as in `c(ridge = 0.3)`.
#'   `TRUE` or a bare number gives the superseded forward guard: see `vignette("method")`.
#' @param check Whether to compare the estimate with those of fits that control for more, and give a
#'   note if it moves. Other methods than the factor-lasso are checked only for staggered adoption.
#' @param absorb Further fixed effects and trends, such as `~ state^year + county[year]`.
#' @param na_controls Where a candidate control is missing: `"drop_rows"`, `"drop_controls"`, or
#'   `"fill"`, which predicts the value from the fixed effects and the controls, and drops a control
#'   that is missing in over half of the rows. Filling is safe only for a few values.
#' @param select_instruments Whether a lasso chooses among the `instruments`, which may then
#'   outnumber the rows. If it chooses too few, the estimate is `NA`.
#' @param interactive The number of interactive effects, which remove confounding factors that are
#'   in no control. Each is a time series on which every unit gets a slope. 3 is a good choice, but
#'   not for a policy that units adopt and keep, since they remove most of its variation.
#' @param predetermined Whether the controls may respond to earlier outcomes or treatments, as
#'   initial income does in a growth regression. Each period's factors then come from that period
#'   and earlier ones. This measures weak factors less well, and does not repair a control that the
#'   treatment moves within the period. It needs a panel.
#' @return A list of class `factor_lasso`, whose fields are in [factor_lasso-extractors]. Its
#'   [notes][factorlasso-notes] report what was left out, and whatever casts doubt on the estimate.
#' @seealso [compare_assumptions()], [summary.factor_lasso()], [confint.factor_lasso()],
#'   [plot.factor_lasso()], [explain_controls()], [from-fixest]
#' @examples
#' set.seed(1)
#' panel <- simulate_panel() # the true effect is 1
#' fit <- factor_lasso(y ~ d, panel, controls = ~., index = c("id", "t"), guard = "ridge")
#' summary(fit)
#'
#' # A cross-section with an instrument
#' factor_lasso(y ~ d, simulate_iv(n = 300), controls = ~., instruments = ~z)
#' @export
factor_lasso <- function(formula, data, controls, index = NULL, instruments = NULL, always = NULL,
                         weights = NULL, cluster = NULL, subset = NULL, effect = "twoways",
                         method = "factor_lasso", factors = "ER", vcov = "CR1", bootstrap = 0,
                         tuning = factor_lasso_tuning(), threads = NULL, guard = FALSE,
                         check = TRUE, absorb = NULL, na_controls = "drop_rows",
                         select_instruments = FALSE, interactive = 0, predetermined = FALSE) {
  absent <- c(formula = missing(formula), data = missing(data), controls = missing(controls))
  if (any(absent)) {
    refuse(
      "argument", sprintf("`%s` is missing.", names(which(absent))[1]),
      "A call looks like `factor_lasso(y ~ d, data, controls = ~ .)`."
    )
  }
  if (missing(vcov)) vcov <- NULL
  if (rlang::is_formula(vcov)) {
    if (!is.null(cluster)) refuse("argument", "`vcov` and `cluster` both give clusters: keep one.")
    cluster <- vcov
    vcov <- NULL
  }
  bootstrap <- check_count(bootstrap, "bootstrap", 0, max_replicates)
  threads <- resolve_threads(threads)
  weights <- rlang::enquo(weights)
  subset <- rlang::enquo(subset)
  call <- match.call()
  given <- c(effect = !missing(effect), check = !missing(check))
  model <- list(
    formula = formula, data = data, controls = controls, index = index, instruments = instruments,
    always = always, absorb = absorb, effect = if (given[["effect"]]) effect
  )
  with_notes({
    model <- without_bars(model)
    asked <- read_settings(
      model$effect %||% effect, method, factors, vcov, tuning, guard, check, select_instruments,
      interactive, predetermined
    )
    fit <- without_unimputable(function(unimputable) {
      inputs <- read_inputs(
        model$formula, data, controls, model$index, model$instruments, model$always, weights,
        cluster, subset, asked, na_controls, model$absorb, unimputable
      )
      settings <- settle_settings(asked, inputs, given)
      check_factor_options(settings, inputs, na_controls)
      if (bootstrap > 0) check_bootstrappable(inputs)
      inputs$copies <- find_copies(inputs, threads)
      inputs <- with_cell_groups(fill_missing_values(inputs, settings, threads))
      with_copies(estimate_identified(inputs, settings, threads))
    })
    fit$subgroups <- test_subgroups(fit)
    fit$call <- call
    fit$formula <- model$formula
    fit$formula_parts <- model$parts
    report_fit(fit)
    can_bootstrap <- bootstrap > 0 && !lacks_instruments(fit)
    if (can_bootstrap) kstep_bootstrap(fit, bootstrap, threads = threads) else fit
  })
}
