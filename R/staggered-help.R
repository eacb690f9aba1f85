#' Policies that units adopt at different dates
#'
#' In the formula of [factor_lasso()], `staggered(x)` gives each cohort of adopters its own effect
#' in each period, and reports averages of those effects. It is the only treatment term, needs unit
#' and period effects, and takes no instruments. It is not an exported function. Its full form is
#'
#' ```r
#' staggered(x, by = "all", compare = NULL, window = NULL, impute = FALSE, history = 0,
#'           anticipation = 0)
#' ```
#'
#' @section Arguments of the term:
#' * `x` is 0 or 1 in each row, or else each unit's year, date or period of adoption. Code the
#'   never-treated units as `NA`, 0, `Inf` or `"never"`, or give them a date after the last period.
#'   A note says if a code that was read as never may mean something else.
#' * `by` says what to report: the average over `"all"` treated rows, or an average for each
#'   `"event"` time, `"cohort"` or `"period"`. `"cell"` reports each cohort in each period, and a
#'   formula such as `~ sex` reports each subgroup and tests whether their effects are equal.
#' * `compare` is `"not_yet"`, for all untreated rows, or `"never"`, for the never-treated units and
#'   each adopter's last period before adoption. `"never"` is the default for `by = "event"`, where
#'   it gives the effects before adoption too.
#' * `window` holds two event times. The times beyond it are averaged into its ends.
#' * `impute = TRUE` gives every treated row its own effect, so that everything else is fitted on
#'   the comparison rows (Borusyak, Jaravel and Spiess 2024). Use it if the effect may vary with a
#'   control, or with who is in the panel. The policy may then be repealed, if `x` is 0 or 1. Rows
#'   after a repeal are comparisons, which assumes that the effect ends with the policy.
#' * `history` is the number of principal components of the outcome before the first adoption to
#'   control for, each with a slope in every later period. 3 is a good choice. Those early periods
#'   can then show no pre-trend, so an event study leaves them out.
#' * `anticipation` is the number of periods before adoption in which the effect may start. Those
#'   rows are neither comparisons nor history. Only an event study reports their effects.
#'
#' @section Which rows are used:
#' Adoption is read before `subset`. Rows with no comparison are dropped, and a note counts them:
#' those of units treated throughout, of periods with no comparison unit, and of cohorts with no
#' reference period. So are treated rows whose group in a further fixed effect, such as
#' `region^year`, has no untreated row. If every unit adopts, the last cohort stands in for the
#' never treated, and the periods from its adoption on are dropped.
#'
#' @section Subgroups:
#' They share the model's fixed effects and controls, and one that varies within units gets a fixed
#' effect too. To let their trends differ, add `sex^year` after the bar.
#'
#' @section Repeated cross-sections:
#' The data may have many rows for each unit and period, as a survey has for each state and year.
#' Give `index = c("state", "year")`, or name both after the bar. The regression uses the rows, and
#' clusters them by state. The factors come from each state and year's means of the controls, and a
#' guard spends the degrees of freedom of those means, since that is where the policy varies. Lags,
#' `initial()` and `na_controls = "fill"` need one row for each unit and period.
#'
#' @section fixest's term:
#' `sunab(cohort, period)` is `staggered(cohort, by = "event")`, and with `att = TRUE` it is
#' `staggered(cohort, compare = "never")`. As in fixest, its event times are in the period's own
#' numbers, so that five-yearly data have `year::5`, where `staggered()` has `event::1`. `period`
#' may also be an event time, whose bins are then averaged.
#'
#' @name staggered
#' @aliases sunab
#' @seealso [plot.factor_lasso()] for the event study and the counterfactual, `vignette("castle")`
#' @examples
#' # A third of the units adopt in period 5, a third in period 7, and the rest never.
#' set.seed(1)
#' panel <- simulate_panel(n = 60, periods = 10, p = 20)
#' panel$adopted <- c(5, 7, NA)[panel$id %% 3 + 1]
#' panel$size <- ifelse(panel$id > 30, "large", "small")
#' fit <- factor_lasso(y ~ staggered(adopted, impute = TRUE) | id + t, panel, ~ . - size)
#' plot(fit, "counterfactual")
#' update(fit, . ~ staggered(adopted, by = ~size))
NULL
