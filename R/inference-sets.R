# The two confidence sets that allow for weak instruments.

anderson_rubin_set <- function(fit, level) {
  check_one_instrumented(fit, "anderson_rubin")
  test <- fit$inference$anderson_rubin
  if (is.null(test)) {
    case <- if (fit$settings$select_instruments) "after selection" else "with two-way clusters"
    refuse(
      "argument", sprintf("The Anderson-Rubin set is not valid %s.", case),
      "Use `type = \"sup_score\"`."
    )
  }
  test <- c(test, estimate = unname(fit$coefficients), level = level)
  as_set(core(rust_anderson_rubin, test), fit)
}

sup_score_set <- function(fit, level) {
  check_one_instrumented(fit, "sup_score")
  as_set(core_held(rust_sup_score, fit, level = level), fit)
}

check_one_instrumented <- function(fit, type) {
  if (!is_instrumented(fit) || length(fit$coefficients) > 1) {
    refuse("argument", sprintf("`type = \"%s\"` needs `instruments` and a single treatment.", type))
  }
  if (isTRUE(fit$foreign_vcov)) {
    refuse("argument", sprintf("`type = \"%s\"` takes as `vcov` only a name or clusters.", type))
  }
}

as_set <- function(ends, fit) {
  pieces <- matrix(ends, ncol = 2, byrow = TRUE)
  with_names(pieces, rep(names(fit$coefficients), nrow(pieces)), NULL)
}

print_set <- function(set, name, level, decimals, meaning) {
  pieces <- bracketed(set[, 1], set[, 2], decimals)
  pieces <- sub("Inf]", "Inf)", sub("[-Inf", "(-Inf", pieces, fixed = TRUE), fixed = TRUE)
  shown <- if (nrow(set)) listed(pieces, Inf) else "empty"
  cat(sprintf("%s %s set: %s\n", percent(level), name, shown))
  for (text in meaning) print_wrapped(paste0("This set ", text), "  ")
}

set_meaning <- function(set, fit) {
  strength <- fit$first_stage$effective_f %||% fit$first_stage$f_statistic
  if (is.null(set) || all(is.finite(set)) && nrow(set)) {
    NULL
  } else if (!nrow(set)) {
    "is empty: no effect fits all the instruments, so some may be invalid."
  } else if (isTRUE(strength > 3 * weak_first_stage) && !fit$settings$select_instruments) {
    "is unbounded: the instruments are strong, but the clusters are too few for this test."
  } else {
    "is unbounded: the instruments are too weak to bound the effect."
  }
}
