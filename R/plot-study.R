#' Plot a simulation study
#'
#' Draws a panel for each method, as the paper's figures do: the statistic against the factors'
#' share in the outcome, with a line for each share in the treatment.
#'
#' @param x A result of [monte_carlo()], or some of its rows.
#' @param which `"rmse"`, `"bias"`, `"size"`, or `"bootstrap"`, which has a panel for each of one
#'   method's three tests.
#' @param along,by The columns of the design that make the horizontal axis and the lines. The
#'   default is the first two that vary.
#' @param limit Larger values are drawn at this limit, on a dotted line. The paper uses 0.1 for the
#'   panel's RMSE and 0.3 for sizes.
#' @param method The method for `which = "bootstrap"`. The default is the first.
#' @inheritParams plot.factor_lasso
#' @return `x`, invisibly.
#' @examples
#' set.seed(1)
#' cells <- expand.grid(n = 50, periods = 4, p = 30, share_y = 0:2 / 2, share_d = 0:1)
#' plot(monte_carlo(cells, reps = 10, methods = c("factor_lasso", "double_selection")))
#' @export
plot.factor_lasso_study <- function(x, which = "rmse", along = NULL, by = NULL, limit = Inf,
                                    method = x$method[1], ...) {
  which <- check_choice(which, "which", c("rmse", "bias", "size", "bootstrap"))
  if (!identical(limit, Inf)) check_positive(limit, "limit")
  axes <- study_axes(x, along, by)
  panels <- study_panels(x, which, method)
  groups <- sort(unique(x[[axes[2]]]))
  values <- unlist(lapply(panels, `[[`, "value"))
  if (!any(is.finite(values))) refuse("plot", sprintf("This study has no %s results.", which))
  nominal <- if (which %in% c("size", "bootstrap")) 1 - (attr(x, "level") %||% 0.95) else 0
  frame <- list(
    x = range(x[[axes[1]]]), y = range(0, nominal, pmin(values, limit), finite = TRUE), type = "n",
    xlab = design_labels[[axes[1]]], ylab = switch(which, rmse = "RMSE", bias = "Bias", "Size")
  )
  columns <- min(length(panels), 3)
  local_par(
    mfrow = c(ceiling(length(panels) / columns), columns), cex = 0.8, mar = c(4.2, 3.6, 2.2, 0.8),
    oma = c(3, 0, 0, 0), mgp = c(2.4, 0.5, 0), tcl = -0.3, las = 1
  )
  colours <- rep_len(series_colours, length(groups))
  symbols <- rep_len(series_symbols, length(groups))
  for (title in names(panels)) {
    draw(plot, c(frame, main = title), ...)
    graphics::abline(h = c(nominal, limit), col = ink["muted"], lty = c(1, 3))
    panel <- panels[[title]][order(panels[[title]][[axes[1]]]), ]
    for (k in seq_along(groups)) {
      line <- panel[panel[[axes[2]]] == groups[k], ]
      graphics::lines(
        line[[axes[1]]], pmin(line$value, limit), "o", col = colours[k], pch = symbols[k]
      )
    }
  }
  graphics::legend(
    graphics::grconvertX(0.5, "ndc"), graphics::grconvertY(0, "ndc"), format(groups),
    title = design_labels[[axes[2]]], col = colours, pch = symbols, lty = 1, horiz = TRUE,
    text.width = 1.8 * max(graphics::strwidth(format(groups))), x.intersp = 0.5,
    xjust = 0.5, yjust = 0, bty = "n", xpd = NA
  )
  invisible(x)
}

design_labels <- c(
  share_y = "Factors' share in y", share_d = "Factors' share in d", n = "Units",
  periods = "Periods", p = "Controls", n_factors = "Factors", design_seed = "Design seed"
)

study_axes <- function(x, along, by) {
  known <- intersect(names(design_labels), names(x))
  varying <- known[vapply(x[known], function(column) length(unique(column)) > 1, TRUE)]
  along <- check_choice(along %||% setdiff(c(varying, known), by)[1], "along", known)
  by <- check_choice(by %||% setdiff(c(varying, known), along)[1], "by", known)
  if (anyDuplicated(x[c("method", along, by)])) {
    refuse(
      "plot", sprintf("The cells of this study differ in more than `%s` and `%s`.", along, by),
      "Plot some of its rows at a time."
    )
  }
  c(along, by)
}

# A data frame for each panel, named by its title, with the statistic in the column `value`.
study_panels <- function(x, which, method) {
  panel <- function(method, column) {
    rows <- as.data.frame(x)[x$method == method, ]
    cbind(rows, value = rows[[column]])
  }
  if (which != "bootstrap") {
    methods <- unique(x$method)
    titles <- c(row_labels, oracle = "Oracle")[methods]
    return(stats::setNames(lapply(methods, panel, which), titles))
  }
  method <- check_choice(method, "method", unique(x$method))
  if (all(is.na(x$size_kstep))) refuse("plot", "This study was run without `bootstrap`.")
  tests <- c(
    Asymptotic = "size", "k-step bootstrap" = "size_kstep", "Score bootstrap" = "size_score"
  )
  lapply(tests, panel, method = method)
}
