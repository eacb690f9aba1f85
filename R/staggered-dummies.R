# Adoption given as 0 or 1 in each row.

# The adoption of a 0/1 variable, with the time at which each unit was `last_untreated` before it.
date_dummy <- function(x, panel) {
  x <- as.vector(unclass(x)) != 0
  in_time <- order(panel$time, na.last = NA)
  last_of <- function(rows, otherwise) {
    times <- rep(otherwise, max(panel$unit, na.rm = TRUE))
    replace(times, panel$unit[rows], panel$time[rows])[panel$unit]
  }
  adopted <- last_of(rev(in_time[which(x[in_time])]), Inf)
  last <- last_of(in_time[which((!x & panel$time < adopted)[in_time])], -Inf)
  adopted[which(last == -Inf & adopted < Inf)] <- -Inf
  c(panel, list(adopted = adopted, treated = as.double(x), last_untreated = last))
}

switched_off <- function(adoption, rows) {
  rows[which(adoption$treated[rows] == 0 & adoption$time[rows] >= adoption$adopted[rows])]
}

# With repeals, a row's adoption is the start of the spell of treatment that it is in, or of the
# next one. So each spell is dated with the untreated rows before it, as if it were a unit.
date_spells <- function(adoption) {
  rows <- order(adoption$unit, adoption$time, adoption$treated, na.last = NA)
  starts <- c(TRUE, diff(adoption$unit[rows]) != 0 | diff(adoption$treated[rows]) < 0)
  spells <- list(unit = replace(NA * adoption$unit, rows, cumsum(starts)), time = adoption$time)
  spells$time[is.na(spells$unit)] <- NA
  dated <- date_dummy(adoption$treated, spells)[c("adopted", "last_untreated")]
  c(replace(adoption, names(dated), dated), list(has_repeals = TRUE))
}

check_repeals <- function(adoption, term, off) {
  if (!term$impute || term$compare == "never") {
    off <- off[order(adoption$unit[off], adoption$time[off])]
    problem <- sprintf(
      "`%s` switches off in %s: %s is untreated again in %s.", term$name,
      count_units(adoption, off), unit_at(adoption, off), period_at(adoption, adoption$time[off])
    )
    refuse("adoption", problem, paste(
      "A policy that is repealed needs `impute = TRUE` and `compare = \"not_yet\"`. Or leave out",
      "such rows by `subset`; or give each unit's first adoption, for the effect of ever adopting."
    ))
  }
}

# In repeated cross-sections, all of a unit's rows in a period must have the same policy.
check_set_by_unit <- function(x, name, panel, rows) {
  cell <- complex(real = panel$unit[rows], imaginary = panel$time[rows])
  on <- .subset(x, rows) == 1
  mixed <- rows[which(!on)][cell[which(!on)] %in% cell[which(on)]]
  if (length(mixed)) {
    where <- paste(unit_at(panel, mixed), "in", period_at(panel, panel$time[mixed]))
    refuse(
      "adoption", sprintf("`%s` must be set by the unit, but is both 0 and 1 for %s.", name, where),
      "Give `index` a unit whose rows all adopt together, such as each state's eligible group."
    )
  }
}

read_adoption_dummy <- function(x, term, panel, rows) {
  name <- term$name
  if (length(panel$timeline$repeated)) check_set_by_unit(x, name, panel, rows)
  adoption <- date_dummy(x, panel)
  off <- switched_off(adoption, rows)
  if (length(off)) {
    check_repeals(adoption, term, off)
    adoption <- date_spells(adoption)
  }
  hidden <- rows[which((is.finite(adoption$adopted) &
                          adoption$adopted - adoption$last_untreated > 1)[rows])]
  if (length(hidden)) {
    note("adoption_unobserved", sprintf(
      paste(
        "missing rows hide when %s adopted: %s is untreated in %s and next seen in %s, which is",
        "taken as its adoption. If you know the dates, give `staggered()` those."
      ),
      count_units(panel, hidden), unit_at(panel, hidden),
      period_at(panel, adoption$last_untreated[hidden]), period_at(panel, adoption$adopted[hidden])
    ))
  }
  unknown <- rows[!panel$unit[rows] %in% panel$unit[!is.na(x)]]
  if (length(unknown)) {
    note("adoption_missing", sprintf(
      "`%s` is always missing in %s, such as %s. If they are never treated, make it 0 there.",
      name, count_units(panel, unknown), unit_at(panel, unknown)
    ))
  }
  adoption
}
