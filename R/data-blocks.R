# Turns terms into the numeric blocks that the core reads. A numeric variable is its own block, as
# tall as the table. Dummies and products are built here, for the sample's rows only.

build_blocks <- function(set, variables, rows) {
  first <- vapply(unname(set$terms), `[`, "", 1)
  blocks <- unname(variables[match(first, names(variables))])
  names <- as.list(first)
  built <- lengths(set$terms) > 1 | vapply(blocks, is.factor, TRUE)
  if (any(built)) {
    factors <- Filter(is.factor, variables[unique(unlist(set$terms[built]))])
    similar <- unlist(Map(similar_labels, factors, names(factors), list(rows)))
    if (length(similar)) note("similar_labels", paste(similar, collapse = " "))
    terms <- lapply(set$terms[built], build_term, variables, rows, term_keys(set$terms), set)
    blocks[built] <- lapply(terms, `[[`, "block")
    names[built] <- lapply(blocks[built], colnames)
  }
  for (k in which(!built & vapply(blocks, is.matrix, TRUE))) {
    names[[k]] <- column_names(blocks[[k]], first[k])
  }
  part <- list(
    blocks = blocks, names = make.unique(as.character(unlist(names))), terms = set$terms,
    computed = names(set$calls)
  )
  if (set$arg == "formula" && any(built)) {
    columns <- split(part$names, factor(rep(seq_along(names), lengths(names)), seq_along(names)))
    describe <- function(term, own) term_levels(term$label, term$codings, term$widths, own)
    part$levels <- do.call(rbind, Map(describe, terms, columns[built]))
    rownames(part$levels) <- NULL
  }
  part
}

# As `lm()` names them, except that the named columns of a `controls` matrix need no prefix.
column_names <- function(x, label) {
  if (NCOL(x) == 1 && label != matrix_label) {
    return(label)
  }
  own <- colnames(x) %||% character(ncol(x))
  unnamed <- is.na(own) | !nzchar(own)
  own[unnamed] <- which(unnamed)
  paste0(ifelse(unnamed | label != matrix_label, label, ""), own, recycle0 = TRUE)
}

matrix_label <- "controls"

build_term <- function(term, variables, rows, keys, set) {
  label <- paste(term, collapse = ":")
  parts <- variables[term]
  codings <- lapply(seq_along(term), function(k) {
    x <- parts[[k]]
    if (is.factor(x)) code_levels(x, term[k], rows, has_reference(x, term, k, rows, keys, set))
  })
  dummies <- vapply(codings, function(coding) sum(!is.na(coding$column)), 0)
  widths <- pmax(dummies, vapply(parts, NCOL, 0))
  check_dummies(parts[[1]], rows, prod(widths), label, set$arg)
  code <- function(x, name, coding) {
    if (is.factor(x)) code_dummies(x, coding, rows) else code_numbers(sample_of(x, rows), name)
  }
  block <- within_memory(
    Reduce(multiply_columns, Map(code, parts, term, codings)),
    8 * length(rows) * prod(widths), sprintf("Expanding `%s`", label)
  )
  if (!core_is_complete(list(block)) && any(is.infinite(block))) {
    refuse(
      "infinite", sprintf("The products in `%s` are infinite.", label), "Rescale its variables."
    )
  }
  list(block = block, label = label, codings = codings, widths = widths)
}

# A factor loses its first level when the term without it is also in the model, as in `lm()`. Among
# the candidates that would let labels decide what the lasso and the factors see, so there every
# level stays, but for one of a lone pair: free of their mean, those two differ only in sign.
has_reference <- function(x, term, k, rows, keys, set) {
  if (isTRUE(set$candidates)) {
    return(length(term) == 1 && sum(tabulate(.subset(x, rows), nlevels(x)) > 0) == 2)
  }
  length(term) == 1 || term_keys(list(term[-k])) %in% keys
}

# In `lm()` and fixest a logical is a factor, so `d:late` without `d` has a slope for each value.
# Here it counts as 0 or 1. The models agree if `d` is a term too, or if the `effects` absorb it.
note_logical_products <- function(sets, variables, effects, rows) {
  terms <- unlist(lapply(sets, `[[`, "terms"), recursive = FALSE)
  values <- unlist(unname(variables), recursive = FALSE)
  is_absorbed <- function(rest, by) !any(vapply(values[rest], varies_within, TRUE, by, rows))
  for (term in terms[lengths(terms) > 1]) {
    for (k in which(vapply(values[term], is.logical, TRUE))) {
      absorbed <- vapply(effects, function(codes) is_absorbed(term[-k], list(codes)), TRUE)
      if (!term_keys(list(term[-k])) %in% term_keys(terms) && !any(absorbed)) {
        note("logical_product", sprintf(
          "in `%s`, `%s` counts as 0 or 1. For an effect at each of its values, as in %s.",
          paste(term, collapse = ":"), term[k], "`lm()` and fixest, put it in `factor()`"
        ))
      }
    }
  }
}

sample_of <- function(x, rows) {
  if (is.matrix(x)) unclass(x)[rows, , drop = FALSE] else as.double(.subset(x, rows))
}

check_dummies <- function(x, rows, width, label, arg) {
  if (width > max_dummies) {
    problem <- "`%s` would expand into %s dummies, and the limit is %s."
    refuse(
      "limit", sprintf(problem, label, number(width), number(max_dummies)),
      sprintf("Leave it out of `%s`, group its values, or put it in `absorb`.", arg)
    )
  }
  if (is.factor(x)) check_repeats(x, rows, label)
}

check_repeats <- function(x, rows, label) {
  codes <- stats::na.omit(.subset(x, rows))
  if (length(codes) > max(2, length(rows) / 2) && !anyDuplicated(codes)) {
    problem <- "`%s` has another value in every row, such as %s, so it cannot become dummies."
    refuse(c("type", "column"), sprintf(problem, label, quoted(levels(x)[codes[1]])))
  }
}

code_numbers <- function(x, label) {
  matrix(as.double(x), NROW(x), dimnames = list(NULL, column_names(x, label)))
}

multiply_columns <- function(left, right) {
  a <- rep(seq_len(ncol(left)), ncol(right))
  b <- rep(seq_len(ncol(right)), each = ncol(left))
  product <- left[, a, drop = FALSE] * right[, b, drop = FALSE]
  colnames(product) <- paste(colnames(left)[a], colnames(right)[b], sep = ":")
  product
}

# The sample's values of a part of the inputs, as one matrix.
block_values <- function(part, rows) {
  own_rows <- function(x) sample_of(x, rows_in_block(x, rows))
  values <- as.double(unlist(lapply(part$blocks, own_rows), use.names = FALSE))
  matrix(values, length(rows), dimnames = list(NULL, part$names))
}
