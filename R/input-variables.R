# Reads the variables behind a term set, each as numbers or as a factor, one value per row of the
# table. Numeric columns are passed on as they are, so that nothing is copied.

read_variables <- function(set, table) {
  labels <- unique(as.character(unlist(set$terms)))
  values <- fetch_variables(set, labels, table)
  plain <- vapply(values, function(x) is.numeric(x) && is.null(attributes(x)), TRUE)
  for (k in which(!plain)) {
    deliberate <- is.factor(values[[k]]) && labels[k] %in% names(set$calls)
    x <- values[[k]]
    values[[k]] <- if (deliberate) as_categories(x) else as_variable(x, labels[k])
  }
  values
}

fetch_variables <- function(set, labels, table) {
  outside <- !is.null(set$env) & !labels %in% names(table$columns)
  computed <- outside | labels %in% names(set$calls)
  values <- stats::setNames(vector("list", length(labels)), labels)
  values[!computed] <- find_columns(table, labels[!computed], set$arg)
  for (label in labels[computed]) {
    value <- evaluate(set$calls[[label]] %||% as.name(label), set$env, table, set$arg)
    if (stats::is.ts(value) || !is.null(attr(value, "tsp"))) {
      refuse(
        "column", sprintf("`%s` is a time series: `stats::lag()` does not shift rows.", label),
        "Compute lags beforehand, or pass a plm `pdata.frame` as `data`."
      )
    }
    values[[label]] <- check_height(value, label, table)
  }
  values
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
      "column", sprintf("`%s` has type %s, which cannot be used as a variable.", label, typeof(x)),
      "Use numbers, logicals, dates, text or a factor."
    )
  }
  x
}

# Converts the classes whose stored values are not what they mean.
without_foreign_class <- function(x, label) {
  if (inherits(x, "integer64")) {
    bit64_for(label)
    suppressWarnings(as.double(x))
  } else if (inherits(x, "haven_labelled_spss")) {
    range <- attr(x, "na_range") %||% c(NA, NA)
    values <- as.vector(unclass(x))
    declared_missing <- values %in% attr(x, "na_values") | values >= range[1] & values <= range[2]
    replace(values, which(declared_missing), NA)
  } else if (inherits(x, "POSIXlt")) {
    as.POSIXct(x)
  } else {
    x
  }
}

# The numbers behind a factor's labels, if they all are numbers, as a pdata.frame's years are.
numbers_behind <- function(x) {
  numbers <- suppressWarnings(as.double(levels(x)))
  if (is.factor(x) && !anyNA(numbers)) numbers[unclass(x)] else x
}

bit64_for <- function(label) {
  if (!requireNamespace("bit64", quietly = TRUE)) {
    refuse("column", sprintf("`%s` holds 64-bit integers.", label), "Install the bit64 package.")
  }
}

# A plain factor in which blank text is missing.
as_categories <- function(x) {
  text <- valid_text(x)
  levels <- if (is.factor(x)) unique(valid_text(levels(x))) else sort(unique(text))
  factor(text, levels[!is_blank(levels)])
}

valid_text <- function(x) {
  x <- enc2utf8(as.character(if (is.factor(x)) levels(x)[unclass(x)] else unclass(x)))
  broken <- !validUTF8(x)
  x[broken] <- iconv(x[broken], "UTF-8", "UTF-8", sub = "byte")
  x
}

is_blank <- function(text) is.na(text) | !nzchar(trimws(text, whitespace = "[\\h\\v]"))
