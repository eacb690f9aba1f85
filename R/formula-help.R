#' The terms of a formula
#'
#' The formulas of [factor_lasso()] take R's usual terms and those in the table, which need no other
#' package and are not exported. [from-fixest] translates calls of fixest and reghdfe.
#'
#' | Term | Meaning |
#' | --- | --- |
#' | `lag(x, k = 1)`, `l(x, k)` | `x` in the same unit, `k` periods earlier |
#' | `lead(x, k = 1)`, `f(x, k)` | `x` in the same unit, `k` periods later |
#' | `diff(x, k = 1)`, `d(x, k)` | `x - lag(x, k)` |
#' | `initial(x)` | The unit's first value of `x` that is not missing |
#' | `i(f, x, ref)` | A dummy for each level of `f` but those in `ref`, times `x` if it is given |
#' | `staggered(x)`, `sunab(x, period)` | A policy adopted at different dates: see [staggered()] |
#'
#' @section Columns:
#' Dates count as numbers, and logicals as 0 and 1. Text and factors, ordered or not, become
#' dummies. Among the `controls` every level gets a dummy, so that no result depends on the labels.
#' Elsewhere the first level is the reference. Blank text and SPSS's missing codes are missing
#' values. Numbers that are stored as text are refused.
#'
#' @section What the dot stands for:
#' In `controls`, `.` is every column that the call uses nowhere else. It also leaves out row
#' numbers that were saved with the file. If the treatment is adopted and kept, and its units or
#' groups have fixed effects, it leaves out the columns that only encode adoption: its date, being
#' ever treated, event time, and their dummies. As controls, these would take the effect away.
#'
#' A real confounder can follow event time, or be used in `subset` or in an interaction. A note
#' names any such column that the fixed effects would not have absorbed. To keep it as a control,
#' add it by name, as in `~ . + spend`.
#'
#' @section Fixed effects and instruments:
#' As in fixest, fixed effects follow a bar: `y ~ d | state + year`. In
#' `y ~ x | state + year | d ~ z`, `z` instruments the treatment `d`, and `x` joins `always`.
#'
#' After a bar, the columns of `index` set `effect` and the other terms go to `absorb`, so
#' `y ~ d | state` has no period effects. Without `index`, two effects become the index if they
#' identify the rows and just one of them is a date or has a name such as `year`. Otherwise the data
#' are a cross-section, whose errors are not clustered unless you give `cluster`.
#'
#' | In `absorb` or after a bar | Absorbs |
#' | --- | --- |
#' | `industry` | An effect for each value, whatever the column's type |
#' | `state^year`, `state:year` | An effect for each combination |
#' | `county[year]`, `county[year, year^2]` | An effect and slopes for each county |
#' | `county[[year]]` | The slope alone |
#'
#' `update()` changes each part of the formula separately, as in
#' `update(fit, . ~ . | . + region^year)`. It keeps an index that the effects gave.
#'
#' @section Event studies:
#' `i()` follows fixest, and names its columns in the same way: `year::2004:treat`. `ref` may hold
#' several levels. With neither `ref` nor `x`, the first level is the reference. `keep` names the
#' only levels that get a dummy. `bin` pools levels first, as in
#' `bin = list("-3" = -9:-3, "4" = ~ x >= 4)` or `bin = "bin::5"`. If `x` is a factor, there is a
#' dummy for each pair of levels, and `ref2`, `keep2` and `bin2` apply to `x`.
#'
#' Units that are never treated have no event time. Give them any code, or leave it missing, and
#' add that to the references: `i(event_time, ref = c(-1, NA))`. Such a regression assumes that
#' early and late adopters respond alike, which [staggered()] does not assume.
#'
#' @section Lags, leads and differences:
#' These operators follow `index`, and see all of `data` before `subset` applies. They are missing
#' where the unit has no row for the period. They can be nested, and work in `weights` and `subset`
#' too. Several values of `k` give a column each. They take the place of the functions of base R,
#' stats, plm, dplyr, data.table and fixest, but not of a function that you wrote.
#'
#' Common ways to shift rows without the index, such as `c(NA, head(x, -1))` and `cumsum(x)`, are
#' refused if they run from one unit into the next. In a function that you wrote they get a note.
#' The package cannot recognise every such expression, nor a column that was shifted beforehand.
#'
#' Whatever `na_controls` says, a row is dropped if a lag among the controls reaches outside the
#' panel, or if a lag of the outcome, a treatment or an instrument is missing.
#'
#' In `controls`, a `.` inside an operator stands for each column in turn. The paper's controls are
#' `~ . + initial(.):poly(year, 3)`.
#'
#' Put lags of the outcome in `always`, as in `always = ~ lag(y, 1:4)`. By default a unit's factors
#' are drawn from all of its periods, so a lag among the `controls` puts the outcome itself into the
#' factors, which biases the estimate. So do lags of an instrumented treatment. If other controls
#' may respond to earlier outcomes, use `predetermined = TRUE`. Even in `always`, a lagged outcome
#' has the usual bias of short panels. With `initial(y)` among the controls, leave out each unit's
#' first row by `subset = !is.na(lag(y))`.
#'
#' @section What one period is:
#' | The periods are | One period is |
#' | --- | --- |
#' | Numbers, or labels such as `"wave 9"` | Their common step: five years for 1990, 1995, 2005 |
#' | Dates, times, `"2001Q4"`, `"2001-12"`, `"Dec 2001"`, `200112` | Their step in the calendar |
#' | Other factors | The next level |
#' | Labels that may be read in two ways, such as `"01/02"` | Refused: convert them to dates |
#' | Other text | The next in the alphabet, with a warning |
#'
#' If no unit has some period, a lag into it is missing, and a note says so. To take the periods
#' that occur as consecutive, such as trading days, index by a column of
#' `match(day, sort(unique(day)))`. A `pdata.frame` keeps plm's rules, with a note: there
#' `lag(x, 5)` is one step of five-yearly data.
#'
#' @name formula-terms
#' @aliases formula-operators
#' @examples
#' set.seed(1)
#' panel <- simulate_panel(n = 60, periods = 8, p = 20)
#' index <- c("id", "t")
#' factor_lasso(y ~ lag(d, 0:1) | id[t] + t, panel, ~ . + initial(.):poly(t, 2), index)
NULL

