#' Notes, warnings and their codes
#'
#' `fit$notes` is a data frame of all that the call told you. Each row has a `code`, a `severity`
#' and the `text`. The codes are stable and the texts are not, so a script should test the code, as
#' in `"drift" %in% fit$notes$code`.
#'
#' A `"warning"` says that the result is probably wrong, and a `"note"` that it may be biased or not
#' what you meant. The condition's class ends in the code, so `suppressMessages(..., classes =
#' "factorlasso_note_drift")` silences one kind. `"housekeeping"` is what was dropped, filled or
#' assumed. It is told last, in one message, and `summary()` prints its details.
#' A fit that was saved before version 0.4.0 has only the notes that follow from its results.
#'
#' @section Warnings:
#' | Code | Says that |
#' | --- | --- |
#' | `bootstrap` | There are too few replicates, or the effect is not identified in some |
#' | `cluster` | A single cluster identifies an effect, so its interval is not valid |
#' | `controls` | A `.` in the `controls` of `update()` adds columns that the fit did not have |
#' | `convergence` | The factors or a lasso did not converge |
#' | `effect` | `effect` does not apply to a cross-section |
#' | `identifier` | Labels of units, periods or groups differ only in case or spaces |
#' | `instruments` | The lasso chose too few instruments, so there is no estimate |
#' | `missing_controls` | Missing values in the controls cost over a tenth of the rows |
#' | `outcome_copy`, `treatment_copy` | Controls are the outcome or a treatment in another form |
#' | `periods` | Periods that are text were put in the order of the alphabet |
#' | `refit`, `replication` | A row of a table or a sample of a study has no estimate |
#'
#' @section Notes:
#' | Code | Says that |
#' | --- | --- |
#' | `feedback` | The controls seem to respond to earlier outcomes |
#' | `predetermined_bias` | Unit effects or trends may bias a fit with `predetermined` |
#' | `drift` | The estimate moves in a fit with more factors and controls |
#' | `interactive_differs` | The estimate moves with interactive effects |
#' | `staggered_differs` | The estimate moves with an effect for each cohort and period |
#' | `imputed_differs` | A staggered estimate moves with an effect for each treated row |
#' | `history_differs` | A staggered estimate moves given the outcome's history |
#' | `check_skipped` | The check needs more memory than there is |
#' | `lagged_response` | Controls hold the outcome or a treatment of other periods |
#' | `initial_outcome` | In each unit's first row the outcome explains itself |
#' | `omitted_treatment` | A treatment was dropped, which changes what the other effects mean |
#' | `omitted_control` | A column that may confound the effect is not among the controls |
#' | `subgroup_trends` | The subgroups of `staggered()` share their period effects |
#' | `pretrend` | The adopters' trend differs before they adopt |
#' | `weak_instruments` | The first-stage F is under 10 |
#' | `singular_first_stage` | The first stage has no F statistic |
#' | `selected_instruments` | The selected instruments may stand in for a control or a factor |
#' | `much_filled` | So many values were filled that a bias may remain |
#' | `concentrated_factor` | A factor is mostly one unit |
#' | `interactive_policy` | `interactive` takes most of the variation of a treatment |
#' | `few_clusters` | The interval rests on few effective clusters |
#' | `unclustered` | The fit has fixed effects, but takes its rows as independent |
#' | `one_way_error` | A one-way error is reported, since the two-way error is smaller |
#' | `cr1_instead` | CR2 has no form for these clusters |
#' | `slow_variance` | CR2 and CR3 will be slow |
#' | `small_reference` | The reference level of a factor has few rows |
#' | `many_hypotheses` | A joint test has too few clusters |
#' | `foreign_test` | Another package's test ignores the fit's degrees of freedom |
#' | `confidence_set` | A confidence set is not an ordinary interval |
#' | `no_estimate` | There is no interval, since too few instruments were selected |
#' | `score_bootstrap` | Some rows of a table have the score bootstrap |
#' | `same_fit` | Several shares in `guard_sensitivity()` give the same fit |
#' | `power` | `x^2` or `(x + w)^2` is read as in `lm()`, and is not a square |
#' | `logical_product` | A logical in an interaction counts as 0 or 1, and not as a factor |
#' | `reference` | `ref = TRUE` names the level `TRUE` of a logical, unlike in fixest |
#' | `default_effects` | A formula with instruments names no effects, and the index gives some |
#' | `forward_guard` | `update()` replaced the ridge by the forward guard |
#' | `row_order` | A function that you wrote depends on the order of the rows |
#' | `binary_effect` | What follows the bar is a fixed effect, and not an instrument |
#' | `no_index` | The data look like a panel, but are fitted as a cross-section |
#' | `summed_slope` | `id[a + b]` is one slope |
#' | `shift_without_index` | Another package's lag shifts the rows as they stand |
#' | `missing_periods` | No unit has some period, which affects lags and event times |
#' | `lag_span` | A lag spans this many steps of the period |
#' | `units_without_level` | `i()` leaves out the units whose level is always missing |
#' | `labelled_numbers` | Labelled categories enter as one number |
#' | `similar_labels` | Levels of a factor differ only in case or spaces |
#' | `adoption_between_periods` | A date of adoption was moved to the next period |
#' | `adoption_unobserved` | Missing rows hide when a unit adopted |
#' | `never_treated_code` | A code that was read as never treated may mean something else |
#' | `treated_rows_dropped` | Treated rows have no comparison, given the further fixed effects |
#' | `adoption_missing` | The policy is always missing in some units |
#'
#' @section Housekeeping:
#' | Code | Says that |
#' | --- | --- |
#' | `rows_missing`, `rows_zero_weight`, `rows_singleton` | Such rows were dropped |
#' | `rows_always_treated`, `rows_no_comparison`, `rows_no_reference` | `staggered()` dropped them |
#' | `dropped_control`, `dropped_treatment`, `dropped_instrument` | Such columns were dropped |
#' | `filled_values` | Missing values of the controls were filled |
#' | `index_inferred` | The effects after the bar were taken as the index |
#' | `never_treated_zero` | An adoption date of 0 was read as never treated |
#' | `stale_index` | The index of a `pdata.frame` was rebuilt |
#' | `unused_argument` | An argument does not apply to the `method` |
#'
#' @name factorlasso-notes
#' @examples
#' factor_lasso(y ~ d, simulate_panel(n = 15), controls = ~., index = c("id", "t"))$notes
NULL
