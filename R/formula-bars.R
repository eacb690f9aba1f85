# fixest's formulas, with fixed effects and instruments after `|`, as the arguments that they mean.

# The `outcome`, the `first` part, the `effects`, and the `endogenous` variables with their
# `instruments`, as expressions. A part that is absent is NULL.
split_formula <- function(formula) {
  # R reads `y ~ x | unit | d ~ z` as `(y ~ x | unit | d) ~ z`.
  twice <- rlang::is_call(formula[[2]], "~") && length(formula) == 3
  main <- if (twice) formula[[2]] else formula
  parts <- split_bars(main[[length(main)]])
  last <- parts[[length(parts)]]
  stage <- if (twice) call("~", last, formula[[3]]) else operands(last, NULL)[[1]]
  staged <- rlang::is_call(stage, "~", n = 2)
  if (!(length(parts) - staged) %in% 1:2) refuse_bars("`formula` has parts that cannot be read.")
  list(
    outcome = if (length(main) == 3) main[[2]], first = parts[[1]],
    effects = if (length(parts) - staged == 2) parts[[2]],
    endogenous = if (staged) stage[[2]], instruments = if (staged) stage[[3]]
  )
}

# `update()` puts parentheses around the parts of a formula, but `(a > 0 | b > 0)` is a condition.
split_bars <- function(expr) {
  inner <- if (rlang::is_call(expr, "(")) expr[[2]] else expr
  is_test <- function(x) rlang::is_call(x, c("<", ">", "<=", ">=", "==", "!=", "!", "&", "%in%"))
  if (!rlang::is_call(inner, "|") || !identical(inner, expr) && is_test(inner[[3]])) {
    return(list(expr))
  }
  c(split_bars(inner[[2]]), inner[[3]])
}

refuse_bars <- function(problem) {
  refuse("formula", problem, paste(
    "Bars are read as in fixest: `y ~ d | effects`, `y ~ x | d ~ z` or `y ~ x | effects | d ~ z`,",
    "where `z` instruments `d`. Clusters go in `cluster`."
  ))
}

# `arguments` are those of `factor_lasso()` that a formula can stand for, with `effect` only if it
# was given. They come back without a bar, and with the formula's `parts` if it had one.
without_bars <- function(arguments) {
  formula <- arguments$formula
  if (!rlang::is_formula(formula, lhs = TRUE) || sum(all.names(formula) %in% c("|", "~")) == 1) {
    return(arguments)
  }
  parts <- split_formula(formula)
  if (is.null(parts$effects) && is.null(parts$endogenous)) {
    return(arguments)
  }
  env <- environment(formula) %||% globalenv()
  arguments$parts <- parts
  terms <- c("first", "endogenous", "instruments")
  parts[terms] <- lapply(parts[terms], for_each_variable, as_power)
  parts$effects <- for_each_variable(parts$effects, without_factor)
  arguments$formula <- rlang::new_formula(parts$outcome, parts$endogenous %||% parts$first, env)
  if (length(parts$endogenous)) {
    arguments$instruments <- add_terms(arguments$instruments, parts$instruments, env, "instruments")
    arguments$always <- add_terms(arguments$always, parts$first, env, "always")
  }
  if (length(parts$effects)) arguments <- with_effects(arguments, parts, env)
  if (length(parts$endogenous)) check_instrumented_effects(arguments, parts, env)
  arguments
}

# For fixest `y ~ x | d ~ z` has no fixed effects, and `0 + x` then removes the intercept.
check_instrumented_effects <- function(arguments, parts, env) {
  index <- index_names(arguments$index, read_table(arguments$data))
  if (length(index) && is.null(arguments$effect)) {
    note("default_effects", sprintf(
      "the fit has effects for %s, though fixest would take none from this formula. %s",
      listed(ticked(index)), "Name the effects after a bar, or write `y ~ x | 0 | d ~ z` for none."
    ))
  } else if (is.null(arguments$absorb) && (is.null(index) || identical(arguments$effect, "none"))) {
    expand_formula(parts$first, env, "formula")
  }
}

# A part of a formula, with `change` applied to each of the variables that its operators join.
for_each_variable <- function(expr, change) {
  if (rlang::is_call(expr, "+", n = 2)) {
    sum_of(lapply(summands(expr), for_each_variable, change))
  } else if (rlang::is_call(expr, c("+", "-", "*", ":", "/", "%in%", "("))) {
    as.call(c(expr[[1]], lapply(as.list(expr)[-1], for_each_variable, change)))
  } else if (length(expr)) {
    change(expr)
  }
}

# For fixest `x^2` is a square, and for `lm()` it is `x`. A power of a sum of terms keeps the
# meaning that it has in `lm()`.
as_power <- function(expr) {
  if (!rlang::is_call(expr, "^") || !is.numeric(expr[[3]]) || "." %in% all.vars(expr)) {
    return(expr)
  }
  terms <- operands(expr[[2]], c("+", ":"))
  if (length(terms) == 1 || any(vapply(terms, is.numeric, TRUE))) {
    return(call("I", expr))
  }
  text <- "`%1$s` stands for terms and their products, as in `lm()`. fixest's power is `I(%1$s)`."
  note("power", sprintf(text, label_of(expr)))
  call("^", for_each_variable(expr[[2]], as_power), expr[[3]])
}

