#' Extract parts of a fit
#'
#' A fit works with [coef()], [vcov()], [nobs()], [residuals()], [fitted()], [weights()],
#' [df.residual()], [formula()] and [update()], as one from [lm()] does. [predict()] gives the
#' fitted values, and refuses new data, since a new unit has no fixed effect and no factors.
#'
#' [model.frame()] has the outcome, the treatments' columns, the instruments and any weights, in the
#' rows used.
#'
#' Residuals and fitted values belong to the whole final regression, fixed effects and factors
#' included, so they add up to the outcome. They follow the order of `data` and carry its row names.
#'
#' @section Fields:
#' A fit holds the columns that it used. It can be saved with [saveRDS()], and opens in any later
#' version of the package. These fields are stable, and `NULL` or empty where they do not apply.
#'
#' * `coefficients`, `vcov`, `df`, `effective_clusters`: by treatment. `df.residual` is the least.
#' * `residuals`, `fitted.values`, `weights`: by row used; `rows` says which those are.
#' * `nobs`, `n_units`, `n_periods`, `n_clusters`, `n_controls`, `n_factors`: counts.
#' * `clusters`: their labels, sorted.
#' * `partialled`: the outcome, treatments and instruments, free of everything else.
#' * `factors`: units by factors, in the data's unweighted scale. `eigenvalues` and
#'   `variance_shares` say what each explains of the controls, and `concentration` has its largest
#'   unit's share.
#' * `candidates`, `selected`, `selected_instruments`: names. `selected` has the forward guard's
#'   controls and not the shrunken ones, and `selected_for` each lasso's choice.
#' * `penalty`: its `level`; the `loadings` and lasso `coefficients` of the scaled controls, by
#'   equation; the `rounds` taken, and whether the selection was `stable`.
#' * `guard`: its `share`, and the `controls` that it added or, for a ridge, its `penalty`, the
#'   number `shrunken`, and the `df` that they take `of_df`.
#' * `paths`: periods by interactive effects. `left_by_paths` is the least share of a treatment's
#'   variation, or an instrument's, that they leave.
#' * `cohorts`, `pretrend`: the units in each cohort, and the `p_value` of the effects before
#'   adoption.
#' * `check`: `drifts`, or `NA` if no wider fit is possible; `wider`, a table of the near and far
#'   comparisons; and `interactive` and `staggered`, each with an `estimate` and whether it
#'   `differs`.
#' * `first_stage`: `coefficients` and `std_errors`, instruments by treatments; `f_statistic`; and
#'   `effective_f` or `conditional_f`.
#' * `overidentification`: the `statistic`, `df` and `p_value` of Hansen's J.
#' * `dropped`, `dropped_treatments`, `dropped_instruments`: the reason, by name. `dropped_rows`
#'   counts the `missing`, `zero_weight` and `singleton` rows. `housekeeping` says it all in
#'   sentences.
#' * `notes`: all that the call told you, with a [code][factorlasso-notes] for each note.
#' * `converged`: for the `factors` and the `lasso`. `shrunken`: whether missing rows forced
#'   shrunken factors.
#' * `bootstrap`: see [kstep_bootstrap()].
#' * `call`, `formula`, `format_version`.
#'
#' @param object,formula A result of [factor_lasso()].
#' @param vcov Another variance than the fit's. The estimate and the selection stay as they are, and
#'   so do any bootstrap's intervals and p-values.
#'   * A name or a formula of clusters, as in [factor_lasso()].
#'   * A matrix, a function of the fit that returns one, or the name of one in sandwich, such as
#'     `"PL"`. The degrees of freedom stay the fit's, but for sandwich's clustered errors and
#'     Driscoll and Kraay's, which have one fewer than there are clusters or periods.
#' @param type `"deviance"` and `"pearson"` residuals are multiplied by the root of the weights.
#' @param na.rm With `FALSE` there is a value for each row of `data`, `NA` where it was not used.
#' @param newdata Not supported.
#' @param ... Not used.
#' @return `vcov()` returns the covariance matrix of the treatment effects, and `nobs()` the number
#'   of rows used.
#' @examples
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"))
#' coef(fit)
#' sqrt(diag(vcov(fit)))
#' nobs(fit)
#' vcov(fit, vcov = "CR2")
#' update(fit, factors = 5)
#' @name factor_lasso-extractors
#' @importFrom stats vcov
#' @export
vcov.factor_lasso <- function(object, vcov = NULL, ...) {
  for (name in intersect(c("type", "cluster", "se", "ssc", ""), rlang::names2(list(...)))) {
    argument <- if (nzchar(name)) ticked(name) else "third argument"
    advice <- "Give `vcov`, such as `~ state`."
    refuse("argument", sprintf("`vcov()` takes no %s.", argument), advice)
  }
  # For `lm()`, the second argument is the flag `complete`.
  with_vcov(check_fit(object), if (!rlang::is_bool(vcov)) vcov)$vcov
}

#' @rdname factor_lasso-extractors
#' @importFrom stats model.frame
#' @export
model.frame.factor_lasso <- function(formula, ...) {
  fit <- check_fit(formula)
  if (any(c("data", "subset") %in% ...names())) {
    refuse("argument", "`model.frame()` gives the fit's own rows, and takes no `data` or `subset`.")
  }
  frame <- response_frame(fit)
  frame[["(weights)"]] <- fit$weights
  frame
}

#' @importFrom stats model.matrix
#' @export
model.matrix.factor_lasso <- function(object, ...) {
  refuse(
    "argument", "A fit has no model matrix, since its effects and factors are partialled out.",
    "`fit$partialled` has what they leave. To allow for leverage, use `vcov = \"CR2\"`."
  )
}

#' @rdname factor_lasso-extractors
#' @importFrom stats residuals
#' @export
residuals.factor_lasso <- function(object, type = "response", ...,
                                   na.rm = TRUE) { # nolint: object_name_linter.
  type <- check_choice(type, "type", c("response", "working", "deviance", "pearson"))
  weights <- if (type %in% c("deviance", "pearson")) object$weights
  for_rows(object$residuals * sqrt(weights %||% 1), object, na.rm)
}

#' @rdname factor_lasso-extractors
#' @importFrom stats fitted
#' @export
fitted.factor_lasso <- function(object, ..., na.rm = TRUE) { # nolint: object_name_linter.
  for_rows(object$fitted.values, object, na.rm)
}

for_rows <- function(x, fit, only_used) {
  if (check_flag(only_used, "na.rm")) {
    return(x)
  }
  replace(rep(NA_real_, fit$inputs$table_height), fit$rows, x)
}

#' @rdname factor_lasso-extractors
#' @importFrom stats nobs
#' @export
nobs.factor_lasso <- function(object, ...) nobs_for(object, parent.frame())

#' @rdname factor_lasso-extractors
#' @importFrom stats predict
#' @export
predict.factor_lasso <- function(object, newdata = NULL, ...) {
  refuse_new_data(newdata)
  check_no_dots(...)
  object$fitted.values
}

refuse_new_data <- function(newdata) {
  if (!is.null(newdata)) {
    refuse(
      "argument", "`newdata` is not supported: a new row has no fixed effects and no factors.",
      "The model estimates effects. `fitted()` has the values for the rows that it used."
    )
  }
}
