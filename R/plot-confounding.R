#' @rdname confounding_sensitivity
#' @export
plot.factor_lasso_confounding <- function(x, parm = 1, ...) {
  terms <- names(x$estimate)
  term <- check_choice(if (is.numeric(parm)) terms[parm] else parm, "parm", terms)
  rows <- x$bounds[x$bounds$term == term & !is.na(x$bounds$bias), ]
  # The room beyond the benchmarks is for their legend.
  limits <- function(r2) c(0, min(1, max(2 * x$robustness_value[[term]], 1.35 * r2, 0.001)))
  draw(plot, list(
    x = limits(rows$r2_treatment), y = limits(rows$r2_outcome), type = "n",
    xlab = paste("Partial R\u00b2 with", term), ylab = paste("Partial R\u00b2 with", x$outcome),
    main = "The estimate, given an omitted variable"
  ), ...)

  # The contours bend most near the axes, so the grid is finest there.
  grid <- function(end) seq(0, 1, length.out = 200)^2 * min(end, 0.999)
  b <- grid(graphics::par("usr")[2])
  a <- grid(graphics::par("usr")[4])
  estimate <- x$estimate[[term]]
  direction <- if (estimate < 0) -1 else 1
  moved <- estimate - direction * x$scale[[term]] * sqrt(outer(b / (1 - b), a))
  levels <- setdiff(pretty(c(estimate, moved[170, 170]), 7), c(0, estimate))
  graphics::contour(
    b, a, moved, levels = levels, col = "grey45", lwd = 0.6, labcex = 0.7, vfont = NULL, add = TRUE
  )
  shown <- seq_len(1 + isTRUE(x$robustness_value_significance[[term]] > 0))
  colours <- ink[c("accent", "main")][shown]
  margin <- x$margin[[term]] * sqrt(pmax(outer(1 / (1 - b), 1 - a), 1))
  for (k in shown) {
    graphics::contour(
      b, a, moved - (k - 1) * direction * margin, levels = 0, col = colours[k], lty = k, lwd = 2,
      drawlabels = FALSE, add = TRUE
    )
  }
  graphics::points(0, 0, pch = 18, cex = 1.4)
  keys <- c("Zero", paste(percent(x$level), "interval reaches zero"))[shown]
  top_legend(
    c(paste("As fitted:", signif(estimate, 3)), keys), pch = c(18, NA, NA), lty = c(NA, shown),
    lwd = 2, col = c("black", colours), seg.len = 1.5
  )
  if (nrow(rows)) draw_benchmarks(rows[order(rows$multiple), ], unique(rows$benchmark))
  invisible(x)
}

draw_benchmarks <- function(rows, names) {
  symbols <- rep_len(series_symbols, length(names))
  for (k in seq_along(names)) {
    own <- rows[rows$benchmark == names[k], ]
    graphics::lines(own$r2_treatment, own$r2_outcome, type = "o", pch = symbols[k], lty = 3)
  }
  # Multiples are labelled from the largest down, where there is room.
  at <- cbind(
    graphics::grconvertX(rows$r2_treatment, to = "inches"),
    graphics::grconvertY(rows$r2_outcome, to = "inches")
  )
  labelled <- integer()
  for (k in rev(seq_len(nrow(rows)))) {
    squares <- colSums((t(at[labelled, , drop = FALSE]) - at[k, ])^2)
    if (all(squares > 0.2^2)) labelled <- c(labelled, k)
  }
  labels <- paste0(signif(rows$multiple, 3), "\u00d7")
  graphics::text(
    rows$r2_treatment[labelled], rows$r2_outcome[labelled], labels[labelled], adj = c(-0.3, -0.3),
    cex = 0.75, xpd = NA
  )
  keys <- shortened(names, graphics::par("pin")[1] / 2, 0.85)
  graphics::legend(
    "topright", legend = keys, pch = symbols, cex = 0.85, bg = "white", box.col = ink["faint"]
  )
}
