# Turns terms into the numeric blocks that the core reads. A numeric variable is its own block, as
# tall as the table. Dummies and products are built here, for the sample's rows only.

build_blocks <- function(set, variables, rows) {
  first <- vapply(set$terms, `[`, "", 1)
  blocks <- unname(variables[match(first, names(variables))])
  names <- as.list(first)
  built <- lengths(set$terms) > 1 | vapply(blocks, is.factor, TRUE)
  keys <- if (any(built)) term_keys(set$terms)
  for (k in which(built)) {
    blocks[[k]] <- build_term(set$terms[[k]], variables, rows, keys, set$arg)
    names[[k]] <- colnames(blocks[[k]])
  }
  for (k in which(!built & vapply(blocks, is.matrix, TRUE))) {
    names[[k]] <- column_names(blocks[[k]], first[k])
  }
  list(blocks = blocks, names = make.unique(as.character(unlist(names))))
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

# A factor loses its first level when the term without it is also in the model, as in `lm()`.
build_term <- function(term, variables, rows, keys, arg) {
  label <- paste(term, collapse = ":")
  parts <- lapply(variables[term], sample_of, rows)
  contrasted <- length(term) == 1 | term_keys(lapply(term, setdiff, x = term)) %in% keys
  widths <- ifelse(vapply(parts, is.factor, TRUE), vapply(parts, nlevels, 0) - contrasted, 0)
  width <- prod(pmax(widths, vapply(parts, NCOL, 0)))
  check_dummies(parts, width, label, arg)
  block <- within_memory(
    Reduce(multiply_columns, Map(code_variable, parts, term, contrasted)),
    8 * length(rows) * width, sprintf("Expanding `%s`", label)
  )
  if (!core_is_complete(list(block))) {
    refuse(
      "infinite", sprintf("The products in `%s` are infinite.", label), "Rescale its variables."
    )
  }
  block
}

sample_of <- function(x, rows) {
  if (is.factor(x)) {
    droplevels(x[rows])
  } else if (is.matrix(x)) {
    unclass(x)[rows, , drop = FALSE]
  } else {
    as.double(.subset(x, rows))
  }
}

check_dummies <- function(parts, width, label, arg) {
  advice <- sprintf("Leave it out of `%s`, as in `~ . - name`, or group its values.", arg)
  if (width > max_dummies) {
    problem <- "`%s` would expand into %s dummies, and the limit is %s."
    refuse("limit", sprintf(problem, label, number(width), number(max_dummies)), advice)
  }
  x <- parts[[1]]
  if (nlevels(x) > 2 && nlevels(x) == length(x)) {
    problem <- "`%s` has another value in every row, such as %s, so it cannot become dummies."
    refuse("column", sprintf(problem, label, quoted(x[1])), advice)
  }
}

code_variable <- function(x, label, contrasted) {
  if (!is.factor(x)) {
    return(matrix(as.double(x), NROW(x), dimnames = list(NULL, column_names(x, label))))
  }
  # A factor with one level keeps it, and is then reported as a constant.
  skipped <- as.integer(contrasted && nlevels(x) > 1)
  names <- if (nlevels(x) > 1) paste0(label, levels(x)[(1 + skipped):nlevels(x)]) else label
  dummies <- matrix(0L, length(x), length(names), dimnames = list(NULL, names))
  dummies[cbind(seq_along(x), as.integer(x) - skipped)] <- 1L
  dummies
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
  own_rows <- function(x) sample_of(x, if (NROW(x) == length(rows)) seq_along(rows) else rows)
  values <- as.double(unlist(lapply(part$blocks, own_rows), use.names = FALSE))
  matrix(values, length(rows), dimnames = list(NULL, part$names))
}
