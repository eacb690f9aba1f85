#' Summarise a fit
#'
#' `print()` shows the estimates. `summary()` adds the bootstrap, any first stage, the sample, the
#' factors and what was selected for each equation.
#'
#' With several treatments, the bootstrap's adjusted p-values follow Romano and Wolf's step-down
#' procedure: they control the chance of any false rejection among the treatments.
#'
#' @param object,x A result of [factor_lasso()], or its summary.
#' @param level The confidence level.
#' @param digits The significant digits of the standard errors. Other numbers match their decimals.
#' @param ... Not used.
#' @return `summary()` returns a list of class `summary.factor_lasso`. Its `coefficients` are a
#'   matrix as in [summary.lm()]. Its `asymptotic`, `bootstrap` and `studentized` are the data
#'   frames of [tidy.factor_lasso()], and its `anderson_rubin` is that confidence set; each is
#'   `NULL` where it does not apply.
#' @examples
#' set.seed(1)
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"),
#'                     bootstrap = 199)
#' fit
#' summary(fit, level = 0.9)
#' coef(summary(fit))
#' @export
summary.factor_lasso <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  level <- check_probability(level, "level")
  tests <- function(type) list2DF(test_effects(fit, type, level))
  asymptotic <- tests("asymptotic")
  letter <- if (is.finite(fit$df.residual)) "t" else "z"
  columns <- c("Estimate", "Std. Error", paste(letter, "value"), sprintf("Pr(>|%s|)", letter))
  coefficients <- as.matrix(asymptotic[c("estimate", "std.error", "statistic", "p.value")])
  summary <- list(
    coefficients = with_names(coefficients, asymptotic$term, columns),
    df.residual = fit$df.residual,
    level = level,
    asymptotic = asymptotic,
    bootstrap = if (!is.null(fit$bootstrap)) tests("bootstrap"),
    studentized = if (!is.null(fit$bootstrap)) tests("studentized"),
    anderson_rubin = if (!is.null(fit$inference$anderson_rubin)) anderson_rubin_set(fit, level),
    first_stage = fit$first_stage,
    text = describe_fit(fit)
  )
  structure(summary, class = "summary.factor_lasso")
}

#' @rdname summary.factor_lasso
#' @export
print.factor_lasso <- function(x, digits = 3, ...) {
  summary <- summary(x)
  print_estimates(summary, digits)
  if (!is.null(summary$bootstrap)) print_bootstrap(summary, digits)
  cat("\n", summary$text$brief, "\n", sep = "")
  invisible(x)
}

#' @rdname summary.factor_lasso
#' @export
print.summary.factor_lasso <- function(x, digits = 3, ...) {
  print_estimates(x, digits)
  if (!is.null(x$bootstrap)) print_bootstrap(x, digits)
  if (!is.null(x$first_stage)) print_first_stage(x, digits)
  cat("\n")
  labels <- names(x$text$facts)
  short <- nchar(labels, "width") <= 24
  labels[short] <- format(labels[short])
  for (k in seq_along(labels)) print_wrapped(x$text$facts[[k]], paste0(labels[k], "  "))
  for (text in x$text$notes) print_wrapped(text, "Note: ")
  invisible(x)
}

print_wrapped <- function(text, label) {
  margin <- strrep(" ", nchar(label, "width"))
  lines <- strwrap(text, max(getOption("width") - nchar(margin), 30))
  writeLines(paste0(c(label, rep(margin, length(lines) - 1)), lines))
}

print_estimates <- function(x, digits) {
  tests <- x$asymptotic
  decimals <- decimals_for(tests$std.error, check_count(digits, "digits", 1, 22))
  columns <- list(
    fixed(tests$estimate, decimals), fixed(tests$std.error, decimals), fixed(tests$statistic, 2),
    p_text(tests$p.value), bracketed(tests$conf.low, tests$conf.high, decimals)
  )
  names(columns) <- c(colnames(x$coefficients), paste(percent(x$level), "interval"))
  cat(x$text$title, "\n\n", sep = "")
  print_table(columns, tests$term)
}

print_bootstrap <- function(x, digits) {
  decimals <- decimals_for(x$asymptotic$std.error, digits)
  interval <- function(tests) bracketed(tests$conf.low, tests$conf.high, decimals)
  columns <- list(interval(x$bootstrap), "p-value" = p_text(x$bootstrap$p.value))
  names(columns)[1] <- paste(percent(x$level), "interval")
  if (nrow(x$bootstrap) > 1) columns$Adjusted <- p_text(x$bootstrap$adj.p.value)
  columns <- c(columns, list(Studentized = interval(x$studentized)))
  cat("\n", x$text$bootstrap, "\n", sep = "")
  print_table(columns, x$bootstrap$term)
}

print_first_stage <- function(x, digits) {
  stage <- x$first_stage
  decimals <- decimals_for(stage$std_errors, digits)
  cells <- sprintf(
    "%s (%s)", fixed(stage$coefficients, decimals), fixed(stage$std_errors, decimals)
  )
  cells <- rbind(matrix(cells, nrow(stage$coefficients)), fixed(stage$f_statistic, 1))
  columns <- stats::setNames(asplit(cells, 2), colnames(stage$coefficients))
  cat("\nFirst stage\n")
  print_table(columns, c(rownames(stage$coefficients), "Robust F"))
  if (!is.null(x$anderson_rubin)) {
    set <- x$anderson_rubin
    pieces <- bracketed(set[, 1], set[, 2], decimals_for(x$asymptotic$std.error, digits))
    pieces <- sub("Inf]", "Inf)", sub("[-Inf", "(-Inf", pieces, fixed = TRUE), fixed = TRUE)
    if (!nrow(set)) pieces <- "empty, as the instruments disagree"
    cat(sprintf("%s Anderson-Rubin set: %s\n", percent(x$level), listed(pieces, Inf)))
  }
}
