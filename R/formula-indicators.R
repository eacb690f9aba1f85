# `i()`: a dummy for each level but the references, as in fixest.
#
# Which levels occur is known only once the sample is, so the value is a factor. Its attribute
# `indicator` holds the variable's `name`, the `levels` and their `columns` (NA for a reference),
# what the dummies are multiplied by (`times`), and whether the references are `complete`.

# The function that computes the call `expr`. Inside another call it gives the dummies themselves.
indicator_function <- function(expr, table, nested) {
  usage <- function(f, x, ref, keep, ref2, ..., bin, keep2, bin2, factor_var, var) NULL
  advice <- "It takes `f`, `x`, `ref`, `keep` and `bin`, and for `x` `ref2`, `keep2` and `bin2`."
  typed <- typed_arguments(expr, usage, NULL, advice)
  names <- unname(vapply(unlist(typed[c("f", "factor_var", "x", "var")]), label_of, ""))
  function(f = factor_var, x = var, ref = NULL, keep = NULL, ref2 = NULL, bin = NULL, keep2 = NULL,
           bin2 = NULL, factor_var, var = NULL) {
    # fixest also takes the reference in second place, and `.()` for `list()`.
    if (is.null(ref) && length(x) %in% 1:2) {
      ref <- x
      x <- NULL
    }
    bins <- eval(substitute(list(bin, bin2)), list(. = list), parent.frame())
    chosen <- Map(list, ref = list(ref, ref2), keep = list(keep, keep2), bin = bins)
    value <- indicate(f, x, chosen, names, table)
    rows <- seq_along(value)
    if (nested) code_dummies(value, code_levels(value, "", rows, TRUE), rows) else value
  }
}

# `chosen` holds the `ref`, `keep` and `bin` of `f`, and then of `x`.
indicate <- function(f, x, chosen, names, table) {
  x <- read_multiplier(x, names[2], table, chosen[[2]])
  # With two factors, `ref = TRUE` is their first pair of levels.
  first_pair <- is.factor(x) && isTRUE(chosen[[1]]$ref) && !is.logical(f)
  if (first_pair) chosen[[1]]$ref <- NULL
  cells <- encode_levels(f, names[1], table, chosen[[1]])
  note_units_without_level(cells, table)
  levels <- cells$labels
  if (is.factor(x)) {
    cells <- cross_levels(cells, encode_levels(x, names[2], table, chosen[[2]]))
    cells$reference[1] <- cells$reference[1] || first_pair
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

read_multiplier <- function(x, name, table, chosen) {
  if (!is.null(x)) x <- as_variable(check_height(x, name, table), name)
  if (NCOL(x) > 1) rlang::abort("`i()` multiplies by one variable, not by a matrix.")
  if (!is.factor(x) && any(lengths(chosen))) {
    rlang::abort("`ref2`, `keep2` and `bin2` need a second variable that is a factor.")
  }
  x
}

# With NA in `ref`, a missing value is one more reference level.
encode_levels <- function(x, name, table, chosen) {
  x <- as_identifier(check_height(x, name, table), name)
  rows <- which(!is.na(x))
  levels <- encode(x, name, rows)
  if (inherits(x, c("yearmon", "yearqtr"))) levels$shown <- format(sort(unique(x[rows])))
  if (length(chosen$bin)) levels <- bin_levels(levels, chosen$bin)
  if (isTRUE(chosen$ref) && is.logical(x)) {
    note("reference", sprintf("the reference of `%s` is TRUE, where fixest takes FALSE.", name))
  }
  ref <- if (isTRUE(chosen$ref) && !is.logical(x)) levels$labels[1] else chosen$ref
  levels$reference <- is_among(levels, ref[!is.na(ref)])
  if (!is.null(chosen$keep)) {
    levels$reference <- levels$reference | !is_among(levels, chosen$keep, range = TRUE)
  }
  absent <- if (anyNA(ref) && anyNA(x)) length(levels$labels) + 1L else NA_integer_
  levels$codes <- replace(rep(absent, length(x)), rows, levels$codes)
  levels$reference <- c(levels$reference, if (!is.na(absent)) TRUE)
  levels$labels <- c(levels$labels, if (!is.na(absent)) "NA")
  c(levels, list(columns = paste0(name, "::", levels$labels)))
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
    note("units_without_level", sprintf(
      "`%s` is always missing in %s, which `i()` thus leaves out. %s",
      levels$name, counted(length(lost), "unit"),
      "If they are never treated, add NA to the references, as in `ref = c(-1, NA)`."
    ))
  }
}
