#' What did the controls change?
#'
#' Splits the difference between the estimate without controls and the fit's estimate into a part
#' for each factor and each control. This is Gelbach's (2016) decomposition, which does not depend
#' on the order of the controls. It shows why an estimate can move when the lasso selects nothing.
#'
#' The estimate without controls has the fit's rows, weights, fixed effects, `always` variables and
#' instruments, and treats `staggered()` adoption as the fit does. A term's part is its coefficient
#' in the fit, shrunken or not, times the coefficient of the treatment in a regression of that term
#' with no controls. A factor counts once for all its periods, and a control counts for what the
#' factors leave of it.
#'
#' `interactive` effects and the outcome's `history` make one further part, beyond the factors. With
#' more instruments than treatments there is also a remainder, since the two estimates combine the
#' instruments differently.
#'
#' The parts describe the sample, and have no standard errors. Controls that are alike share their
#' part arbitrarily, and so do factors of similar strength: add such parts up before you read them.
#' With `predetermined = TRUE` the factors are found anew as time goes on, so the first factor of
#' one period need not be that of another.
#'
#' @inheritParams confounding_sensitivity
#' @param parm One treatment, by name or number. The default is the first.
#' @param x A result of `explain_controls()`.
#' @param n How many of the largest parts to show. The other factors and controls are added up.
#' @return A list.
#'   * `without`, `estimate`: the estimate without controls, and the fit's.
#'   * `parts`: a data frame of each `source`, its `shift` and its `kind`, the largest first. The
#'     kinds are `"factor"`, `"control"` and `"other"`. The shifts add up to `without - estimate`.
#'   * `loadings`: controls by factors. Each is the correlation of a control, net of the fixed
#'     effects, with its fit on one factor. In a panel that fit has a slope for each period, and
#'     the sign is that of the last period's.
#' @references Gelbach, J. B. (2016). When do covariates matter? And which ones, and how much?
#'   *Journal of Labor Economics*, 34(2), 509-543.
#' @examples
#' set.seed(1)
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"))
#' explanation <- explain_controls(fit)
#' explanation
#' plot(explanation)
#' @export
explain_controls <- function(fit, parm) {
  fit <- check_fit(fit)
  term <- if (missing(parm)) names(fit$coefficients)[1] else check_parm(parm, fit)
  if (length(term) > 1) refuse_argument(parm, "parm", "one treatment")
  if (lacks_instruments(fit)) refuse("unidentified", too_few_chosen(fit)[1])
  found <- core_held(rust_explain, fit, treatment = match(term, names(fit$coefficients)) - 1L)
  controls <- fit$candidates[seq_len(fit$n_controls)]
  factors <- sprintf("F%d", seq_along(found$factors))
  others <- c(
    if (fit$settings$interactive > 0) "interactive effects",
    if (fit$settings$history > 0) "the outcome's history"
  )
  part <- function(kind, source, shift) {
    data.frame(source = source, shift = shift, kind = rep(kind, length(shift)))
  }
  parts <- rbind(
    part("factor", factors, found$factors),
    part("control", controls, found$controls)[found$controls != 0, ],
    if (length(others)) part("other", listed(others), found$others),
    if (NROW(fit$first_stage$coefficients) > length(fit$coefficients)) {
      part("other", "weights of the instruments", found$remainder)
    }
  )
  structure(class = "factor_lasso_explanation", list(
    without = found$without, estimate = fit$coefficients[[term]],
    parts = `rownames<-`(parts[order(-abs(parts$shift)), ], NULL),
    loadings = with_names(found$loadings, controls, factors),
    term = term, outcome = fit$inputs$outcome$names
  ))
}

# The `n` largest parts, then the sum of the other factors and that of the other controls.
largest_parts <- function(x, n) {
  parts <- x$parts
  is_small <- seq_len(nrow(parts)) > check_count(n, "n") & parts$kind != "other"
  sums <- lapply(split(parts[is_small, ], ~kind), function(rest) {
    label <- counted(nrow(rest), paste("other", rest$kind[1]))
    if (nrow(rest) == 1) rest else data.frame(source = label, shift = sum(rest$shift), kind = "sum")
  })
  do.call(rbind, c(list(parts[!is_small, ]), rev(sums)))
}

#' @rdname explain_controls
#' @export
print.factor_lasso_explanation <- function(x, n = 6, digits = 3, ...) {
  parts <- largest_parts(x, n)
  largest <- max(abs(c(x$without, x$estimate, parts$shift)))
  shown <- function(value) fixed(value, decimals_for(largest, check_count(digits, "digits", 1, 22)))
  cat(sprintf("What the controls changed: effect of %s on %s\n\n", x$term, x$outcome))
  labels <- c("Without controls", sprintf("  less %s", parts$source), "With controls")
  values <- shown(c(x$without, parts$shift, x$estimate))
  writeLines(paste(format(labels), format(values, justify = "right"), sep = "  "))
  factors <- parts$source[parts$kind == "factor"]
  if (length(factors)) cat("\nThe controls that each factor follows most closely (correlations):\n")
  for (factor in factors) {
    sizes <- abs(x$loadings[, factor])
    closest <- utils::head(order(-sizes), min(3, sum(sizes >= max(sizes) / 2)))
    each <- sprintf("%s (%.2f)", rownames(x$loadings)[closest], x$loadings[closest, factor])
    print_wrapped(toString(each), paste0("  ", format(factors)[factors == factor], "  "))
  }
  if (nrow(parts) > 1) cat("\nControls that are alike share their part arbitrarily.\n")
  invisible(x)
}

#' @rdname explain_controls
#' @export
plot.factor_lasso_explanation <- function(x, n = 6, ...) {
  parts <- largest_parts(x, n)
  ends <- x$without - cumsum(c(0, parts$shift))
  labels <- c("Without controls", parts$source, "With controls")
  heading <- "What the controls changed"
  at <- draw_forest(labels, range(ends), heading, paste("Effect of", x$term), ...)
  steps <- at[-c(1, length(at))]
  graphics::segments(ends, at[-length(at)], ends, at[-1], col = ink["muted"], lty = 3)
  from <- ends[-length(ends)]
  fill <- ink[ifelse(parts$shift > 0, "main", "accent")]
  graphics::rect(from, steps - 0.3, ends[-1], steps + 0.3, col = fill, border = NA)
  graphics::points(c(x$without, x$estimate), range(at)[2:1], pch = 19)
  top_legend(c("Lowers it", "Raises it"), pch = 15, col = ink[c("main", "accent")])
  invisible(x)
}
