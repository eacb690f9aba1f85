# `plot(fit, "counterfactual")`: the adopters' mean outcome, and what it would have been untreated.

# The adopters' weighted means at each event time. In the cells, the untreated outcome is the
# observed one less that event time's effect, from the fit's own factors and controls. In the rows
# that serve as comparisons, it is the fitted value.
counterfactual_means <- function(fit) {
  rows <- cell_rows(fit$inputs)
  key <- replace(rows$event, !rows$in_cell, NA)
  events <- sort(unique(key))
  fit$inputs <- with_dummies(fit$inputs, key, stats::setNames(nm = events))
  fit$settings$vcov <- "CR0"
  fit[c("fingerprint", "penalty")] <- NULL
  by_event <- core_held(rust_refit, fit)
  outcome <- block_values(fit$inputs$outcome, fit$rows)[, 1]
  gap <- ifelse(rows$in_cell, by_event$coefficients[match(key, events)], by_event$residuals)
  adopters <- is.finite(rows$event)
  weighted <- (fit$weights %||% 1) * cbind(1, outcome, outcome - gap)
  sums <- unname(rowsum(cbind(weighted, 1)[adopters, ], rows$event[adopters]))
  data.frame(
    event = sort(unique(rows$event[adopters])), rows = as.integer(sums[, 4]),
    observed = sums[, 2] / sums[, 1], counterfactual = sums[, 3] / sums[, 1]
  )
}

plot_counterfactual <- function(fit, ...) {
  if (!fit$settings$staggered || fit$settings$interactive > 0) {
    refuse("plot", "The \"counterfactual\" plot needs `staggered()`, without `interactive`.")
  }
  all <- counterfactual_means(fit)
  # The mean of a few adopters has a level of its own, which would fill the figure.
  means <- all[all$rows >= max(all$rows) / 4, ]
  adoption <- fit$inputs$adoption
  # With one cohort, each event time is a period of the calendar.
  is_dated <- length(adoption$labels) == 1
  draw(plot, list(
    x = range(means$event), y = range(means[c("observed", "counterfactual")]), type = "n",
    xaxt = "n", main = "The adopters, with and without the policy",
    xlab = if (is_dated) fit$inputs$period$name else "Periods since adoption",
    ylab = paste("Mean of", fit$inputs$outcome$names), sub = comparison_caption(fit)
  ), ...)
  times <- means$event + min(adoption$adopted) + adoption$anticipation
  labels <- if (is_dated) fit$inputs$period$labels[match(times, adoption$time)] else means$event
  if (is.null(list(...)$xaxt)) graphics::axis(1, means$event, labels)
  graphics::abline(v = -0.5, col = ink["muted"], lty = 2)
  styles <- list(col = ink[c("main", "accent")], lty = 1:2, pch = c(19, 1), lwd = 2)
  rlang::inject(graphics::matlines(means$event, means[3:4], type = "o", !!!styles))
  rlang::inject(top_legend(c("Observed", "Without the policy"), !!!styles))
  all
}
