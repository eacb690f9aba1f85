# `plot(fit, "effects")`: a panel for each event study, and one for all other treatments.

plot_effects <- function(fit, parm, ..., level = 0.95, type = "asymptotic", joint = TRUE) {
  level <- check_probability(level, "level")
  type <- check_choice(type, "type", test_types)
  tests <- effect_intervals(fit, parm, level, type, check_flag(joint, "joint"))
  if (!any(is.finite(tests$estimate))) refuse("plot", "There is no estimate to plot.")
  if (type != "asymptotic") caution_few_replicates(fit$bootstrap$reps, level)
  levels <- fit$inputs$treatments$levels
  panels <- effect_panels(tests, levels, names(fit$coefficients))
  if (length(panels) > 1 && all(graphics::par("mfrow") == 1)) {
    local_par(mfrow = rev(grDevices::n2mfrow(length(panels))), mar = c(4.1, 4.1, 4.1, 1.1))
  }
  pointwise <- paste(percent(level), if (type == "asymptotic") "interval" else type)
  labels <- list(
    effect = paste("Effect on", fit$inputs$outcome$names),
    intervals = c(pointwise, if (joint && length(parm) > 1) "Simultaneous"),
    caption = comparison_caption(fit)
  )
  for (k in seq_along(panels)) {
    if (is.null(attr(panels[[k]], "axis"))) {
      plot_forest(panels[[k]], labels, levels, ...)
    } else {
      labels$title <- if (length(panels) > 1) names(panels)[k] else "Event study"
      plot_events(panels[[k]], c(adoption_labels(fit), labels), ...)
    }
  }
  list2DF(c(do.call(rbind, unname(panels))))
}

comparison_caption <- function(fit) {
  if (fit$settings$staggered) paste("Comparison:", describe_comparison(fit))
}

is_event_study <- function(fit) {
  levels <- fit$inputs$treatments$levels
  if (fit$settings$staggered) {
    fit$inputs$adoption$by == "event"
  } else {
    sum(levels$is_i & is.finite(levels$value)) > 2
  }
}

# A staggered fit knows what its axis means, and where on it `adoption` falls.
adoption_labels <- function(fit) {
  adoption <- fit$inputs$adoption
  switch(adoption$by %||% "none",
    event = list(axis = "Periods since adoption", adoption = -0.5, pooled = adoption$window),
    cohort = list(axis = "Period of adoption", title = "Effects by cohort"),
    period = list(title = "Effects by period")
  )
}

effect_intervals <- function(fit, parm, level, type, joint) {
  tests <- list2DF(test_effects(fit, type, level, FALSE, parm))
  wider <- if (joint) test_effects(fit, type, level, TRUE, parm)[c("conf.low", "conf.high")]
  tests[c("joint.low", "joint.high")] <- wider %||% NA_real_
  tests$df <- unname(fit$df[parm])
  cbind(tests, variable = NA_character_, level = NA_character_, value = NA_real_, reference = FALSE)
}

# The points of each panel. An event study's have the title of their `axis`.
effect_panels <- function(tests, levels, estimated) {
  terms <- if (length(levels)) split(levels, factor(levels$term, unique(levels$term)))
  one_to_a_level <- function(own) all(own$is_i) && !anyDuplicated(own$level)
  indicators <- Filter(function(own) one_to_a_level(own) && any(own$column %in% tests$term), terms)
  # Some levels were estimated and not asked for, and others were dropped from the fit.
  points <- lapply(indicators, function(own) {
    level_points(tests, own[!own$column %in% setdiff(estimated, tests$term), ])
  })
  timed <- vapply(points, function(own) !anyNA(own$value[!own$reference]), TRUE)
  plain <- tests[!tests$term %in% unlist(lapply(indicators, `[[`, "column")), ]
  others <- do.call(rbind, c(list(plain), unname(points[!timed])))
  c(lapply(points[timed], event_points), if (nrow(others)) list(others))
}

level_points <- function(tests, levels) {
  points <- tests[match(levels$column, tests$term), ]
  described <- c("variable", "level", "value", "reference")
  points[described] <- levels[described]
  points$term <- levels$column
  points$term[levels$reference] <- paste0(levels$variable, "::", levels$level)[levels$reference]
  points[levels$reference, c("estimate", interval_ends)] <- 0
  points
}

