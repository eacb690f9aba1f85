#' The terms of a formula
#'
#' The formulas of [factor_lasso()] take R's usual terms and those below, which need no package and
#' are not exported. [from-fixest] translates calls of fixest and reghdfe.
#'
#' | Term | Meaning |
#' | --- | --- |
#' | `lag(x, k = 1)`, `l(x, k)` | `x` in the same unit, `k` periods earlier |
#' | `lead(x, k = 1)`, `f(x, k)` | `x` in the same unit, `k` periods later |
#' | `diff(x, k = 1)`, `d(x, k)` | `x - lag(x, k)` |
#' | `initial(x)` | The unit's first value of `x` that is not missing |
#' | `i(f, x, ref)` | A dummy for each level of `f` but those in `ref`, times `x` if it is given |
#' | `staggered(x)`, `sunab(x, period)` | A policy that units adopt at different dates |
#'
#' @section Columns:
#' Logicals count as 0 and 1, and dates as numbers. Text and factors, ordered or not, become
#' dummies. Among the `controls` every level gets one, so that no result depends on the labels;
#' elsewhere the first is the reference. Blank text and SPSS's missing codes are missing. Numbers
#' stored as text are refused.
#'
#' @section Fixed effects and instruments:
#' As in fixest, effects follow a bar: `y ~ d | state + year`. In `y ~ x | state + year | d ~ z` and
#' `y ~ x | d ~ z`, `z` instruments the treatment `d`, and `x` joins `always`.
#'
#' After a bar, columns of `index` set `effect` and the other terms go to `absorb`, so
#' `y ~ d | state` has no period effects. Without `index`, two effects become the index if they
#' identify the rows and just one is a date or has a name such as `year`.
#'
#' | In `absorb` or after a bar | Absorbs |
#' | --- | --- |
#' | `industry` | An effect for each value, whatever the column's type |
#' | `state^year`, `state:year` | An effect for each combination |
#' | `county[year]`, `county[year, year^2]` | An effect and slopes for each county |
#' | `county[[year]]` | The slope alone |
#'
#' `update()` changes each part apart, as in `update(fit, . ~ . | . + region^year)`.
#'
#' @section Staggered adoption:
#' `staggered(x, by = "all", compare = NULL, window = NULL)` is the only treatment term. It needs
#' unit and period effects, and takes no instruments.
#'
#' | Argument | Takes |
#' | --- | --- |
#' | `x` | 0 or 1 in each row, kept once it is 1; or each unit's year, date or period of adoption |
#' | `by` | What to report: the average of `"all"`, or by `"event"` time, `"cohort"` or `"period"` |
#' | `compare` | `"not_yet"` or `"never"` treated units. `"never"` is the default for `"event"` |
#' | `window` | Two event times. Those beyond are averaged into them |
#'
#' Never is `NA`, 0, `Inf`, `"never"`, a lone negative code, or a period after the last. Adoption is
#' read before `subset`. A note counts the rows that have no comparison and are dropped: units
#' treated throughout; periods with no comparison unit, such as those from the last adoption on if
#' every unit adopts; and, under `"never"`, cohorts with no row in the period before adoption.
#'
#' fixest's `sunab(cohort, period)` is `staggered(cohort, by = "event")`. With `att = TRUE` it is
#' `staggered(cohort, compare = "never")`.
#'
#' In any fit with unit effects and an adopted treatment, `.` leaves out the columns that only
#' encode adoption: its date, being ever treated, event time, and their dummies.
#'
#' @section Event studies:
#' `i()` is fixest's, and names its columns in the same way: `year::2004:treat`. `ref` may hold
#' several levels; with neither `ref` nor `x`, the first level is the reference. `keep` names the
#' only levels that get a dummy. `bin` pools levels first, as in
#' `bin = list("-3" = -9:-3, "4" = ~ x >= 4)` or `bin = "bin::5"`. If `x` is a factor there is a
#' dummy for each pair of levels, and `ref2`, `keep2` and `bin2` apply to `x`.
#'
#' Units that are never treated have no event time. Give them any code, or leave it missing, and
#' add that to the references: `i(event_time, ref = c(-1, NA))`. Such a regression assumes that
#' early and late adopters respond alike, which `staggered()` does not.
#'
#' @section Lags, leads and differences:
#' They follow `index`, see all of `data` before `subset`, and are missing where the unit has no row
#' for the period. They can be nested, and work in `weights` and `subset` too. Several `k` give a
#' column each. They replace the functions of base R, stats, plm, dplyr, data.table and fixest, but
#' not one that you wrote. Other ways to shift rows, such as `c(NA, head(x, -1))`, are refused.
#' Whatever `na_controls` says, a row is dropped if a lag among the controls reaches outside the
#' panel, or if a lag of the outcome, a treatment or an instrument is missing.
#'
#' In `controls`, a `.` inside one of them stands for each column in turn. The paper's controls are
#' `~ . + initial(.):poly(year, 3)`.
#'
#' Put lags of the outcome in `always`, as in `always = ~ lag(y, 1:4)`. A unit's factors are drawn
#' from all its periods, so among `controls` a lag puts the outcome itself into the factors, which
#' biases the estimate. So do lags of an instrumented treatment. Even in `always`, a lagged outcome
#' has the usual bias of short panels. With `initial(y)` among the controls, leave out each unit's
#' first row by `subset = !is.na(lag(y))`.
#'
#' @section What one period is:
#' | The periods are | One period is |
#' | --- | --- |
#' | Numbers, or labels such as `"wave 9"` | Their common step: five years for 1990, 1995, 2005 |
#' | Dates, times, `"2001Q4"`, `"2001-12"`, `"Dec 2001"`, `200112` | Their step in the calendar |
#' | Other factors | The next level |
#' | Labels that may be read in two ways, such as `"01/02"` | Refused, with the lines to convert |
#' | Other text | The next in the alphabet, with a warning |
#'
#' A period that no unit has is a gap, and gets a note. To take the periods that occur as
#' consecutive, such as trading days, index by a column of `match(day, sort(unique(day)))`. A
#' `pdata.frame` keeps plm's rules, with a note: `lag(x, 5)` is one step of five-yearly data.
#'
#' @name formula-terms
#' @aliases formula-operators staggered sunab
#' @examples
#' set.seed(1)
#' panel <- simulate_panel(n = 60, periods = 8, p = 20)
#' index <- c("id", "t")
#' factor_lasso(y ~ lag(d, 0:1) | id[t] + t, panel, ~ . + initial(.):poly(t, 2), index)
#'
#' # A third of the units adopt in period 4, a third in period 6, and the rest never.
#' panel$adopted <- c(4, 6, NA)[panel$id %% 3 + 1]
#' factor_lasso(y ~ staggered(adopted, by = "cohort"), panel, ~., index)
NULL

