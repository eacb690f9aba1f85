# The table behind `tidy()` and `model_parameters()`. Both take the same options, because
# modelsummary hands its arguments to one and, if that refuses them, to the other.

# Table packages send their own arguments too, so unknown ones must pass. These would be expected
# to change a number, and are refused with their remedy.
foreign_options <- list(
  "Give `vcov`." = c("robust", "se", "se.type", "vcov.", "vcov_type", "vcov_estimation", "ssc"),
  "Give `type`." = c("conf.method", "conf.type", "df_method", "method", "test"),
  "Give `df`." = "dof",
  "Give `p_adjust`." = c("p.adjust", "adjust"),
  "Give `conf.level` to `tidy()`, and `ci` to parameters." =
    c("level", "conf_level", "conf.level", "ci"),
  "Set the replicates in `kstep_bootstrap()`." = c("iterations", "reps", "R"),
  "Scale the variables, and fit again." = "standardize",
  "Use `-log2(p)`." = "s_value"
)

# What those packages always send, and no function given as `vcov` expects.
passing_options <- c(
  "effects", "component", "verbose", "ci_random", "pretty_names", "wb_component", "coef_rename",
  "digits", "ci_digits", "p_digits"
)

# The columns of `test_effects()` and each treatment's `df`, as a data frame.
effects_table <- function(fit, confidence, ..., type = "asymptotic", joint = FALSE, vcov = NULL,
                          vcov_args = NULL, df = NULL, ci_method = NULL, bootstrap = FALSE,
                          p_adjust = NULL, exponentiate = FALSE, keep = NULL, drop = NULL) {
  others <- Filter(Negate(is.null), list(...))
  others <- others[!rlang::names2(others) %in% passing_options]
  if (is.null(vcov) || length(dim(vcov))) {
    refuse_foreign_options(others)
    others <- if (is.null(vcov)) others[names(others) == "cluster"]
  } else if (!is.function(vcov)) {
    refuse_foreign_options(others)
  }
  fit <- with_vcov(check_fit(fit), vcov, c(vcov_args, others))
  type <- check_choice(type, "type", test_types)
  method <- check_choice(ci_method %||% "wald", "ci_method", c("wald", "residual", "normal"))
  if (check_flag(bootstrap, "bootstrap") && type == "asymptotic") type <- "bootstrap"
  fit <- with_df(fit, df %||% if (method == "normal") Inf)

  table <- list2DF(test_effects(fit, type, confidence, check_flag(joint, "joint")))
  table$df <- unname(fit$df)
  table$p.value <- adjusted(table$p.value, p_adjust %||% "none")
  if (check_flag(exponentiate, "exponentiate")) table <- exponentiated(table)
  structure(table[are_kept(table$term, keep, drop), ], has_own_df = uses_hotelling(fit))
}

refuse_foreign_options <- function(options) {
  given <- names(Filter(Negate(isFALSE), options))
  for (remedy in names(foreign_options)) {
    for (name in intersect(given, foreign_options[[remedy]])) {
      refuse("argument", sprintf("`%s` is not supported here.", name), remedy)
    }
  }
}

adjusted <- function(p, method) {
  methods <- c(stats::p.adjust.methods, "sidak")
  if (is_string(method) && tolower(method) %in% tolower(methods)) {
    method <- methods[match(tolower(method), tolower(methods))]
  }
  if (check_choice(method, "p_adjust", methods) == "sidak") {
    return(-expm1(length(p) * log1p(-p)))
  }
  stats::p.adjust(p, method)
}

# The standard error is the delta method's.
exponentiated <- function(table) {
  ends <- c("estimate", "conf.low", "conf.high")
  table[ends] <- exp(table[ends])
  table$std.error <- table$std.error * table$estimate
  table
}

are_kept <- function(terms, keep, drop) {
  matches <- function(patterns, arg) {
    if (!is.character(patterns) || anyNA(patterns)) {
      refuse_argument(patterns, arg, "regular expressions")
    }
    Reduce(`|`, lapply(patterns, grepl, terms, perl = TRUE), FALSE)
  }
  kept <- matches(keep %||% "", "keep") & !matches(drop %||% character(), "drop")
  if (!any(kept)) {
    refuse("argument", sprintf("`keep` and `drop` leave none of %s.", listed(ticked(terms))))
  }
  kept
}
