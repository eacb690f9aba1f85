# `i()`: a dummy for each level but the references, as in fixest.
#
# Which levels occur is known only once the sample is, so the value is a factor. Its attribute
# `indicator` holds the variable's `name`, the `levels` and their `columns` (NA for a reference),
# what the dummies are multiplied by (`times`), and whether the references are `complete`.

# The function that computes the call `expr`. Inside another call it gives the dummies themselves.
indicator_function <- function(expr, table, nested) {
  usage <- function(f, x, ref, keep, ref2, ..., factor_var, var) NULL
  typed <- as.list(match.call(usage, expr))[-1]
  if (!all(rlang::names2(typed) %in% names(formals(usage)))) {
    refuse(
      "formula", sprintf("`%s` has an argument that `i()` does not take.", label_of(expr)),
      "It takes `f`, `x`, `ref`, `keep` and `ref2`. To pool the end levels, use `pmin()` on `f`."
    )
  }
  names <- vapply(c(typed$f, typed$factor_var, typed[["x"]], typed[["var"]]), label_of, "")
  function(f = factor_var, x = var, ref = NULL, keep = NULL, ref2 = NULL, factor_var, var = NULL) {
    # fixest also takes the reference in second place.
    if (is.null(ref) && length(x) %in% 1:2) {
      ref <- x
      x <- NULL
    }
    value <- indicate(f, x, list(ref = ref, keep = keep, ref2 = ref2), names, table)
    rows <- seq_along(value)
    if (nested) code_dummies(value, code_levels(value, "", rows, TRUE), rows) else value
  }
}

indicate <- function(f, x, chosen, names, table) {
  ref <- chosen[["ref"]]
  if (isTRUE(ref) && !is.logical(f)) ref <- encode_levels(f, names[1], table)$labels[1]
  cells <- encode_levels(f, names[1], table, ref)
  if (!is.null(chosen$keep)) cells$reference <- cells$reference | !is_among(cells, chosen$keep)
  note_units_without_level(cells, table)
  levels <- cells$labels
  if (!is.null(x)) x <- as_variable(check_height(x, names[2], table), names[2])
  if (NCOL(x) > 1) rlang::abort("`i()` multiplies by one variable, not by a matrix.")
  if (is.factor(x)) {
    cells <- cross_levels(cells, encode_levels(x, names[2], table, chosen$ref2))
    levels <- levels[cells$first]
  } else if (!is.null(x)) {
    cells$codes[is.na(x)] <- NA
    cells$columns <- paste0(cells$columns, ":", names[2])
  }
  if (all(cells$reference)) rlang::abort("every level is a reference.")
  times <- if (!is.factor(x) && !is.null(x)) as.double(unclass(x))
  indicator <- list(
    name = names[1], levels = levels, columns = replace(cells$columns, cells$reference, NA),
    times = times, complete = any(cells$reference) || !is.null(times)
  )
  structure(cells$codes, levels = cells$columns, class = "factor", indicator = indicator)
}

# With NA in `ref`, a missing value is one more reference level.
encode_levels <- function(x, name, table, ref = NULL) {
  x <- as_identifier(check_height(x, name, table), name)
  rows <- which(!is.na(x))
  levels <- encode(x, name, rows)
  absent <- if (anyNA(ref) && anyNA(x)) length(levels$labels) + 1L else NA_integer_
  levels$codes <- replace(rep(absent, length(x)), rows, levels$codes)
  levels$reference <- c(is_among(levels, ref[!is.na(ref)]), if (!is.na(absent)) TRUE)
  levels$labels <- c(levels$labels, if (!is.na(absent)) "NA")
  c(levels, list(columns = paste0(name, "::", levels$labels)))
}

# Which levels are among `wanted`, of which each must be a level.
is_among <- function(levels, wanted) {
  at <- match(as.character(wanted), levels$labels)
  if (is.numeric(wanted)) {
    numbers <- suppressWarnings(as.double(levels$labels))
    at <- match(signif(wanted, 12), signif(numbers, 12))
  }
  if (anyNA(at)) {
    refuse(
      "reference",
      sprintf("`i()` names %s, which `%s` never is.", listed(wanted[is.na(at)]), levels$name),
      sprintf("Its values are %s.", listed(levels$labels, 12))
    )
  }
  seq_along(levels$labels) %in% at
}

cross_levels <- function(a, b) {
  cells <- cell_numbers(a, b)
  seen <- sort(unique(cells))
  row <- match(seen, cells)
  first <- a$codes[row]
  list(
    codes = match(cells, seen), first = first,
    columns = paste0(a$columns[first], ":", b$columns[b$codes[row]]),
    reference = a$reference[first] | b$reference[b$codes[row]]
  )
}

# Event time is usually missing for the never-treated, who are the very units to compare with.
note_units_without_level <- function(levels, table) {
  unit <- table$timeline$index[[1]]
  lost <- setdiff(unit[is.na(levels$codes)], c(unit[!is.na(levels$codes)], unit[is.na(unit)]))
  if (length(lost)) {
    note(sprintf(
      "`%s` is always missing in %s, which `i()` thus leaves out. %s",
      levels$name, counted(length(lost), "unit"),
      "If they are never treated, add NA to the references, as in `ref = c(-1, NA)`."
    ))
  }
}
