# Finds the rows of a staggered fit that have nothing to be compared with.

# Rows to drop: the `kind` of loss, its `cause`, the `advice` if no treated row is then left, and
# any `consequence`. NULL if there are none.
uncompared <- function(rows, kind, cause, advice = NULL, consequence = NULL) {
  if (length(rows)) {
    list(rows = rows, kind = kind, cause = cause, advice = advice, consequence = consequence)
  }
}

# The first of these `rows` that cannot be compared, for want of an untreated row of their unit.
find_always_treated <- function(adoption, term, rows) {
  unit <- adoption$unit[rows]
  adopted <- adopted_among(adoption, rows)
  untreated <- adoption$time[rows] < adopted
  if (all(untreated)) {
    advice <- "Check `subset`, and the rows that were dropped."
    return(uncompared(rows, "no_comparison", "no unit is treated in the sample", advice))
  }
  out <- rows[!unit %in% unit[untreated]]
  if (length(out)) {
    who <- unit_at(adoption, out)
    several <- sprintf("%s, such as %s, are", count_units(adoption, out), who)
    cause <- if (length(unique(adoption$unit[out])) > 1) several else paste(who, "is")
    return(uncompared(
      out, "always_treated", paste(cause, treated_words(term), "throughout"),
      "Give a 0/1 column that is 0 before each unit adopts, or each unit's period of adoption."
    ))
  }
  out <- rows[adopted == -Inf & term$by %in% c("event", "cohort", "cell")]
  uncompared(
    out, "always_treated", paste("the first adoption has no date in", count_units(adoption, out)),
    "`by = \"all\"` needs no dates."
  )
}

treated_words <- function(term) paste0("treated", if (term$anticipation > 0) ", or about to be,")

# The same for want of a comparison in their period, or of a reference period.
find_uncompared <- function(adoption, term, rows) {
  time <- adoption$time[rows]
  adopted <- adopted_among(adoption, rows)
  labels <- function(times) listed(adoption$labels[as.character(sort(unique(times)))])
  cohorts <- function(times) listed(cohort_labels(times, adoption, term))
  if (all(is.finite(adopted))) {
    out <- time >= max(adopted)
    return(uncompared(
      rows[out], "no_comparison",
      sprintf("every unit is %s from %s on", treated_words(term), labels(min(time[out]))),
      "Some units must adopt later than others, or never.",
      sprintf("The cohort of %s stands in for the never treated.", cohorts(max(adopted)))
    ))
  }
  never <- term$compare == "never"
  out <- !time %in% time[if (never) adopted == Inf else time < adopted]
  if (any(out)) {
    kind <- if (never) "never-treated" else "untreated"
    return(uncompared(
      rows[out], "no_comparison", sprintf("no %s unit is seen in %s", kind, labels(time[out])),
      "Treated units are compared with others in the same period."
    ))
  }
  out <- never & is.finite(adopted) & !adopted %in% adopted[is_reference(time, adopted)]
  cause <- "the adopters of %s have no row in the period before, which is their reference"
  advice <- "`compare = \"not_yet\"` needs no reference period."
  uncompared(rows[out], "no_reference", sprintf(cause, cohorts(adopted[out])), advice, advice)
}

# The same for want of a comparison in their group of a further fixed effect.
find_unmatched <- function(adoption, term, layout) {
  rows <- layout$rows
  in_cell <- is_in_cell(adoption$time[rows], adopted_among(adoption, rows), term$compare)
  for (effect in Filter(function(effect) is.null(effect$slope), layout$absorb)) {
    out <- in_cell & !effect$codes %in% effect$codes[!in_cell]
    if (any(out)) {
      cause <- sprintf("some groups of `%s` have no untreated row to compare with", effect$name)
      return(uncompared(rows[out], "unmatched", cause))
    }
  }
}
