#' Plot a fit
#'
#' @param x A result of [factor_lasso()].
#' @param which The plots to draw. The default is `"effects"` for an event study, and otherwise
#'   those of the first four that apply, in one figure.
#'   * `"eigenvalues"`: the share of the controls' variance that each factor explains, with the
#'     factors used filled in. A clear drop after the last of them supports that choice.
#'   * `"bootstrap"`: the bootstrap draws, against the normal distribution that the standard error
#'     implies.
#'   * `"partial"`: the outcome against the treatment, both free of everything else in the final
#'     regression, with the estimate as the slope. With instruments, the treatment is the part that
#'     they explain.
#'   * `"selection"`: how often the k-step bootstrap selected each of its 15 commonest controls.
#'     It leaves out those that the bootstrap held in every replicate.
#'   * `"effects"`: every treatment's estimate, with its own interval and with the wider one that
#'     covers all of them at once. `staggered(by = "event")`, or an `i()` term with numeric levels,
#'     is drawn as an event study, with its reference at zero. `level` and `type`, as in
#'     [confint.factor_lasso()], choose the intervals, and `parm` can name several treatments.
#'     `joint = FALSE` leaves out the wider intervals.
#'   * `"counterfactual"`: for [staggered()], the adopters' mean outcome at each event time, beside
#'     what it would have been without the policy. The distance between them is that event time's
#'     effect, given the fit's factors and controls. With several cohorts, the early and late event
#'     times are means of fewer of them, and those with under a quarter of the most rows are not
#'     drawn.
#' @param parm The treatment to show, by name or number.
#' @param ... Graphical parameters, such as `main` or `xlab`, which replace the defaults.
#' @return `x`, invisibly. `"effects"` instead returns its data, invisibly, with a row for each
#'   point: the columns of [tidy.factor_lasso()], the simultaneous interval as `joint.low` and
#'   `joint.high`, and for an `i()` term the `variable`, its `level`, that level's numeric `value`,
#'   and whether it is a `reference`. So does `"counterfactual"`: each `event` time, its number of
#'   `rows`, and the `observed` and `counterfactual` means.
#' @examples
#' set.seed(1)
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"),
#'                     bootstrap = 499)
#' plot(fit)
#' plot(fit, "bootstrap", main = "Effect of d")
#'
#' # An event study of a policy with no effect, adopted in period 4, in period 6 or never
#' panel <- transform(simulate_panel(), adopted = c(4, 6, NA)[id %% 3 + 1])
#' study <- factor_lasso(y ~ staggered(adopted, by = "event") | id + t, panel, controls = ~.)
#' plot(study)
#' plot(study, "counterfactual")
#' @export
plot.factor_lasso <- function(x, which = NULL, parm = 1, ...) {
  fit <- check_fit(x)
  shown <- if (missing(parm)) names(fit$coefficients) else unique(check_parm(parm, fit))
  if (identical(unname(which), "effects")) {
    return(invisible(plot_effects(fit, shown, ...)))
  }
  if (identical(unname(which), "counterfactual")) {
    return(invisible(plot_counterfactual(fit, ...)))
  }
  if (is.null(which) && is_event_study(fit)) {
    plot_effects(fit, shown, ...)
  } else {
    plot_diagnostics(fit, which, parm, ...)
  }
  invisible(x)
}

plot_diagnostics <- function(fit, which, parm, ...) {
  parm <- check_parm(parm, fit)
  if (length(parm) > 1) refuse_argument(parm, "parm", "one treatment")
  plots <- list(
    eigenvalues = plot_eigenvalues, bootstrap = plot_bootstrap, partial = plot_partial,
    selection = plot_selection
  )
  which <- choose_plots(which, names(plots), lacking_plots(fit))
  if (length(which) > 1 && all(graphics::par("mfrow") == 1)) {
    local_par(mfrow = c(ceiling(length(which) / 2), 2), mar = c(4.1, 4.6, 4.1, 1.1))
  }
  for (name in which) plots[[name]](fit, parm, ...)
}

choose_plots <- function(which, plots, lacking) {
  if (is.numeric(which)) which <- plots[which]
  if (is.null(which) && all(plots %in% names(lacking))) which <- "partial"
  which <- which %||% setdiff(plots, names(lacking))
  which <- check_choices(which, "which", c(plots, "effects", "counterfactual"))
  for (name in setdiff(which, plots)) {
    refuse("plot", sprintf("The \"%s\" plot takes a whole figure.", name), "Ask for it alone.")
  }
  for (name in intersect(which, names(lacking))) {
    refuse("plot", sprintf("The \"%s\" plot needs %s.", name, lacking[[name]]))
  }
  which
}

