# What all plots share. The colours are Okabe and Ito's, and never carry a distinction alone.

ink <- c(main = "#0072B2", accent = "#D55E00", muted = "grey60", faint = "grey90")

series_colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "black")

series_symbols <- c(16, 17, 15, 1, 2, 0, 4)

# Calls a base plotting function, with the user's arguments in place of the defaults.
draw <- function(fun, defaults, ...) {
  style <- list(bty = "l", font.main = 1, cex.main = 1.1)
  given <- list(...)
  width <- graphics::par("pin")[1] + 1.5 * min(graphics::par("mai")[c(2, 4)])
  room <- c(main = width / style$cex.main, xlab = width, ylab = graphics::par("pin")[2] + 0.6)
  if (length(defaults$sub)) style$cex.sub <- min(0.85, width / inches(defaults$sub))
  titles <- intersect(names(room), names(defaults))
  defaults[titles] <- Map(on_two_lines, defaults[titles], room[titles])
  # A second line would fall outside the left margin, unless the title starts nearer the axis.
  tall <- is.null(given$ylab) && any(grepl("\n", defaults$ylab, fixed = TRUE))
  do.call(fun, utils::modifyList(c(defaults, style), c(given, if (tall) list(ylab = ""))))
  if (tall) graphics::title(ylab = defaults$ylab, line = 2.1, cex.lab = 0.9)
}

# Sets graphical parameters until the calling function returns.
local_par <- function(..., frame = parent.frame()) {
  old <- graphics::par(union(...names(), "cex")) # setting `mfrow` also resets `cex`
  graphics::par(...)
  restore <- as.call(list(graphics::par, old))
  do.call(on.exit, list(restore, add = TRUE, after = FALSE), envir = frame)
}

# Starts a figure with these labelled `rows`, from the top, and returns their heights.
# The left margin stays wide until the calling function returns.
draw_forest <- function(rows, extent, heading, axis_title, ..., caption = NULL) {
  width <- min(max(inches(rows)) + 0.35, graphics::par("fin")[1] / 2)
  local_par(mai = replace(graphics::par("mai"), 2, width), frame = parent.frame())
  at <- rev(seq_along(rows))
  draw(plot, list(
    x = extent, y = c(0.5, length(at) + 0.5), type = "n", yaxt = "n", ylab = "", main = heading,
    xlab = axis_title, sub = caption
  ), ...)
  label_rows(at, rows)
  graphics::abline(v = 0, col = ink["muted"])
  at
}

# Two ways to `place` a position among the estimates, and a value of the effect, in a figure.
upright <- function(at, value) list(x = at, y = value)
across <- function(at, value) list(x = value, y = at)

# An infinite interval runs to the edge.
draw_intervals <- function(at, low, high, place, col = ink["main"], ...) {
  beyond <- 10 * max(abs(graphics::par("usr")))
  ends <- c(rbind(pmax(low, -beyond), pmin(high, beyond), NA))
  graphics::lines(place(rep(at, each = 3), ends), lend = 1, col = col, ...)
}

# One line of keys between the title and the plot, where it can hide no data.
top_legend <- function(legend, ...) {
  # Each key's symbol takes about as much room as four letters.
  needed <- sum(graphics::strwidth(paste0(legend, "mmmm"), "inches"))
  cex <- min(0.85, (graphics::par("pin")[1] + 2 * graphics::par("mai")[4]) / needed)
  widths <- graphics::strwidth(paste0(legend, "m"), cex = cex)
  graphics::legend(
    "bottom", legend = legend, ..., inset = c(0, 0.99), horiz = TRUE, text.width = widths,
    bty = "n", xpd = NA, cex = cex
  )
}