without_factor <- function(expr) {
  if (rlang::is_call(expr, c("factor", "as.factor"), n = 1)) expr[[2]] else expr
}

# An argument's terms and those of `expr`, as one formula.
add_terms <- function(x, expr, env, arg) {
  read_terms(x, arg)
  if (rlang::is_formula(x) && !identical(environment(x), env)) {
    own <- mget(unique(all.names(x)), environment(x), inherits = TRUE, ifnotfound = list(NULL))
    env <- list2env(Filter(Negate(is.null), own), parent = env)
  }
  more <- if (is.character(x)) lapply(x, as.name) else if (length(x)) list(call("(", x[[2]]))
  rlang::new_formula(NULL, sum_of(c(expr, more)), env)
}

sum_of <- function(exprs) Reduce(function(a, b) call("+", a, b), exprs)

# Columns of `index` set `effect`, and the other effects go to `absorb`.
with_effects <- function(arguments, parts, env) {
  table <- read_table(arguments$data)
  set <- expand_formula(parts$effects, env, "absorb")
  lone <- unlist(set$terms[lengths(set$terms) == 1])
  sloped <- Filter(function(call) rlang::is_call(call, "["), set$calls[names(set$calls) %in% lone])
  plain <- c(lone, vapply(sloped, function(call) label_of(call[[2]]), "", USE.NAMES = FALSE))
  columns <- table$columns[intersect(plain, names(table$columns))]
  check_not_instruments(columns[names(columns) %in% lone], parts, set)
  index <- index_names(arguments$index, table) %||%
    index_among(columns, holds_staggered(parts$first, env))
  arguments$index <- arguments$index %||% if (is.null(table$index)) index
  if (length(index)) {
    effect <- c("none", "individual", "time", "twoways")[1 + sum(1:2 * index %in% plain)]
    if (!identical(arguments$effect %||% effect, effect)) {
      refuse(
        "argument",
        sprintf("The effects after `|` mean `effect = \"%s\"`, and `effect` differs.", effect),
        "Leave `effect` out, and name every effect after the bar."
      )
    }
    arguments$effect <- effect
  }
  if (length(set$terms) > sum(lone %in% index)) {
    rest <- Reduce(function(a, b) call("-", a, as.name(b)), index, call("(", parts$effects))
    arguments$absorb <- add_terms(as_groupings(arguments$absorb, table), rest, env, "absorb")
  }
  arguments
}

# For ivreg, `y ~ d + x | z + x` has instruments after the bar.
check_not_instruments <- function(columns, parts, set) {
  repeated <- intersect(names(columns), vapply(summands(parts$first), label_of, ""))
  is_measure <- function(x) {
    is.double(x) && !rlang::is_integerish(unclass(x)) && length(unique(x)) > length(x) / 2
  }
  measures <- names(Filter(is_measure, columns))
  if (length(c(repeated, measures))) {
    refuse_bars(sprintf(
      "`%s` is after `|`, among the fixed effects, but %s.", c(repeated, measures)[1],
      if (length(repeated)) "also before it" else "is a continuous variable"
    ))
  }
  binary <- vapply(columns, function(x) is_dummy(x, seq_along(x)), TRUE)
  if (sum(binary) == max(length(set$terms), 1) && is.null(parts$endogenous)) {
    note("binary_effect", sprintf(
      "what follows `|` is a fixed effect. For an instrument, use `instruments = ~ %s`.",
      deparse1(parts$effects)
    ))
  }
}

summands <- function(expr) {
  if (rlang::is_call(expr, "+", n = 2)) c(summands(expr[[2]]), expr[[3]]) else list(expr)
}

# fixest needs no index. Two effects are taken as one if they identify the rows, and just one of
# them is a time by its class or its name. For `surveys`, the unit is the first other effect.
index_among <- function(columns, surveys) {
  is_time <- are_periods(columns)
  pair <- identifying_pair(columns[order(is_time)], function(pair) sum(is_time[pair]) == 1)
  if (is.null(pair) && surveys && sum(is_time) == 1 && length(columns) > 1) {
    pair <- names(columns)[c(which.min(is_time), which(is_time))]
  }
  if (length(pair)) {
    index <- sprintf("`index = %s`", deparse1(pair))
    text <- sprintf("the effects are a unit and a period, so %s.", index)
    note_housekeeping("index_inferred", text, "took", index)
  }
  pair
}

are_periods <- function(columns) {
  vapply(columns, inherits, TRUE, c("Date", "POSIXt", "yearmon", "yearqtr")) |
    grepl(period_names, names(columns), ignore.case = TRUE)
}

period_names <- "^(t|yr|qtr|day)$|(^|[._])(year|time|period|date|month|quarter|week|wave)($|[._])"

# The names of the first two `columns` that tell all rows apart, and that are `wanted`.
identifying_pair <- function(columns, wanted = function(pair) TRUE) {
  columns <- Filter(is_plain_column, columns)
  codes <- lapply(columns, function(x) match(unclass(x), unique(unclass(x))))
  identifies <- function(pair) {
    wanted(pair) && !anyDuplicated(codes[[pair[1]]] + 2^31 * codes[[pair[2]]])
  }
  if (length(codes) > 1) Find(identifies, utils::combn(names(codes), 2, simplify = FALSE))
}
