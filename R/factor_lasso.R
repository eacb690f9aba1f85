#' Estimate a treatment effect by the factor-lasso
#'
#' Estimates the effect of a treatment when there are many controls that share a few latent
#' factors. It removes the fixed effects, extracts the factors from the controls, lets a lasso
#' choose among what is left of the controls, once for the outcome and once for each treatment and
#' instrument, and regresses the outcome on the treatments, the factors and every control chosen.
#'
#' The estimate equals that of the weighted [lm()] (with instruments, two-stage least squares) of
#' the outcome on the treatments, the selected controls, the `always` variables, the fixed effects
#' (those of `absorb` too), and each factor interacted with period dummies. The standard error is
#' that regression's clustered one.
#' `vignette("method", package = "factorlasso")` has the details.
#'
#' @section Data:
#' Panels may be unbalanced and rows may come in any order. Logicals count as 0 and 1, and dates as
#' numbers. Text and factors, ordered or not, become dummies. Among the `controls` every level gets
#' one, so that no result depends on the labels; elsewhere the first level is the reference, as in
#' [lm()]. Blank text and SPSS's missing codes are missing. Numbers stored as text are refused, in
#' one error that lists them all.
#'
#' A note reports all that is left out: rows with missing values or zero weight; units seen only
#' once, when there are unit effects, and rows alone in a group of `absorb`; controls that are
#' constant, entirely missing or absorbed by the fixed effects; and treatments and instruments that
#' are absorbed or redundant. Notes are messages, so [suppressMessages()] silences them.
#'
#' @param formula `outcome ~ treatments`, with the usual transformations and interactions, as in
#'   `y ~ treat * post`. [formula-terms] has lags, event studies, staggered adoption, and fixest's
#'   effects and instruments after a bar.
#' @param data A data frame, tibble, data.table or plm `pdata.frame`.
#' @param controls The candidate controls: a one-sided formula, column names, or a numeric matrix,
#'   dense or sparse, with one row per row of `data`. `~ .` is every column used nowhere else in the
#'   call, and `~ . - a` leaves out `a`.
#' @param index The names of the unit and period columns. A `pdata.frame` brings its own.
#'   `NULL` means a cross-section.
#' @param instruments A one-sided formula or column names. Every treatment is then endogenous.
#' @param always Controls that are never penalised and play no part in the factors: a one-sided
#'   formula or column names. Lags of the outcome belong here: see [formula-terms].
#' @param weights Regression weights, as in [lm()], or as `~ pop` or `"pop"`.
#' @param cluster What to cluster on, as a one-sided formula or column names. The default is the
#'   unit, which in a cross-section is the row. `~ state + year` clusters two ways, and
#'   `~ state:year` on the combinations. Clusters may cut across units, as the period does; then,
#'   and with two ways, `"CR2"`, `"CR3"` and the k-step bootstrap are not available.
#' @param subset The rows to use, as in [lm()].
#' @param effect The fixed effects of a panel: `"twoways"`, `"individual"`, `"time"` or `"none"`.
#' @param method The estimator.
#'   * `"factor_lasso"`: factors, then double selection among the controls' residuals.
#'   * `"double_selection"`: double selection among the controls, with no factors.
#'   * `"factor"`: the factors, and no controls.
#'   * `"ols"`: every control, and no factors.
#'   * `"double_selection_f"`: double selection among the controls and 20 principal components,
#'     each interacted with period dummies.
#'   * `"double_selection_u"`: double selection among the controls' residuals and the factors
#'     interacted with period dummies.
#' @param factors The number of factors, or a rule that chooses it: Ahn and Horenstein's eigenvalue
#'   ratio `"ER"` or growth ratio `"GR"`, or Bai and Ng's `"IC1"`, `"IC2"` or `"IC3"`.
#' @param vcov The clustered variance. Left out, it is `"CR1"`, or `"CR2"` with a `guard`,
#'   `interactive` or `staggered()`.
#'   * `"CR1"` has the small-sample factor of Stata's `xtreg` and uses t(clusters - 1), or
#'     t(rows - parameters) in an unclustered cross-section.
#'   * `"CR0"` is the paper's formula, with normal quantiles.
#'   * `"CR2"` corrects each cluster for its leverage, as the clubSandwich package does, and gives
#'     each treatment Satterthwaite's degrees of freedom. Use it when clusters are few or unequal.
#'   * `"CR3"` is the delete-one-cluster jackknife, with the factors and the selection held fixed
#'     and the degrees of freedom of `"CR1"`.
#'   * `"HC0"` to `"HC3"` are sandwich's, where each row is a cluster.
#'   * A formula, such as `~ state`, is the same as `cluster`.
#' @param bootstrap The number of replicates of [kstep_bootstrap()], or 0 for none.
#' @param tuning See [factor_lasso_tuning()].
#' @param threads The number of threads, which never changes a result. The default is the option
#'   `factorlasso.threads`, or else [parallelly::availableCores()].
#' @param guard Protection against confounders that the paper's rules miss, at some cost in
#'   precision. `"ridge"` adds factors and keeps every control, shrunken only as far as it must be.
#'   `c(ridge = 0.3)` sets the share of the degrees of freedom that it spends, 0.2 by default and at
#'   most 0.5. `TRUE`, or a bare share, adds controls by forward selection instead, which is less
#'   stable and misses dense confounding.
#' @param check Whether to compare the factor-lasso's estimate with those of wider fits, and to say
#'   so if it moves. The other methods have no check. It draws no random number and changes no
#'   estimate.
#' @param absorb Further fixed effects, in a panel or a cross-section: a one-sided formula or column
#'   names. They are removed from the controls before the factors are extracted. Examples are
#'   `~ industry`, `~ state^year` and `~ county[year]`: see [formula-terms].
#' @param na_controls What to do where a candidate control is missing.
#'   * `"drop_rows"` drops the row, and warns if that costs over a tenth of the rows.
#'   * `"drop_controls"` drops each control that is missing in a row that is used.
#'   * `"fill"` predicts each missing value from the fixed effects and the controls, never from the
#'     outcome or the treatments, and drops a control that is missing in over half of the rows. The
#'     standard error treats filled values as data.
#'
#'   Under each choice a row is dropped if a lag among the controls reaches outside the panel, or if
#'   a lag of the outcome, a treatment or an instrument is missing.
#' @param select_instruments Whether the `instruments` are candidates, among which a lasso chooses
#'   after the factors. There may then be more of them than rows. If it chooses too few, the
#'   estimate is `NA`, and `confint(type = "sup_score")` still gives a confidence set.
#' @param interactive The number of paths in time on which each unit gets a slope. They are found in
#'   the treatments (or instruments), and remove confounding factors that the controls miss. 3 is a
#'   good choice. It costs much precision where the treatment is a policy that is adopted and kept.
#'
#' @return A list of class `factor_lasso`, which can be saved with [saveRDS()]. It holds the columns
#'   that it used, so that it can be bootstrapped later. These fields are stable:
#'
#' * `coefficients`, `vcov`, `df.residual`: the effects, their covariance and degrees of freedom.
#'   `df` has those of each treatment, which differ under CR2; `df.residual` is then the least.
#' * `effective_clusters`: for each treatment, how many equal clusters would carry as much.
#' * `check`: `drifts`, which is `NA` if no wider fit is possible, and `wider`, a data frame of the
#'   near and far `estimate`s, each with its `difference` from the fit's and that difference's
#'   `std.error` and `p.value`. `NULL` without the check.
#'   Its `interactive` and `staggered` each hold an `estimate` and whether that `differs`, or are
#'   `NULL` where they do not apply.
#' * `guard`: its `share`, and the `controls` that it added, in order. A ridge adds none, and has
#'   its `penalty`, the number `shrunken`, and the `df` that they take `of_df`. `NULL` without one.
#' * `paths`: periods by interactive effects.
#' * `cohorts`, `pretrend`: for `staggered()`, the units in each cohort, and the `p_value` of any
#'   effects before adoption.
#' * `residuals`, `fitted.values`, `weights`: one for each row used; `rows` says which those are.
#' * `partialled`: the outcome, treatments and instruments, free of everything else.
#' * `nobs`, `n_units`, `n_periods`, `n_clusters`, `n_controls`, `n_factors`: counts.
#' * `clusters`: the cluster labels in sorted order.
#' * `factors`: units by factors, in the data's unweighted scale, with unit labels as row names.
#'   `concentration` has each factor's largest unit and its share of the weighted squares.
#' * `eigenvalues`, `variance_shares`: the mean square of the controls that each of the leading
#'   factors explains, and its share of the whole.
#' * `selected`: the names of the controls in the final regression, the guard's included.
#'   `selected_for` lists each lasso's choice, and `selected_instruments` the instruments chosen.
#' * `penalty`: the penalty `level`; the penalty `loadings` and lasso `coefficients`, candidates by
#'   equations, for the scaled controls; and for each equation the `rounds` taken and whether the
#'   selection was `stable`. `NULL` for a method without a lasso.
#' * `dropped`: why each dropped control was dropped, named by the control. `dropped_rows` counts
#'   the rows that were `missing`, of `zero_weight` or `singleton`. `dropped_treatments` and
#'   `dropped_instruments` are like `dropped`.
#' * `housekeeping`: a sentence for each thing that was dropped, filled or assumed. The call folds
#'   them into its last note, and [summary()] prints them.
#' * `first_stage`: with instruments, the `coefficients` and `std_errors`, instruments by
#'   treatments, and each treatment's robust `f_statistic`; with one treatment the `effective_f`,
#'   and with several each one's `conditional_f`.
#' * `converged`: whether the `factors` and the `lasso` converged. `shrunken` says whether gaps left
#'   the factors' least squares without a minimum, so that a shrunken fit took its place.
#' * `bootstrap`: see [kstep_bootstrap()].
#' * `call`, `formula`, `format_version`.
#'
#' @references Hansen, C. and Liao, Y. (2019). The factor-lasso and k-step bootstrap approach for
#'   inference in high-dimensional economic applications. *Econometric Theory*, 35(3), 465-509.
#' @seealso [summary.factor_lasso()], [confint.factor_lasso()], [plot.factor_lasso()],
#'   [compare_methods()], [factor_sensitivity()], [guard_sensitivity()], and [factorlasso-package]
#'   for options and limits.
#' @examples
#' set.seed(1)
#' panel <- simulate_panel() # the true effect is 1
#' fit <- factor_lasso(y ~ d, panel, controls = ~., index = c("id", "t"), bootstrap = 199)
#' summary(fit)
#'
#' # The treatment's lag too, and a trend for each unit
#' factor_lasso(y ~ d + lag(d), panel, ~., c("id", "t"), absorb = ~ id[t])
#'
#' # A cross-section with an instrument
#' factor_lasso(y ~ d, simulate_iv(n = 300), controls = ~., instruments = ~z)
#' @export
factor_lasso <- function(formula, data, controls, index = NULL, instruments = NULL, always = NULL,
                         weights = NULL, cluster = NULL, subset = NULL, effect = "twoways",
                         method = "factor_lasso", factors = "ER", vcov = "CR1", bootstrap = 0,
                         tuning = factor_lasso_tuning(), threads = NULL, guard = FALSE,
                         check = TRUE, absorb = NULL, na_controls = "drop_rows",
                         select_instruments = FALSE, interactive = 0) {
  absent <- c(formula = missing(formula), data = missing(data), controls = missing(controls))
  if (any(absent)) {
    refuse(
      "argument", sprintf("`%s` is missing.", names(which(absent))[1]),
      "A call looks like `factor_lasso(y ~ d, data, controls = ~ .)`."
    )
  }
  barred <- holding_chores(without_bars(data = data, list(
    formula = formula, index = index, instruments = instruments, always = always, absorb = absorb,
    effect = if (!missing(effect)) effect
  )))
  model <- barred$value
  effect_given <- !missing(effect)
  effect <- model$effect %||% effect
  if (missing(vcov)) vcov <- NULL
  if (rlang::is_formula(vcov)) {
    if (!is.null(cluster)) refuse("argument", "`vcov` and `cluster` both give clusters: keep one.")
    cluster <- vcov
    vcov <- NULL
  }
  settings <- read_settings(
    effect, method, factors, vcov, tuning, guard, check, select_instruments, interactive
  )
  check_given <- !missing(check)
  bootstrap <- check_count(bootstrap, "bootstrap", 0, max_replicates)
  threads <- resolve_threads(threads)
  weights <- rlang::enquo(weights)
  subset <- rlang::enquo(subset)
  held <- holding_chores(held = barred$chores, blaming_dropped_rows({
    if (check_given) note_unused_check(check, settings)
    inputs <- read_inputs(
      model$formula, data, controls, model$index, model$instruments, model$always, weights,
      cluster, subset, settings, na_controls, model$absorb
    )
    settings <- settle_settings(settings, inputs, effect_given)
    if (bootstrap > 0) check_bootstrappable(inputs, settings)
    with_copies(
      inputs, controls, threads,
      estimate_identified(
        with_cell_groups(fill_holes(inputs, settings, threads)), settings, threads
      )
    )
  }))
  fit <- held$value
  fit$call <- match.call()
  fit$formula <- model$formula
  fit$formula_parts <- model$parts
  chores <- rbind(held$chores, fit_chores(fit))
  fit$housekeeping <- as.character(chores$text)
  report_fit(fit)
  tell_chores(chores)
  if (bootstrap == 0 || lacks_instruments(fit)) {
    return(fit)
  }
  kstep_bootstrap(fit, bootstrap, threads = threads)
}