#' Coming from fixest or reghdfe
#'
#' This page runs one model through both packages, and translates common calls.
#'
#' @section Ten lines:
#' This script reads a raw file, estimates a staggered policy's effect with the ridge guard, draws
#' its event study, and puts the estimate in a table beside fixest's. The file is
#' `causaldata::castle`, saved by [write.csv()]. With hundreds of controls, `vignette("castle")`
#' finds this effect much less certain.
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
#' Each row has the arguments of fixest's `feols()` and those of Stata's `reghdfe`. The last column
#' has those of [factor_lasso()] with `index = c("id", "t")`, where they differ from fixest's.
#'
#' With `controls = NULL` and `method = "ols"`, the estimates are fixest's. The errors are fixest's
#' too if you give it the same clusters, which its recent versions do not take by default. The
#' small-sample factor may differ, and here a two-way error is never below a one-way error. With
#' `sunab()` the default here is `"CR2"`, so use `vcov = "CR1"` to compare.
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
#' * In a panel, errors are clustered by unit unless `cluster` says otherwise. Without an index each
#'   row is its own cluster, so give `cluster = ~ state` for a state's policy in survey rows.
#' * Stata's `i.x` is `factor(x)`.
#' * A call fits one model, so there is no `c(y1, y2)`, `sw()` or `split`. Use [update()].
#'
#' @section Where a formula means something else:
#' In each of these cases a note says what was fitted.
#'
#' | You write | It means here | For fixest's meaning, write |
#' | --- | --- | --- |
#' | `x^2`, in a formula with no bar | `x`, as in `lm()` | `I(x^2)` |
#' | `(x + w)^2`, beside a bar | `x + w + x:w`, as in `lm()` | `I((x + w)^2)` |
#' | `d:late`, with a logical `late` | One slope, for `TRUE` | `d:factor(late)` |
#' | Instruments, an `index` and no effects | Unit and period effects | `0` as the effects |
#' | `i(late, ref = TRUE)` | `TRUE` is the reference | `i(late)` |
#'
#' @name from-fixest
#' @seealso [formula-terms]
NULL
