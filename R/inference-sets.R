# The two confidence sets that allow for weak instruments.

anderson_rubin_set <- function(fit, level) {
  check_one_instrumented(fit, "anderson_rubin")
  test <- fit$inference$anderson_rubin
  if (is.null(test)) {
    case <- if (selects_instruments(fit$settings)) "after selection" else "with two-way clusters"
    refuse(
      "argument", sprintf("The Anderson-Rubin set is not valid %s.", case),
      "Use `type = \"sup_score\"`."
    )
  }
  critical <- stats::qchisq(level, ncol(test$slope))
  test <- c(test, estimate = unname(fit$coefficients), critical = critical)
  as_set(core_anderson_rubin(test), fit)
}

sup_score_set <- function(fit, level) {
  check_one_instrumented(fit, "sup_score")
  as_set(core_sup_score(fit, level, resolve_threads(NULL)), fit)
}

check_one_instrumented <- function(fit, type) {
  if (!is_instrumented(fit) || length(fit$coefficients) > 1) {
    refuse("argument", sprintf("`type = \"%s\"` needs `instruments` and a single treatment.", type))
  }
}

as_set <- function(ends, fit) {
  pieces <- matrix(ends, ncol = 2, byrow = TRUE)
  with_names(pieces, rep(names(fit$coefficients), nrow(pieces)), NULL)
}

print_set <- function(set, name, level, decimals) {
  pieces <- bracketed(set[, 1], set[, 2], decimals)
  pieces <- sub("Inf]", "Inf)", sub("[-Inf", "(-Inf", pieces, fixed = TRUE), fixed = TRUE)
  shown <- if (nrow(set)) listed(pieces, Inf) else "empty"
  cat(sprintf("%s %s set: %s\n", percent(level), name, shown))
  for (text in set_meaning(set)) print_wrapped(paste0("This set ", text), "  ")
}

set_meaning <- function(set) {
  if (!nrow(set)) {
    "is empty: no effect fits all the instruments, so some may be invalid."
  } else if (any(is.infinite(set))) {
    "is unbounded: the instruments are too weak to bound the effect."
  }
}