#' Coming from fixest or reghdfe
#'
#' A script that runs one model through both packages, and a table of translations.
#'
#' @section Ten lines:
#' From a raw file to a staggered, guarded estimate, its event study, and its table beside fixest's.
#' The file is `causaldata::castle`, saved by [write.csv()]. With hundreds of controls,
#' `vignette("castle")` finds this effect much less certain.
#'
#' ```r
#' library(factorlasso)
#' castle <- read.csv("castle_doctrine.csv")
#' castle$passed <- ave(ifelse(castle$post == 1, castle$year - 1, 10000), castle$sid, FUN = min)
#' model <- l_homicide ~ sunab(passed, year, att = TRUE) | sid + year
#' theirs <- fixest::feols(model, castle, weights = ~popwt, cluster = ~sid)
#' controls <- ~ (unemployrt + poverty + l_income + blackm_15_24 + whitem_15_24)^2
#' ours <- factor_lasso(model, castle, controls, weights = ~popwt, guard = "ridge")
#' events <- update(ours, . ~ staggered(passed, by = "event", window = c(-5, 3)))
#' plot(events, "effects")
#' modelsummary::modelsummary(list(fixest = theirs, Ridge = ours), coef_map = "ATT")
#' ```
#'
#' @section Translations:
#' Each row has the arguments of fixest's `feols()`, those of Stata's `reghdfe` and, where they
#' differ from fixest's, those of [factor_lasso()] with `index = c("id", "t")`. With
#' `controls = NULL` and `method = "ols"` the estimates are fixest's. So are the errors, but that
#' the small-sample factor may differ, and a two-way error is never below a one-way one. With
#' `sunab()` the default here is `"CR2"`, and fixest's errors are `vcov = "CR1"`.
#'
#' \tabular{lll}{
#'   \strong{fixest} \tab \strong{reghdfe} \tab \strong{factorlasso} \cr
#'   \code{y ~ d | id + t} \tab \verb{y d, absorb(id t)} \tab \cr
#'   \code{y ~ d + x | id + t} \tab
#'     \verb{y d x, absorb(id t)} \tab \code{y ~ d | id + t, always = ~x} \cr
#'   \code{y ~ d | id + state^t} \tab \verb{y d, absorb(id state#t)} \tab \cr
#'   \code{y ~ d | id[t] + t} \tab \verb{y d, absorb(id##c.t t)} \tab \cr
#'   \code{y ~ x | id + t | d ~ z} \tab
#'     \verb{y x (d = z), absorb(id t)}, in \verb{ivreghdfe} \tab \cr
#'   \code{y ~ d | id + t, weights = ~pop} \tab \verb{y d [aw = pop], absorb(id t)} \tab \cr
#'   \code{y ~ d | id + t, subset = ~ t > 2} \tab \verb{y d if t > 2, absorb(id t)} \tab \cr
#'   \code{y ~ d | id + t, cluster = ~state} \tab \verb{y d, absorb(id t) cluster(state)} \tab \cr
#'   \code{y ~ d | id + t, cluster = ~ id + t} \tab \verb{y d, absorb(id t) cluster(id t)} \tab \cr
#'   \code{y ~ l(d, 0:1) + f(d, 1) | id + t} \tab \verb{y L(0/1).d F.d, absorb(id t)} \tab \cr
#'   \code{d(y) ~ d(x, 1) | t} \tab \verb{D.y D.x, absorb(t)} \tab \cr
#'   \code{y ~ i(t, treat, ref = 3) | id + t} \tab \verb{y ib3.t#c.treat, absorb(id t)} \tab \cr
#'   \code{y ~ i(t, treat, ref = 3, bin = 5:6) | id + t} \tab
#'     The same, after \verb{recode t (6 = 5)} \tab \cr
#'   \code{y ~ d + d^2 | id + t} \tab \verb{y c.d##c.d, absorb(id t)} \tab \cr
#'   \code{y ~ sunab(first, t) | id + t} \tab As in \verb{eventstudyinteract} \tab \cr
#'   \code{y ~ x + sunab(first, t, att = TRUE) | id + t} \tab The same, averaged \tab
#'     \code{y ~ sunab(first, t, att = TRUE) | id + t, always = ~x} \cr
#' }
#'
#' @section Habits to change:
#' * Every term before the bar is a treatment, with its own lasso. Controls go in `controls`, or in
#'   `always` if they must be kept.
#' * `index` takes the place of `panel.id` and `xtset`.
#' * Errors are clustered by unit unless `cluster` says otherwise.
#' * `i.x` is `factor(x)`, and `x^2` is a square only in a formula with a bar.
#' * A call fits one model: there is no `c(y1, y2)`, `sw()` or `split`. Use [update()].
#'
#' @name from-fixest
#' @seealso [formula-terms]
NULL
