# Which levels `i()` names, and which of them it pools.

# Where each of `wanted` is among the levels. Numbers match whatever their class and last digits.
match_levels <- function(wanted, levels) {
  if (is_plain_number(wanted) && is.numeric(unclass(wanted))) {
    numbers <- suppressWarnings(as.double(levels$labels))
    return(match(signif(as.double(unclass(wanted)), 12), signif(numbers, 12)))
  }
  wanted <- as.character(wanted)
  pmin(match(wanted, levels$labels), match(wanted, levels$shown), na.rm = TRUE)
}

# Which levels are among `wanted`. Each must be a level, but a `range` may reach beyond them.
is_among <- function(levels, wanted, range = FALSE) {
  at <- match_levels(wanted, levels)
  if (anyNA(at) && !(range && !is.character(wanted) && !all(is.na(at)))) {
    refuse(
      "reference",
      sprintf(
        "`i()` names %s, which `%s` never is.", listed(as.character(wanted[is.na(at)])), levels$name
      ),
      sprintf("Its values are %s.", listed(levels$shown %||% levels$labels, 12))
    )
  }
  seq_along(levels$labels) %in% at
}

# `bin` is a vector of levels to pool, or a formula in `x` that picks them, or a list of these under
# their new labels; or "bin::5", for every five numbers. A bin with no label takes that of the
# first value given. As in fixest, sorted levels are sorted again if their labels are of one type.
bin_levels <- function(levels, bin) {
  old <- levels$labels
  values <- utils::type.convert(old, as.is = TRUE)
  if (is_string(bin) && grepl("^bin::[1-9]\\d*$", bin) && is.numeric(values)) {
    bin <- unname(split(values, values %/% as.double(substring(bin, 6))))
  }
  if (!is.list(bin)) bin <- list(bin)
  new <- old
  taken <- logical(length(old))
  for (k in seq_along(bin)) {
    members <- bin_members(bin[[k]], levels, values)
    chosen <- seq_along(old) %in% members
    if (any(taken & chosen)) {
      refuse("formula", sprintf("`bin` puts %s in two bins.", listed(old[taken & chosen])))
    }
    taken <- taken | chosen
    name <- rlang::names2(bin)[k]
    new[chosen] <- if (nzchar(name)) name else old[members[1]]
  }
  labels <- unique(new)
  keys <- utils::type.convert(labels, as.is = TRUE)
  sorts <- all(is.numeric(keys) == is.numeric(values), !is.unsorted(values))
  if (sorts) labels <- labels[order(keys)]
  list(name = levels$name, codes = match(new, labels)[levels$codes], labels = labels)
}

# Where a bin's members are among the levels, in the order given.
bin_members <- function(members, levels, values) {
  if (rlang::is_formula(members, lhs = FALSE)) {
    members <- levels$labels[which(eval(members[[2]], list(x = values), environment(members)))]
  }
  if (is.character(members) && any(grepl("^(@|!*bin::|cut::)", setdiff(members, levels$labels)))) {
    refuse(
      "formula", sprintf("`bin` cannot take %s.", quoted(members[1])),
      "List each bin's values, as in `bin = list(\"-3\" = -9:-3, \"4\" = ~ x >= 4)`."
    )
  }
  intersect(match_levels(members, levels), which(is_among(levels, members, range = TRUE)))
}
