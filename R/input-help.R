#' Lags, differences and event studies in formulas
#'
#' These operators work in every formula of [factor_lasso()], in `weights` and in `subset`. They
#' need no package and are not exported, so they mask nothing.
#'
#' | Operator | Meaning |
#' | --- | --- |
#' | `lag(x, k = 1)` | `x` in the same unit, `k` periods earlier |
#' | `lead(x, k = 1)` | `x` in the same unit, `k` periods later |
#' | `diff(x, k = 1)` | `x - lag(x, k)` |
#' | `initial(x)` | The unit's first value of `x` that is not missing |
#' | `i(f, x, ref)` | A dummy for each level of `f` but those in `ref`, times `x` if it is given |
#'
#' @section Panel operators:
#' The first four follow `index`, whatever the order of the rows, and see all of `data`, before
#' `subset`. Where the unit has no row for the period in question the value is missing, and the row
#' is dropped with a note. They can be nested and used inside other calls. Several `k` give a column
#' each: those of `lag(y, 1:2)` are named `lag(y, 1:2)1` and `lag(y, 1:2)2`, as in plm.
#'
#' In `controls`, a `.` inside one of them stands for each column in turn, less those that the
#' formula subtracts. The paper's controls, which add initial values times trends, are
#' `~ . + initial(.):poly(year, 3)`.
#'
#' @section Lags of the outcome:
#' Write them as `always = ~ lag(y, 1:4)`. A unit's factors are drawn from all its periods, so among
#' `controls` a lag puts the outcome itself into the factors. That biases the estimate, badly with
#' few other controls or with the guard. Leads and differences of the outcome do the same, as do the
#' lags of an instrumented treatment. A note names such controls, also those built by hand up to 12
#' periods away. Even in `always`, a lagged outcome with unit effects has the usual bias of short
#' panels.
#'
#' With `initial(y)` among the controls, the outcome of each unit's first row explains itself. Leave
#' those rows out by `subset = !is.na(lag(y))`.
#'
#' @section What one period is:
#' | The periods are | One period is |
#' | --- | --- |
#' | Numbers, or labels that spell numbers | Their common step: five years for 1990, 1995, 2005 |
#' | Dates and times | Their common step in days, months, years or seconds |
#' | Labels such as `"wave 9"`, `"2001Q4"` or `"2001-12"` | The common step of their numbers |
#' | Other factors | The next level |
#' | Other text | The next in the alphabet, with a warning; refused if it may be a date |
#'
#' A period that no unit has is a gap like any other, and gets a note. To take the periods that
#' occur as consecutive, such as trading days, index by a column of `match(day, sort(unique(day)))`.
#'
#' A `pdata.frame` keeps plm's rules where they differ, and a note or warning says so: `lag(x, 5)`
#' is one step of five-yearly data, and periods that are not numbers follow their levels.
#'
#' @section Other packages' functions:
#' These meanings replace those of base R, stats, plm, dplyr, data.table and fixest. In a panel
#' `dplyr::lag()`, `dplyr::lead()` and `data.table::shift()` follow `index` too, and take their
#' `n`, `default`, `fill` and `type`. An expression that shifts rows in another way, such as
#' `c(NA, head(x, -1))`, is refused if it depends on their order. A function that you wrote keeps
#' its own meaning, whatever its name.
#'
#' @section Event studies:
#' `i()` is fixest's, and names its columns in the same way: `year::2004:treat`. `ref` may hold
#' several levels. With neither `ref` nor `x`, the first level is the reference. `keep` names the
#' only levels that get a dummy. If `x` is a factor or text there is a dummy for each pair of
#' levels, and `ref2` holds the references of `x`.
#'
#' Units that are never treated have no event time. Give them any code, or leave it missing, and
#' add that to the references: `i(event_time, ref = c(-1, NA))`. Every effect is measured from the
#' references, so a note says when one has almost no rows.
#'
#' @name formula-operators
#' @examples
#' set.seed(1)
#' panel <- simulate_panel(n = 60, periods = 8, p = 20)
#' index <- c("id", "t")
#' factor_lasso(y ~ lag(d, 0:1), panel, ~ . + initial(.):poly(t, 2), index)
#'
#' # A third of the units adopt in period 4, a third in period 6, and the rest never.
#' panel$event_time <- panel$t - c(4, 6, NA)[panel$id %% 3 + 1]
#' factor_lasso(y ~ i(event_time, ref = c(-1, NA)), panel, ~., index)
NULL