# What each plot that does not apply would need.
lacking_plots <- function(fit) {
  c(
    eigenvalues = if (!length(fit$eigenvalues)) "a method with factors",
    partial = if (lacks_instruments(fit)) "an estimate",
    bootstrap = if (!any(is.finite(fit$bootstrap$draws))) "draws from `kstep_bootstrap()`",
    selection = if (is.null(fit$penalty) || is.null(fit$bootstrap$selection_frequency)) {
      "a method with a lasso, and draws from `kstep_bootstrap()`"
    }
  )
}

plot_eigenvalues <- function(fit, parm, ...) {
  shares <- 100 * fit$variance_shares
  number <- seq_along(shares)
  used <- number <= fit$n_factors
  draw(plot, list(
    x = number, y = shares, type = "n", ylim = c(0, max(shares)), xaxt = "n", main = "Eigenvalues",
    xlab = "Factor", ylab = "Share of the controls' variance (%)"
  ), ...)
  graphics::axis(1, number)
  graphics::lines(number, shares, col = ink["muted"])
  graphics::abline(v = fit$n_factors + 0.5, lty = 3)
  graphics::points(
    number, shares, pch = 21, col = ink["main"], bg = ifelse(used, ink["main"], "white")
  )
  top_legend(
    c(sprintf("Used (K = %d)", fit$n_factors), "Not used"), pch = c(19, 1), col = ink["main"]
  )
}

plot_bootstrap <- function(fit, parm, ...) {
  draws <- fit$bootstrap$draws[, parm]
  draws <- draws[is.finite(draws)]
  tests <- test_effects(fit, "bootstrap", parm = parm)
  # Instruments give long tails, which would squeeze the bulk of the draws into one bar.
  reach <- max(4 * tests$std.error, stats::quantile(abs(draws - tests$estimate), 0.98), 1e-12)
  breaks <- tests$estimate + seq(-reach, reach, length.out = 36)
  heights <- tabulate(findInterval(draws, breaks), 35) / (length(draws) * 2 * reach / 35)
  grid <- tests$estimate + seq(-reach, reach, length.out = 200)
  normal <- stats::dnorm(grid, tests$estimate, tests$std.error)
  draw(plot, list(
    x = range(breaks), y = c(0, max(heights, normal)), type = "n", main = "Bootstrap distribution",
    xlab = paste("Effect of", parm), ylab = "Density"
  ), ...)
  graphics::rect(breaks[-36], 0, breaks[-1], heights, col = "grey78", border = "white")
  graphics::lines(grid, normal, col = ink["main"], lwd = 2)
  graphics::abline(v = c(tests$conf.low, tests$conf.high), col = ink["accent"], lty = 2, lwd = 2)
  top_legend(c("Normal", "95% interval"), lty = 1:2, lwd = 2, col = ink[c("main", "accent")])
}

plot_partial <- function(fit, parm, ...) {
  at <- match(parm, names(fit$coefficients))
  weights <- fit$weights %||% rep(1, fit$nobs)
  fitted <- fit$inference$fitted_treatments
  both <- cbind(fitted[, at], fit$partialled[, 1])
  if (ncol(fitted) > 1) both <- stats::lm.wfit(fitted[, -at, drop = FALSE], both, weights)$residuals
  opacity <- min(max(15 / sqrt(fit$nobs), 0.1), 0.8)
  part <- if (is.null(fit$first_stage)) "residual" else "predicted by the instruments"
  draw(plot, list(
    x = both[, 1], y = both[, 2], pch = 16, cex = pmin(0.7 * sqrt(weights / mean(weights)), 3),
    col = grDevices::adjustcolor(ink["main"], opacity), main = "Partialled-out data",
    xlab = paste0(parm, ", ", part), ylab = paste0(fit$inputs$outcome$names, ", residual")
  ), ...)
  graphics::abline(0, fit$coefficients[[at]], col = ink["accent"], lwd = 2)
  top_legend(paste("Slope", signif(fit$coefficients[[at]], 3)), lwd = 2, col = ink["accent"])
}

plot_selection <- function(fit, parm, ...) {
  frequency <- sort(fit$bootstrap$selection_frequency, decreasing = TRUE)
  is_held <- names(frequency) %in% fit$bootstrap$held
  if (!all(is_held)) frequency <- frequency[!is_held]
  frequency <- frequency[seq_len(min(max(sum(frequency > 0), 1), 15))]
  row <- draw_forest(
    names(frequency), c(0, 100), "Selection in the bootstrap",
    paste0(
      "Replicates that select the control (%)",
      if (any(is_held)) sprintf(", beside %s held in all", counted(sum(is_held), "control"))
    ), ...
  )
  graphics::segments(0, row, 100 * frequency, row, col = ink["muted"])
  filled <- ifelse(names(frequency) %in% fit$selected, ink["main"], "white")
  graphics::points(100 * frequency, row, pch = 21, col = ink["main"], bg = filled)
  top_legend(c("In the fit", "Not in the fit"), pch = c(19, 1), col = ink["main"])
}
