# Methods for parameters and insight, through which modelsummary reads a model too.

#' @exportS3Method parameters::model_parameters
model_parameters.factor_lasso <- function(model, ci = 0.95, type = "asymptotic", ..., digits = 2,
                                          ci_digits = digits, p_digits = 3) {
  level <- check_probability(ci %||% 0.95, "ci")
  tests <- effects_table(model, level, ..., type = type)
  options <- list(...)
  statistic <- if (any(is.finite(tests$df))) "t" else "z"
  table <- data.frame(
    Parameter = tests$term, Coefficient = tests$estimate, SE = tests$std.error, CI = level,
    CI_low = tests$conf.low, CI_high = tests$conf.high, Statistic = tests$statistic,
    df_error = tests$df, p = tests$p.value
  )
  names(table)[names(table) == "Statistic"] <- statistic
  exponentiate <- isTRUE(options$exponentiate)
  structure(
    table,
    class = c("parameters_model", "see_parameters_model", "data.frame"),
    ci = level, model_class = "factor_lasso", pretty_names = stats::setNames(nm = tests$term),
    coefficient_name = if (exponentiate) "exp(Coefficient)" else "Coefficient",
    exponentiate = exponentiate, p_adjust = options$p_adjust,
    test_statistic = paste0(statistic, "-statistic"),
    digits = digits, ci_digits = ci_digits, p_digits = p_digits
  )
}

#' @exportS3Method parameters::ci
ci.factor_lasso <- function(x, ci = 0.95, dof = NULL, method = NULL, ...) {
  at_level <- function(level) {
    columns <- c("CI", "CI_low", "CI_high")
    parameter_columns(x, columns, ci = level, df = dof, ci_method = method, ...)
  }
  do.call(rbind, lapply(ci, at_level))
}

#' @exportS3Method parameters::standard_error
standard_error.factor_lasso <- function(model, ...) parameter_columns(model, "SE", ...)

#' @exportS3Method parameters::p_value
p_value.factor_lasso <- function(model, dof = NULL, method = NULL, ...) {
  parameter_columns(model, "p", df = dof, ci_method = method, ...)
}

#' @exportS3Method insight::get_df
get_df.factor_lasso <- function(x, type = "residual", ...) {
  type <- check_choice(type, "type", c("residual", "wald", "analytical", "any", "normal", "model"))
  df <- unname(check_fit(x)$df)
  switch(type, normal = Inf, model = length(df), if (length(unique(df)) == 1) df[1] else df)
}

# insight's default would hide the reason for a refusal, and lose the degrees of freedom.
#' @exportS3Method insight::get_varcov
get_varcov.factor_lasso <- function(x, vcov = NULL, vcov_args = NULL, ...) {
  # modelsummary counts all its further arguments among these, the kind of interval too.
  if (isTRUE(vcov_args$type %in% test_types)) vcov_args$type <- NULL
  # It also turns a formula of clusters into this call, which is to mean what the formula does.
  if (identical(vcov, "vcovCL") && rlang::is_formula(vcov_args$cluster)) vcov <- vcov_args$cluster
  own <- check_fit(x)
  fit <- with_vcov(own, vcov, vcov_args)
  structure(fit$vcov, df = if (!identical(fit$df, own$df)) fit$df)
}

parameter_columns <- function(model, columns, ...) {
  list2DF(c(model_parameters.factor_lasso(model, ...))[c("Parameter", columns)])
}
