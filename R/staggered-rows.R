# The sample of a staggered fit, and the cohorts that the core is told of.

# The `layout` of the rows that can be compared, with the counts of those that are `uncompared`. The
# singletons that `lay_out()` drops may have been a period's only comparison, so this repeats. The
# core may have found further rows to be `unimputable`.
lay_out_cohorts <- function(adoption, term, rows, unimputable, lay_out) {
  if (is.null(term)) {
    return(list(layout = lay_out(rows)))
  }
  lost <- c(always_treated = 0L, no_comparison = 0L, no_reference = 0L)
  layout <- NULL
  repeat {
    out <- find_always_treated(adoption, term, rows) %||% find_uncompared(adoption, term, rows)
    if (is.null(out) && !identical(rows, layout$rows)) {
      layout <- lay_out(rows)
      rows <- layout$rows
      next
    }
    out <- out %||% find_unmatched(adoption, term, layout) %||% uncompared(
      intersect(rows, unimputable), "unmatched", "the untreated rows cannot impute all the others"
    )
    if (is.null(out)) {
      return(list(layout = layout, uncompared = lost))
    }
    rows <- setdiff(rows, out$rows)
    if (!any(adoption$treated[rows] == 1)) {
      problem <- "By `%s` no treated row has a comparison: %s."
      refuse(c("adoption", "size"), sprintf(problem, term$name, out$cause), out$advice)
    }
    note_uncompared(out, adoption, term)
    kind <- if (out$kind == "unmatched") "no_comparison" else out$kind
    lost[[kind]] <- lost[[kind]] + length(out$rows)
  }
}

# Unmatched rows are a loss that users do not expect, and it changes which effects are averaged.
note_uncompared <- function(out, adoption, term) {
  count <- length(out$rows)
  adopted <- adoption$adopted[out$rows[adoption$treated[out$rows] == 1]]
  cohorts <- cohort_labels(adopted, adoption, term)
  text <- paste(collapse = " ", c(
    sprintf("%s, so %s dropped.", out$cause, counted(count, "row was", "rows were")),
    if (length(cohorts)) sprintf("The treated among them adopted in %s.", listed(cohorts, 12)),
    out$consequence
  ))
  if (out$kind == "unmatched") {
    note("treated_rows_dropped", text)
  } else {
    object <- sprintf("%s (%s)", counted(count, "row"), out$cause)
    note_housekeeping(paste0("rows_", out$kind), text, "dropped", object)
  }
}

# The dates of adoption, named by the distinct times `adopted`, which allow for anticipation.
cohort_labels <- function(adopted, adoption, term) {
  times <- sort(unique(adopted[is.finite(adopted)]))
  stats::setNames(adoption$labels[as.character(times + (term$anticipation %||% 0))], times)
}

# Whether each row is in its cohort's last period before adoption, among these times.
is_reference <- function(time, adopted) {
  times <- sort(unique(time))
  is.finite(adopted) & time == c(-Inf, times)[1 + findInterval(adopted, times, left.open = TRUE)]
}

# Whether each row has the dummy of a cell, and so is no comparison.
is_in_cell <- function(time, adopted, compare) {
  time >= adopted | compare == "never" & is.finite(adopted) & !is_reference(time, adopted)
}

# Who adopts after the sample's last period is never treated in it.
adopted_among <- function(adoption, rows) {
  adopted <- adoption$adopted[rows]
  replace(adopted, adopted > max(adoption$time[rows]), Inf)
}

# The `time` of each of the layout's periods, when the unit of each row `adopted`, and the cohorts'
# `labels`.
cohorts_of <- function(adoption, layout, term = NULL) {
  time <- adoption$time[layout$rows]
  adopted <- adopted_among(adoption, layout$rows)
  is_seen_untreated <- layout$unit$codes %in% layout$unit$codes[time < adopted]
  list(
    time = time[match(seq_along(layout$period$labels), layout$period$codes)], adopted = adopted,
    labels = cohort_labels(adopted[is_seen_untreated], adoption, term)
  )
}

# What the core and the methods need to know of a staggered fit's rows.
staggered_inputs <- function(adoption, term, layout) {
  cohorts <- cohorts_of(adoption, layout, term)
  # A spell that began before the unit was first seen, and was repealed, counts from the start.
  cohorts$adopted <- pmax(cohorts$adopted, min(cohorts$time))
  subgroup <- adoption$subgroup
  c(term[staggered_options], cohorts, list(
    step = adoption$step, has_repeals = isTRUE(adoption$has_repeals),
    event = adoption$event[layout$rows],
    subgroup = if (length(subgroup)) encode(subgroup$values, subgroup$name, layout$rows)
  ))
}

# The cohorts of an ordinary fit, if its one treatment is adopted at several dates and kept.
find_adopters <- function(adoption, parts, layout) {
  alone <- length(parts$treatments$names) == 1 && !length(parts$instruments$names)
  if (alone && isTRUE(adoption$is_treatment)) cohorts_of(adoption, layout)
}

# The result of `fit(unimputable)`, once those are all the rows that the core cannot impute.
without_unimputable <- function(fit, rows = NULL) {
  tryCatch(fit(rows), factorlasso_error_not_imputable = function(failure) {
    without_unimputable(fit, c(rows, failure$rows))
  })
}

refuse_unimputable <- function(rows) {
  problem <- "The untreated rows do not determine the untreated outcome of %s."
  class <- c("factorlasso_error_not_imputable", "factorlasso_error")
  rlang::abort(sprintf(problem, row_list(rows)), class, rows = rows, call = users_call())
}
