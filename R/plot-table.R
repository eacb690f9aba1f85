#' @rdname compare_methods
#' @export
plot.factor_lasso_table <- function(x, parm = 1, ...) {
  if (!is_whole_table(x)) {
    return(NextMethod())
  }
  term <- if (is.numeric(parm)) unique(x$term)[parm] else parm
  rows <- x[x$term == check_choice(term, "parm", unique(x$term)), ]
  bounds <- c(rows$conf.low, rows$conf.high, rows$boot.low, rows$boot.high)
  if (!any(is.finite(bounds))) refuse("plot", "There is no estimate to plot.")
  effect <- list(range = range(bounds, finite = TRUE), label = paste("Effect of", term))
  if (is.null(rows$method)) {
    plot_sensitivity(rows, effect, ...)
  } else {
    at <- draw_forest(table_labels(rows), effect$range, "Estimates by method", effect$label, ...)
    draw_estimates(rows, at, across, gap = -0.18)
  }
  kinds <- seq_len(1 + !is.null(rows$boot.low))
  labels <- paste(percent(attr(x, "level")), c("asymptotic", "bootstrap"))
  top_legend(labels[kinds], lty = kinds, lwd = 2, col = ink[c("main", "accent")][kinds])
  invisible(x)
}

plot_sensitivity <- function(rows, effect, ...) {
  chosen <- attr(rows, "chosen")
  at <- rows$factors %||% rows$guard
  what <- if (is.null(rows$guard)) "Number of factors" else "Guard"
  if (is_ridge_table(rows)) what <- "Ridge guard's share"
  step <- min(diff(sort(at)), if (is.null(rows$guard)) 1 else 0.1)
  draw(plot, list(
    x = range(at) + c(-0.4, 0.4) * step, y = effect$range, type = "n", xaxt = "n",
    xlab = sprintf("%s (the fit has %s)", what, chosen), ylab = effect$label,
    main = paste("Sensitivity to the", tolower(what))
  ), ...)
  corners <- graphics::par("usr")
  band <- chosen + c(-0.35, 0.35) * step
  graphics::rect(band[1], corners[3], band[2], corners[4], col = ink["faint"], border = NA)
  graphics::axis(1, at)
  if (is_ridge_table(rows)) graphics::lines(sort(at), rows$estimate[order(at)], col = ink["main"])
  graphics::abline(h = 0, col = ink["muted"])
  draw_estimates(rows, at, upright, gap = 0.15 * step)
}

draw_estimates <- function(rows, at, place, gap) {
  draw_intervals(at, rows$conf.low, rows$conf.high, place, lwd = 2)
  if (!is.null(rows$boot.low)) {
    draw_intervals(at + gap, rows$boot.low, rows$boot.high, place, ink["accent"], lwd = 2, lty = 2)
  }
  graphics::points(place(at, rows$estimate), pch = 19, col = ink["main"])
}
