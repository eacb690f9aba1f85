#' Tuning constants of the factor-lasso
#'
#' The defaults follow Hansen and Liao (2019) and rarely need changing.
#' `vignette("method", package = "factorlasso")` gives the formulas.
#'
#' @param c0 The slack in the penalty level. Larger values select fewer controls.
#' @param q The tail probability in the penalty level. `NULL` means 0.1 / log(clusters).
#' @param max_rounds The most times that the penalty loadings are estimated again.
#' @param min_factors,max_factors The range in which a rule for the number of factors searches.
#'   Too many factors cost little and too few can cost much, so the search starts at 1.
#' @param standardize Whether to scale each control to mean square 1 after its fixed effects are
#'   removed. With `FALSE` the factors depend on the controls' units.
#' @param components `"ordinary"` or `"weighted"` principal components. Weighted ones allow for
#'   correlation among the controls' own noise, and so find factors that barely show in the
#'   controls. Left out, they are weighted only with `predetermined = TRUE`.
#' @return A list for the `tuning` argument of [factor_lasso()].
#' @examples
#' panel <- simulate_panel(n = 50, periods = 5, p = 30)
#' factor_lasso(y ~ d, panel, controls = ~., index = c("id", "t"),
#'              tuning = factor_lasso_tuning(c0 = 0.8, min_factors = 0))
#' @export
factor_lasso_tuning <- function(c0 = 1.1, q = NULL, max_rounds = 15, min_factors = 1,
                                max_factors = 8, standardize = TRUE, components = NULL) {
  tuning <- list(
    c0 = check_positive(c0, "c0"),
    q = if (!is.null(q)) check_probability(q, "q"),
    max_rounds = check_count(max_rounds, "max_rounds", 1),
    min_factors = check_count(min_factors, "min_factors"),
    max_factors = check_count(max_factors, "max_factors"),
    standardize = check_flag(standardize, "standardize"),
    components = if (!is.null(components)) {
      check_choice(components, "components", c("ordinary", "weighted"))
    }
  )
  if (min_factors > max_factors) {
    problem <- "`min_factors` (%d) cannot exceed `max_factors` (%d)."
    refuse("argument", sprintf(problem, tuning$min_factors, tuning$max_factors))
  }
  tuning
}
