# Expands formulas into terms, as `terms()` would if it did not overflow on 17,000 columns.
#
# A term is a character vector of variable labels: "x", "log(x)", or c("x", "g") for x:g. A term
# set is a list of `terms`, the `calls` behind the labels that are not plain names, and the
# formula's `env`, which is NULL when the labels must be columns.
# A lasso chooses among `candidates`.

# The terms of a one-sided formula or of column names. `dot` is what `.` stands for.
read_terms <- function(x, arg, dot = NULL) {
  if (is.null(x) || (is.character(x) && is.null(dim(x)))) {
    return(list(terms = as.list(unique(unname(x))), arg = arg, candidates = arg == "controls"))
  }
  if (!rlang::is_formula(x, lhs = FALSE)) {
    matrix <- if (arg == "controls") "a numeric matrix"
    refuse_argument(x, arg, listed(c("a one-sided formula", "column names", matrix), last = "or"))
  }
  expand_formula(x[[2]], environment(x), arg, dot)
}

expand_formula <- function(expr, env, arg, dot = NULL) {
  context <- list2env(list(
    arg = arg, dot = dot, whole = expr, calls = list(), has_dot = FALSE, env = env %||% globalenv()
  ))
  terms <- expand(expr, context)
  if (is.unsorted(lengths(terms))) terms <- terms[order(lengths(terms))]
  list(
    terms = terms, calls = context$calls, env = context$env,
    arg = arg, has_dot = context$has_dot, has_caret = context$has_caret,
    removed = context$removed, candidates = arg == "controls"
  )
}

# The names of the columns that a term set may read.
mentioned <- function(set) {
  labels <- unique(unlist(set$terms))
  c(labels[!labels %in% names(set$calls)], unlist(lapply(set$calls, all.vars)))
}

# `a`, `b` and `c` of `a + (b + c)`, if `operators` is "+".
operands <- function(expr, operators) {
  if (!rlang::is_call(expr, c(operators, "("), ns = "")) {
    return(list(expr))
  }
  unlist(lapply(as.list(expr)[-1], operands, operators))
}

label_of <- function(expr) {
  if (is.name(expr)) as.character(expr) else deparse1(expr, backtick = is.call(expr))
}

with_labels <- function(exprs) stats::setNames(as.list(exprs), vapply(exprs, label_of, ""))

term_keys <- function(terms) {
  joint <- lengths(terms) != 1
  if (!any(joint)) {
    return(as.character(unlist(terms)))
  }
  labels <- as.character(unlist(terms[joint]))
  owner <- rep(seq_len(sum(joint)), lengths(terms[joint]))
  labels <- labels[order(owner, labels, method = "radix")]
  terms[joint] <- lapply(split(labels, factor(owner, seq_len(sum(joint)))), paste, collapse = "\r")
  as.character(unlist(terms))
}

distinct <- function(terms) terms[!duplicated(term_keys(terms))]

expand <- function(expr, context) {
  if (!is.call(expr)) {
    return(expand_leaf(expr, context))
  }
  side <- function(k) expand(expr[[k + 1]], context)
  whole <- function(terms) list(unique(unlist(terms)))
  switch(if (is.name(expr[[1]])) as.character(expr[[1]]) else "",
    "+" = ,
    "-" = expand_sum(expr, context),
    "(" = side(1),
    ":" = cross(side(1), side(2), context),
    "*" = distinct(c(side(1), side(2), cross(side(1), side(2), context))),
    "/" = distinct(c(side(1), cross(whole(side(1)), side(2), context))),
    "%in%" = cross(side(1), whole(side(2)), context),
    "^" = if (context$arg %in% c("absorb", "cluster") && !is.numeric(expr[[3]])) {
      context$has_caret <- TRUE
      cross(side(1), side(2), context)
    } else {
      expand_power(side(1), expr[[3]], context)
    },
    "|" = refuse(
      "formula", sprintf("`%s` cannot contain `|`.", context$arg),
      "Bars divide the main formula, as in `y ~ d | state + year`. For \"or\", write `I(a | b)`."
    ),
    offset = refuse("formula", "Offsets are not supported.", "Subtract it from the outcome."),
    expand_call(expr, context)
  )
}

expand_call <- function(expr, context) {
  calls <- if (has_dotted_operator(expr)) for_each_column(expr, context) else list(expr)
  calls <- for_each_fixest_shift(calls, expr, context$env)
  labels <- vapply(calls, deparse1, "")
  context$calls[labels] <- calls
  as.list(unname(labels))
}

expand_leaf <- function(expr, context) {
  if (identical(expr, quote(.))) {
    if (is.null(context$dot)) {
      refuse("formula", sprintf("`%s` cannot contain `.`: only `controls` can.", context$arg))
    }
    context$has_dot <- TRUE
    return(as.list(context$dot))
  }
  if (is.name(expr)) {
    return(list(as.character(expr)))
  }
  if (!is_number(expr) || !expr %in% 0:1) {
    refuse("formula", sprintf("%s is not a valid term of `%s`.", described(expr), context$arg))
  }
  if (expr == 0) check_intercept_removal(context)
  list()
}

check_intercept_removal <- function(context) {
  if (context$arg == "formula") {
    refuse("formula", "`formula` cannot remove the intercept.", "The mean is always removed.")
  }
}

# A long sum is a deep tree, so this walks it in a loop.
expand_sum <- function(expr, context) {
  pieces <- list()
  signs <- character()
  while (rlang::is_call(expr, c("+", "-"), ns = "")) {
    pieces[[length(pieces) + 1]] <- expr[[length(expr)]]
    signs[length(pieces)] <- as.character(expr[[1]])
    expr <- if (length(expr) == 3) expr[[2]] else 1
  }
  pieces <- c(list(expr), rev(pieces))
  removes <- c(FALSE, rev(signs) == "-")
  if (any(vapply(pieces[removes], is.numeric, TRUE))) check_intercept_removal(context)
  pieces <- lapply(pieces, expand, context)
  terms <- unlist(pieces, recursive = FALSE)
  removed <- rep(removes, lengths(pieces))
  context$removed <- c(context$removed, unlist(terms[removed]))
  keys <- term_keys(terms)
  removals <- rev(which(removed))
  last_removal <- c(0, removals)[1 + match(keys, keys[removals], 0)]
  distinct(terms[seq_along(terms) > last_removal])
}

expand_power <- function(base, power, context) {
  if (!is_number(power) || power < 1) {
    refuse("formula", sprintf("A power in `%s` must be a number of at least 1.", context$arg))
  }
  if (length(base) == 1 && power > 1) {
    label <- paste(base[[1]], collapse = ":")
    text <- "`%1$s^%2$s` is just `%1$s`, as in `lm()`. Write `I(%1$s^%2$s)`."
    note("power", sprintf(text, label, power))
  }
  terms <- base
  for (k in seq_len(min(power, length(base)))[-1]) terms <- cross(terms, base, context)
  terms
}

cross <- function(left, right, context) {
  products <- as.double(length(left)) * length(right)
  if (products > max_terms) {
    refuse("limit", sprintf(
      "The interactions in `%s` make %s products, and the limit is %s.",
      context$arg, number(products), number(max_terms)
    ))
  }
  distinct(Map(union, rep(left, each = length(right)), rep(right, length(left))))
}
