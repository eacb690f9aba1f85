# The choices that define an estimator, validated once.

method_labels <- c(
  factor_lasso = "Factor-lasso",
  double_selection = "Double selection",
  factor = "Factor",
  ols = "All controls",
  double_selection_f = "Double selection F",
  double_selection_u = "Double selection U"
)

methods_with_factor_count <- c("factor_lasso", "factor", "double_selection_u")

read_settings <- function(effect = "twoways", method = "factor_lasso", factors = "ER",
                          vcov = NULL, tuning = factor_lasso_tuning(), guard = FALSE, check = FALSE,
                          select_instruments = FALSE) {
  known <- names(formals(factor_lasso_tuning))
  if (!is.list(tuning) || !all(rlang::names2(tuning) %in% known) || anyDuplicated(names(tuning))) {
    refuse_argument(tuning, "tuning", "a result of `factor_lasso_tuning()`")
  }
  list(
    effect = check_choice(effect, "effect", c("twoways", "individual", "time", "none")),
    method = check_choice(method, "method", names(method_labels)),
    factors = if (is.numeric(factors)) {
      check_count(factors, "factors")
    } else {
      check_choice(factors, "factors", c("ER", "GR", "IC1", "IC2", "IC3"), "a number")
    },
    vcov = check_choice(vcov %||% "CR1", "vcov", c("CR1", "CR0", "CR2", "CR3")),
    guard = check_guard(guard),
    check = check_flag(check, "check"),
    select_instruments = check_flag(select_instruments, "select_instruments"),
    tuning = do.call(factor_lasso_tuning, tuning)
  )
}

check_guard <- function(guard) {
  if (rlang::is_bool(guard)) {
    return(0.2 * guard)
  }
  if (!is_number(guard) || guard < 0 || guard > 0.5) {
    refuse_argument(guard, "guard", "TRUE, FALSE or a share from 0 to 0.5")
  }
  as.double(guard)
}

has_unit_effects <- function(settings) settings$effect %in% c("twoways", "individual")

is_panel <- function(inputs) !is.null(inputs$period$name)

# Says which settings do not apply. To the core, a cross-section's only effect is its intercept.
settle_settings <- function(settings, inputs, effect_given) {
  if (!settings$method %in% methods_with_factor_count && !identical(settings$factors, "ER")) {
    note(sprintf("`method = \"%s\"` has no use for `factors`.", settings$method))
  }
  if (!is_panel(inputs)) {
    if (settings$effect %in% c("individual", "time")) {
      caution(
        "effect",
        sprintf("`effect = \"%s\"` needs `index`: this is a cross-section.", settings$effect),
        "Only the mean is removed."
      )
    }
    settings$effect <- "intercept"
  }
  settings
}
