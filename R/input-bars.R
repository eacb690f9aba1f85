# Formulas with `|`, as fixest, lfe and ivreg write them: refused with the call that means the same.

# `call` is the user's, and `data` and `index` are NULL where they are missing.
check_no_bars <- function(formula, call, data, index) {
  if (!rlang::is_formula(formula, lhs = TRUE)) {
    return()
  }
  model <- read_bars(formula)
  if (is.null(model)) {
    return()
  }
  calls <- vapply(readings(model, data, index), equivalent_call, "", call, data, index)
  advice <- paste0("The same model is\n  ", paste(calls, collapse = "\nor, with instruments,\n  "))
  problem <- "`formula` cannot contain `|`: use `index`, `absorb` and `instruments` instead."
  refuse("formula", problem, advice)
}

# `y ~ d | a` has effects for fixest and instruments for ivreg. The columns may tell which is meant.
readings <- function(model, data, index) {
  after <- names(model$effects)
  if (!model$two_parts || !length(after) || any(after %in% choose_index(model, data, index))) {
    return(list(model))
  }
  by_ivreg <- replace(model, c("instruments", "effects"), list(model$effects, NULL))
  columns <- if (is.data.frame(data)) .subset(data, intersect(after, names(data)))
  fractional <- vapply(columns, function(x) is.double(x) && !rlang::is_integerish(x), TRUE)
  if (any(fractional)) list(by_ivreg) else list(model, by_ivreg)
}

# The `outcome`, and the terms of `treatments`, `always`, `instruments`, `effects` and `cluster`.
read_bars <- function(formula) {
  # R reads fixest's `y ~ x | unit | d ~ z` as `(y ~ x | unit | d) ~ z`.
  twice <- rlang::is_call(formula[[2]], "~", n = 2)
  main <- if (twice) formula[[2]] else formula
  parts <- split_bars(main[[3]])
  if (length(parts) == 1) {
    return(NULL)
  }
  if (twice) parts[[length(parts)]] <- call("~", parts[[length(parts)]], formula[[3]])
  stage <- Position(function(part) rlang::is_call(operands(part, "(")[[1]], "~", n = 2), parts)
  model <- if (is.na(stage)) read_plain_parts(lapply(parts, summands)) else read_stage(parts, stage)
  c(model, list(outcome = main[[2]], two_parts = length(parts) == 2))
}

split_bars <- function(expr) {
  if (rlang::is_call(expr, "|")) c(split_bars(expr[[2]]), expr[[3]]) else list(expr)
}

summands <- function(expr) {
  terms <- if (!is.null(expr)) operands(expr, c("+", "|"))
  with_labels(Filter(Negate(is.numeric), terms))
}

read_stage <- function(parts, at) {
  stage <- operands(parts[[at]], "(")[[1]]
  list(
    treatments = summands(stage[[2]]), instruments = summands(stage[[3]]),
    always = summands(parts[[1]]), effects = if (at > 2) summands(parts[[2]]),
    cluster = summands(parts[at + 1][[1]])
  )
}

# ivreg's `y ~ d + x | z + x` and `y ~ x | d | z`, or else effects and lfe's clusters.
read_plain_parts <- function(parts) {
  first <- parts[[1]]
  second <- parts[[2]]
  shared <- intersect(names(first), names(second))
  if (length(parts) == 3 && length(parts[[3]])) {
    list(always = first, treatments = second, instruments = parts[[3]])
  } else if (length(parts) == 2 && length(shared) && length(shared) < length(first)) {
    list(
      always = first[shared], treatments = first[setdiff(names(first), shared)],
      instruments = second[setdiff(names(second), shared)]
    )
  } else {
    list(treatments = first, effects = second, cluster = parts[4][[1]])
  }
}

equivalent_call <- function(model, call, data, index) {
  sum_of <- function(terms) paste(vapply(terms, deparse1, "", backtick = TRUE), collapse = " + ")
  one_sided <- function(terms) if (length(terms)) paste("~", sum_of(terms))
  given <- as.list(call)[-1]
  # `do.call()` puts whole values in the call, for which the argument's name must stand.
  typed <- vapply(given, function(x) is.language(x) || is.atomic(x) && length(x) < 10, TRUE)
  arguments <- as.list(rlang::set_names(names(given)))
  arguments[typed] <- lapply(given[typed], deparse1)
  treatments <- if (length(model$treatments)) model$treatments else list(quote(treatment))
  index <- choose_index(model, data, index)
  indexed <- index %in% names(model$effects)
  effect <- c("none", "individual", "time", "twoways")[1 + sum(indexed * 1:2)]
  arguments <- utils::modifyList(arguments, Filter(length, list(
    formula = paste(deparse1(model$outcome), "~", sum_of(treatments)),
    data = arguments$data %||% "data", controls = arguments[["controls"]] %||% "~ .",
    index = if (length(index)) deparse1(index),
    effect = if (length(index) && length(model$effects) && effect != "twoways") quoted(effect),
    instruments = one_sided(model$instruments), always = one_sided(model$always),
    absorb = one_sided(model$effects[!names(model$effects) %in% index]),
    cluster = one_sided(model$cluster)
  )))
  first <- c("formula", "data")
  rest <- arguments[!names(arguments) %in% first]
  sprintf("factor_lasso(%s)", toString(c(arguments[first], paste(names(rest), "=", rest))))
}

# If none is given: the first two effects that identify the rows, a period's name last.
choose_index <- function(model, data, index) {
  if (length(index)) {
    return(if (rlang::is_formula(index)) all.vars(index) else index)
  }
  names <- if (is.data.frame(data)) intersect(names(model$effects), names(data))
  if (length(names) < 2) {
    return(NULL)
  }
  columns <- lapply(.subset(data, names), function(x) match(x, unique(x)))
  identifies <- function(pair) !anyDuplicated(as.data.frame(columns[pair]))
  pair <- Find(identifies, utils::combn(names, 2, simplify = FALSE))
  timely <- grepl("^(t|yr)$|year|time|period|date|month|quarter|wave", pair, ignore.case = TRUE)
  pair[order(timely)]
}
