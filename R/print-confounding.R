#' @rdname confounding_sensitivity
#' @export
print.factor_lasso_confounding <- function(x, digits = 3, ...) {
  decimals <- decimals_for(x$margin / 2, digits)
  share <- function(r2) sprintf("%.*f%%", 1L + (findInterval(r2, c(1e-15, 0.01)) %in% 1), 100 * r2)
  interval <- paste(percent(x$level), "interval")
  terms <- names(x$estimate)
  if (length(terms) == 1) {
    significance <- share(x$robustness_value_significance)
    writeLines(strwrap(paste(
      sprintf(
        "To move the estimate of %s to zero, an omitted variable would have to explain %s",
        fixed(x$estimate, decimals), share(x$robustness_value)
      ),
      sprintf("of the remaining variation in both %s and %s.", terms, x$outcome),
      if (isTRUE(x$robustness_value_significance == 0)) {
        sprintf("The %s holds zero already.", interval)
      } else {
        sprintf("At %s, the %s would reach zero.", significance, interval)
      }
    )))
  } else {
    writeLines(c(strwrap(paste(
      "The share of the remaining variation in both a treatment and", x$outcome, "that an omitted",
      "variable would have to explain, to move the estimate or its", interval, "to zero:"
    )), ""))
    print_table(list(
      Estimate = fixed(x$estimate, decimals), "Estimate to 0" = share(x$robustness_value),
      "Interval to 0" = share(x$robustness_value_significance)
    ), terms)
  }
  for (term in unique(x$bounds$term)) {
    rows <- x$bounds[x$bounds$term == term, ]
    cat("", strwrap(sprintf(
      "Its partial R-squared with %s and %s, and the effect at worst, were it as strong as:",
      term, x$outcome
    )), "", sep = "\n")
    columns <- list(
      Treatment = share(rows$r2_treatment), Outcome = share(rows$r2_outcome),
      Estimate = fixed(rows$estimate, decimals), bracketed(rows$conf.low, rows$conf.high, decimals)
    )
    names(columns)[4] <- interval
    labels <- paste(format(rows$multiple, drop0trailing = TRUE), "x", rows$benchmark)
    print_table(lapply(columns, replace, is.na(rows$bias), "-"), labels)
  }
  if (anyNA(x$bounds$bias)) cat("\n-: no bound, as it would explain all of the treatment.\n")
  invisible(x)
}
