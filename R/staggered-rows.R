# The sample of a staggered fit, and the cohorts that the core is told of.

# The `layout` of the rows that can be compared, with the counts of those that are `uncompared`. The
# singletons that `lay_out()` drops may have been a period's only comparison, so this repeats.
lay_out_cohorts <- function(adoption, term, rows, lay_out) {
  if (is.null(term)) {
    return(list(layout = lay_out(rows)))
  }
  lost <- c(always_treated = 0L, no_comparison = 0L, no_reference = 0L)
  layout <- NULL
  repeat {
    out <- find_uncompared(adoption, term$compare, rows)
    if (is.null(out) && identical(rows, layout$rows)) {
      return(list(layout = layout, uncompared = lost))
    }
    if (is.null(out)) {
      layout <- lay_out(rows)
      rows <- layout$rows
      next
    }
    if (!any(adoption$treated[setdiff(rows, out$rows)] == 1)) {
      problem <- "By `%s` no treated row has a comparison: %s."
      refuse(c("adoption", "size"), sprintf(problem, term$name, out$cause), out$advice)
    }
    dropped <- sprintf("%s, so %s were dropped.", out$cause, counted(length(out$rows), "row"))
    note_housekeeping(
      paste0("rows_", out$kind),
      paste(c(sub(" 1 row were", " 1 row was", dropped), out$consequence), collapse = " "),
      "dropped", sprintf("%s (%s)", counted(length(out$rows), "row"), out$cause)
    )
    lost[[out$kind]] <- lost[[out$kind]] + length(out$rows)
    rows <- setdiff(rows, out$rows)
  }
}

# Who adopts after the sample's last period is never treated in it.
adopted_among <- function(adoption, rows) {
  adopted <- adoption$adopted[rows]
  replace(adopted, adopted > max(adoption$time[rows]), Inf)
}

# The first `rows` that cannot be compared, with their `kind` and the `cause`; or NULL.
find_uncompared <- function(adoption, compare, rows) {
  time <- adoption$time[rows]
  unit <- adoption$unit[rows]
  adopted <- adopted_among(adoption, rows)
  untreated <- time < adopted
  found <- function(kind, out, cause, advice, consequence = NULL) {
    list(kind = kind, rows = rows[out], cause = cause, advice = advice, consequence = consequence)
  }
  labels <- function(times) listed(adoption$labels[as.character(sort(unique(times)))])
  if (all(untreated)) {
    cause <- "no unit is treated in the sample"
    return(found("no_comparison", TRUE, cause, "Check `subset`, and the rows that were dropped."))
  }
  out <- !unit %in% unit[untreated]
  if (any(out)) {
    who <- unit_at(adoption, rows[out])
    several <- sprintf("%s, such as %s, are", count_units(adoption, rows[out]), who)
    cause <- if (length(unique(unit[out])) > 1) several else paste(who, "is")
    return(found(
      "always_treated", out, paste(cause, "treated throughout"),
      "Give a 0/1 column that is 0 before each unit adopts, or each unit's period of adoption."
    ))
  }
  if (all(is.finite(adopted))) {
    last <- labels(max(adopted))
    return(found(
      "no_comparison", time >= max(adopted), sprintf("every unit is treated from %s on", last),
      "Some units must adopt later than others, or never.",
      sprintf("The cohort of %s stands in for the never treated.", last)
    ))
  }
  never <- compare == "never"
  out <- !time %in% time[if (never) adopted == Inf else untreated]
  if (any(out)) {
    kind <- if (never) "never-treated" else "untreated"
    return(found(
      "no_comparison", out, sprintf("no %s unit is seen in %s", kind, labels(time[out])),
      "Treated units are compared with others in the same period."
    ))
  }
  out <- never & is.finite(adopted) & !adopted %in% adopted[time == adopted - 1]
  if (any(out)) {
    cause <- "the adopters of %s have no row in the period before, which is their reference"
    advice <- "`compare = \"not_yet\"` needs no reference period."
    periods <- place_rows(adoption$timeline)$periods
    spacing <- if (!has_neighbours(periods)) numbering_advice
    found(
      "no_reference", out, sprintf(cause, labels(adopted[out])),
      paste(c(advice, spacing), collapse = " "), advice
    )
  }
}

# The `time` of each of the layout's periods, when each of its units `adopted`, and the cohorts'
# `labels`.
cohorts_of <- function(adoption, layout) {
  rows <- layout$rows
  first <- function(part) match(seq_along(part$labels), part$codes)
  adopted <- adopted_among(adoption, rows)
  throughout <- !layout$unit$codes %in% layout$unit$codes[adoption$time[rows] < adopted]
  adopted <- replace(adopted, throughout, -Inf)[first(layout$unit)]
  list(
    time = adoption$time[rows[first(layout$period)]], adopted = adopted,
    labels = adoption$labels[as.character(sort(unique(adopted[is.finite(adopted)])))]
  )
}

# The cohorts of an ordinary fit, if its one treatment is adopted at several dates and kept.
find_adopters <- function(adoption, parts, layout) {
  alone <- length(parts$treatments$names) == 1 && !length(parts$instruments$names)
  if (alone && isTRUE(adoption$is_treatment)) {
    cohorts <- cohorts_of(adoption, layout)
    if (length(cohorts$labels) > 1) cohorts
  }
}
