# Reads the variables behind a term set, each as numbers or as a factor, one value per row of the
# table. Numeric columns are passed on as they are, so that nothing is copied.

# A variable that cannot be used is recorded among the table's faults, for `refuse_faults()`.
read_variables <- function(set, table) {
  labels <- unique(as.character(unlist(set$terms)))
  if (!length(labels)) {
    return(list())
  }
  attempt <- function(code, label) or_fault(code, label, set, table)
  values <- fetch_variables(set, labels, table, attempt)
  plain <- !lengths(lapply(values, attributes)) & vapply(values, is.numeric, TRUE)
  calls <- match(labels[!plain], names(set$calls))
  read <- function(x, label, k) {
    attempt(read_variable(x, label, if (!is.na(k)) set$calls[[k]], set), label)
  }
  values[!plain] <- Map(read, values[!plain], labels[!plain], calls)
  values
}

read_variable <- function(x, label, call, set) {
  if (!is.null(attr(x, "indicator"))) {
    return(x)
  }
  # A lag passes a factor on as it came, but `factor()` and its like say that it is meant as one.
  others <- setdiff(all.names(call), c(all.vars(call), names(operators_in(call, set$env)), "-"))
  value <- if (is.factor(x) && length(others)) as_categories(x) else as_variable(x, label)
  # The order of the candidates can break a tie, so it must not follow the locale.
  if (isTRUE(set$candidates) && is.character(x)) {
    value <- factor(value, sort(levels(value), method = "radix"))
  }
  value
}

fetch_variables <- function(set, labels, table, attempt = function(code, label) code) {
  outside <- !is.null(set$env) & !labels %in% names(table$columns)
  computed <- outside | labels %in% names(set$calls)
  if (!any(computed)) {
    return(find_columns(table, labels, set$arg))
  }
  values <- stats::setNames(vector("list", length(labels)), labels)
  values[!computed] <- find_columns(table, labels[!computed], set$arg)
  labels <- labels[computed]
  exprs <- as.list(set$calls)[match(labels, names(set$calls))]
  exprs <- Map(function(call, label) call %||% as.name(label), exprs, labels)
  fetch <- function(expr, label, own) attempt(fetch_computed(expr, label, set, own), label)
  values[computed] <- Map(fetch, exprs, labels, narrow_table(table, exprs, set$arg))
  values
}

# A table for each expression, with only its columns: a search of all would take quadratic time.
narrow_table <- function(table, exprs, arg) {
  mentioned <- lapply(exprs, all.vars)
  columns <- find_columns(table, intersect(unlist(mentioned), names(table$columns)), arg)
  owner <- factor(rep(seq_along(exprs), lengths(mentioned)), seq_along(exprs))
  lapply(split(match(unlist(mentioned), names(columns), 0), owner), function(at) {
    replace(table, "columns", list(columns[at]))
  })
}

fetch_computed <- function(expr, label, set, table) {
  value <- evaluate(expr, set$env, table, set$arg)
  if (!is.null(attr(value, "tsp"))) refuse_series(expr)
  check_height(value, label, table)
}

as_variable <- function(x, label) {
  x <- without_foreign_class(x, label)
  if (is.character(x) || is.factor(x)) {
    check_not_numbers(x, label)
    if (is.null(dim(x))) {
      return(as_categories(x))
    }
  }
  if (!typeof(x) %in% c("double", "integer", "logical") || length(dim(x)) > 2) {
    refuse(
      c("type", "column"),
      sprintf("`%s` has type %s, and not numbers, logicals, dates or text.", label, typeof(x))
    )
  }
  x
}

# A plain factor in which blank text is missing.
as_categories <- function(x) {
  text <- valid_text(x)
  levels <- if (is.factor(x)) unique(valid_text(levels(x))) else sort(unique(text))
  x <- factor(text, levels[!is_blank(levels)])
  # `factor()` writes out the rounding error of computed numbers.
  long <- any(grepl("\\.\\d*(0{8}|9{8})|e-1\\d$", levels(x)))
  numbers <- if (long) suppressWarnings(as.double(levels(x)))
  if (long && !anyNA(numbers)) levels(x) <- as.character(without_rounding_error(numbers))
  x
}

valid_text <- function(x) {
  x <- enc2utf8(as.character(if (is.factor(x)) levels(x)[unclass(x)] else unclass(x)))
  broken <- !validUTF8(x)
  x[broken] <- iconv(x[broken], "UTF-8", "UTF-8", sub = "byte")
  x
}

trimmed <- function(text) trimws(text, whitespace = "[\\h\\v]")

is_blank <- function(text) is.na(text) | !nzchar(trimmed(text))
