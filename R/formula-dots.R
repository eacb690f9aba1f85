# `.` inside an operator, where it stands for each column in turn.

is_operator_call <- function(expr) {
  names <- c(names(panel_operators), names(fixest_operators))
  is.call(expr) && length(expr) > 1 && any(all.names(expr[[1]]) %in% names)
}

has_dotted_operator <- function(expr) {
  is.call(expr) && "." %in% all.vars(expr) &&
    (is_operator_call(expr) || any(vapply(as.list(expr)[-1], has_dotted_operator, TRUE)))
}

# A call for each column. A column that the formula subtracts is left out here too:
# whoever writes `~ . - crime + diff(.)` does not want the change in crime.
for_each_column <- function(expr, context) {
  columns <- unlist(expand_leaf(quote(.), context))
  bare <- without_subtractions(expr)
  context$removed <- c(context$removed, bare$removed)
  columns <- setdiff(as.character(columns), c(bare$removed, subtracted_names(context$whole)))
  if (!all(nzchar(columns) & validEnc(columns))) {
    problem <- "`%s` needs the name of every column, and one is empty or wrongly encoded."
    refuse("column", sprintf(problem, label_of(expr)), "Rename that column or remove it.")
  }
  fill <- function(column) do.call(substitute, list(bare$expr, list(. = as.name(column))))
  lapply(columns, fill)
}

# `lag(. - a)` as `lag(.)`, with `a` as `removed`.
without_subtractions <- function(expr) {
  if (!is_operator_call(expr)) {
    return(list(expr = expr))
  }
  inner <- expr[[2]]
  while (rlang::is_call(inner, "-", n = 2) && is.name(inner[[3]])) inner <- inner[[2]]
  own <- if (identical(inner, quote(.))) {
    list(expr = inner, removed = subtracted_names(expr[[2]]))
  } else {
    without_subtractions(expr[[2]])
  }
  expr[[2]] <- own$expr
  list(expr = expr, removed = own$removed)
}

subtracted_names <- function(expr) {
  names <- character()
  while (rlang::is_call(expr, c("+", "-", "("))) {
    last <- expr[[length(expr)]]
    if (rlang::is_call(expr, "-")) {
      names <- c(names, vapply(Filter(is.name, operands(last, "+")), as.character, ""))
    } else if (length(expr) == 3) {
      names <- c(names, subtracted_names(last))
    }
    expr <- if (length(expr) == 3 || rlang::is_call(expr, "(")) expr[[2]]
  }
  names
}
