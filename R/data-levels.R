# Factors as dummies: which levels get a column, and which are the reference.

# One entry for each level of `x` among `rows`: its `code` in `x`, its label as `level`, its dummy's
# name as `column` (NA for a reference), and how many `rows` it has. The first level is the
# reference if `contrasted`, unless `i()` has said otherwise.
code_levels <- function(x, label, rows, contrasted) {
  own <- attr(x, "indicator")
  codes <- .subset(x, rows)
  seen <- tabulate(codes, nlevels(x)) > 0
  level <- own$levels %||% levels(x)
  # A factor with one level keeps it, and is then reported as a constant.
  column <- own$columns %||% if (sum(seen) > 1) paste0(label, level) else rep(label, nlevels(x))
  if (contrasted && sum(seen) > 1 && !isTRUE(own$complete)) column[which.max(seen)] <- NA
  counted <- if (is.null(own$times)) codes else codes[which(own$times[rows] != 0)]
  code <- which(seen | is.na(column))
  list(
    variable = own$name %||% label, code = code, level = level[code], column = column[code],
    rows = tabulate(counted, nlevels(x))[code], is_i = !is.null(own)
  )
}

code_dummies <- function(x, coding, rows) {
  kept <- !is.na(coding$column)
  names <- if (any(kept)) coding$column[kept] else coding$variable
  codes <- .subset(x, rows)
  column <- match(codes, coding$code[kept])
  at <- which(!is.na(column))
  dummies <- matrix(0L, length(rows), length(names), dimnames = list(NULL, names))
  dummies[cbind(at, column[at])] <- attr(x, "indicator")$times[rows[at]] %||% 1L
  dummies[is.na(codes), ] <- NA
  dummies
}

# A row for each level of each factor in a term, or one for each of its columns if it has several.
# `widths` are the columns of the term's variables, of which the first varies fastest in `columns`.
term_levels <- function(label, codings, widths, columns) {
  position <- arrayInd(seq_along(columns), widths)
  describe <- function(k) {
    coding <- codings[[k]]
    reference <- is.na(coding$column)
    own <- which(!reference)[position[, k]]
    at <- c(which(reference), own[!is.na(own)])
    data.frame(
      term = label, variable = coding$variable, level = coding$level[at],
      value = suppressWarnings(as.double(coding$level[at])),
      column = c(rep(NA_character_, sum(reference)), columns[!is.na(own)]),
      reference = reference[at], rows = coding$rows[at], is_i = coding$is_i
    )[order(at), ]
  }
  do.call(rbind, lapply(which(lengths(codings) > 0), describe))
}

# Every effect of a factor is measured from its reference, and shares the reference's noise.
note_small_references <- function(levels) {
  if (is.null(levels)) {
    return()
  }
  for (own in split(levels, levels[c("term", "variable")], drop = TRUE)) {
    # The never treated, whatever their code, cannot stand in for the adopters' reference.
    reach <- 10 * max(abs(own$value[!own$reference]), 9, na.rm = TRUE)
    never <- own$reference & (own$level == "NA" | (abs(own$value) > reach) %in% TRUE)
    if (any(own$reference & !never)) own <- own[!never, ]
    others <- own$rows[!own$reference & own$rows > 0]
    bases <- own[own$reference & (own$rows > 0 | !any(own$rows[own$reference] > 0)), ]
    enough <- max(min(10, stats::median(others) / 4), min(3, max(others, 0) / 2), na.rm = TRUE)
    thin <- bases[bases$rows < enough, ]
    if (!nrow(thin) || nrow(bases) > 2 && sum(bases$rows) >= enough) next
    fault <- if (thin$rows[1]) {
      sprintf("only %s, whose noise is in every effect", counted(thin$rows[1], "row"))
    } else {
      "no rows in the sample"
    }
    note("small_reference", sprintf(
      "the reference level of `%s`, %s, has %s. Choose another, by the `ref` of `i()`.",
      own$term[1], quoted(thin$level[1]), fault
    ))
  }
}