interval_ends <- c("conf.low", "conf.high", "joint.low", "joint.high")

# A reference far from every other level codes the never treated, and is no point in time.
event_points <- function(points) {
  points <- points[order(points$value), ]
  times <- points$value[!points$reference & is.finite(points$value)]
  distance <- vapply(points$value, function(value) min(abs(value - times), Inf), 0)
  far <- points$reference & (is.na(distance) | distance > wide_gap(points$value))
  axis <- points$variable[1]
  if (any(far)) {
    references <- if (sum(points$reference) > 1) "references" else "reference"
    axis <- sprintf("%s (%s: %s)", axis, references, listed(points$level[points$reference]))
  }
  structure(points[!far, ], axis = axis)
}

usual_step <- function(values) {
  steps <- diff(values[is.finite(values)])
  if (length(steps)) stats::quantile(steps, 0.5, names = FALSE, type = 1) else 1
}

# A distance that would take up most of the axis.
wide_gap <- function(values) usual_step(values) * max(10, length(values))

plot_events <- function(points, labels, ...) {
  step <- usual_step(points$value)
  broken <- diff(points$value) > wide_gap(points$value)
  at <- cumsum(c(0, ifelse(broken, 2 * step, diff(points$value))))
  middle <- which.min(abs(points$value - stats::median(points$value[is.finite(points$value)])))
  if (length(middle)) at <- at - at[middle] + points$value[middle]
  draw(plot, list(
    x = range(at) + c(-0.4, 0.4) * step, y = effect_range(points), type = "n", xaxt = "n",
    main = labels$title, xlab = labels$axis %||% attr(points, "axis"), ylab = labels$effect,
    sub = labels$caption
  ), ...)
  ends <- match(labels$pooled, points$value, 0)
  points$level[ends] <- paste0(points$level[ends], "+")
  if (is.null(list(...)$xaxt)) graphics::axis(1, at, points$level)
  graphics::abline(v = labels$adoption, col = ink["muted"], lty = 2)
  graphics::abline(h = 0, col = ink["muted"])
  graphics::abline(v = at[which(broken)] + step, col = ink["muted"], lty = 3)
  draw_effects(points, at, upright, labels$intervals)
}

plot_forest <- function(points, labels, levels, ...) {
  names <- paste0(points$term, ifelse(points$reference, " (reference)", ""))
  shown <- levels$term[levels$column %in% points$term[is.na(points$variable)]]
  bases <- levels[levels$reference & levels$term %in% shown, ]
  bases <- unique(sprintf("%s = %s", bases$variable, bases$level))
  against <- if (length(bases)) sprintf(" (reference: %s)", listed(bases))
  axis <- paste0(labels$effect, against)
  at <- draw_forest(names, effect_range(points), "Effects", axis, ..., caption = labels$caption)
  draw_effects(points, at, across, labels$intervals)
}

# An interval with under two degrees of freedom would dwarf the others, and so runs off the figure.
effect_range <- function(points) {
  shown <- !(points$df < 2 & any(points$df >= 2, na.rm = TRUE)) %in% TRUE
  range(0, points$estimate, points[shown, interval_ends], finite = TRUE)
}

draw_effects <- function(points, at, place, intervals) {
  draw_intervals(at, points$joint.low, points$joint.high, place)
  draw_intervals(at, points$conf.low, points$conf.high, place, lwd = 3.5)
  kind <- ifelse(is.na(points$estimate), "Dropped", "Estimate")
  kind[points$reference] <- "Reference"
  symbols <- c(Estimate = 19, Reference = 21, Dropped = 4)
  colours <- stats::setNames(ink[c("main", "accent", "accent")], names(symbols))
  graphics::points(
    place(at, replace(points$estimate, kind == "Dropped", 0)),
    pch = symbols[kind], col = colours[kind], bg = "white", lwd = 1.5
  )
  marks <- intersect(c("Reference", "Dropped"), kind)
  lines <- seq_along(intervals)
  top_legend(
    c(intervals, marks), lwd = c(c(3.5, 1)[lines], rep(1.5, length(marks))), pt.bg = "white",
    lty = rep(1:0, c(length(lines), length(marks))), pch = c(NA * lines, symbols[marks]),
    col = c(rep(ink["main"], length(lines)), colours[marks]), seg.len = 1.5
  )
}
