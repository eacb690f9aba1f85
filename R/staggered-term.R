# Reads the term `staggered()`, and fixest's `sunab()`.

staggered_options <- c("name", "by", "compare", "window", "impute", "history", "anticipation")

# The `staggered_options`, the `set` of the term's one variable, that of any `subgroup`, and
# `sunab()`'s `period` and `reference`. NULL if the formula has no such term.
read_staggered <- function(sets, table) {
  found <- lapply(sets, function(set) {
    if (length(set$calls)) Filter(function(call) holds_staggered(call, set$env), set$calls)
  })
  if (!any(lengths(found))) {
    return(NULL)
  }
  set <- sets$treatments
  call <- unlist(unname(found))[[1]]
  alone <- identical(set$terms, list(deparse1(call))) && sum(lengths(found)) == 1
  if (!alone || !is_staggered(call, set$env)) refuse_other_terms(call, set)
  if (length(sets$instruments$terms)) {
    refuse(
      "adoption", sprintf("`%s` cannot have `instruments`.", label_of(call)),
      "Instrument the 0/1 treatment itself, or give `staggered()` the instrument's own adoption."
    )
  }
  read <- if (rlang::call_name(call) == "sunab") read_sunab else read_staggered_options
  term <- read(call, function(expr) evaluate(expr, set$env, table, "formula"))
  term <- with_defaults(term, list(impute = FALSE, history = 0L, anticipation = 0L))
  c(term, list(name = label_of(term$x), set = lone_term(term$x, set$env)))
}

refuse_other_terms <- function(call, set) {
  holds <- vapply(set$terms, function(term) deparse1(call) %in% term, TRUE)
  crossed <- setdiff(unlist(set$terms[holds]), deparse1(call))
  others <- paste(term_labels(set$terms[!holds]), collapse = " + ")
  advice <- if (length(crossed)) {
    sprintf(
      "For an effect in each subgroup, give `staggered()` `by = ~ %s`. `subset` fits one alone.",
      paste(crossed, collapse = ":")
    )
  } else if (any(holds) && nzchar(others)) {
    sprintf("Move the others to `controls`, or keep them by `always = ~ %s`.", others)
  }
  problem <- sprintf("`%s` must be the only treatment term of `formula`.", label_of(call))
  refuse("formula", problem, advice)
}

# A function of that name which the user wrote keeps its own meaning.
is_staggered <- function(expr, env) {
  rlang::is_call(expr, c("staggered", "sunab")) &&
    (is.call(expr[[1]]) || !identical(home_of(get0(label_of(expr[[1]]), env, "function")), ""))
}

holds_staggered <- function(expr, env) {
  is.call(expr) && any(c("staggered", "sunab") %in% all.names(expr)) &&
    (is_staggered(expr, env) || any(vapply(as.list(expr)[-1], holds_staggered, TRUE, env)))
}

# The arguments of `call` by name. It must have those that are `needed`, and no others than `usage`.
typed_arguments <- function(call, usage, needed, advice) {
  typed <- tryCatch(as.list(match.call(usage, call))[-1], error = function(failure) NULL)
  unknown <- setdiff(rlang::names2(typed), names(formals(usage)))
  fault <- c(
    if (!all(nzchar(unknown))) "has too many arguments",
    if (length(unknown)) paste("cannot take", listed(ticked(unknown), last = "or")),
    if (!all(needed %in% names(typed))) paste("needs", listed(ticked(needed)))
  )
  if (length(fault)) refuse("formula", sprintf("`%s` %s.", label_of(call), fault[1]), advice)
  typed
}

read_staggered_options <- function(call, value_of) {
  usage <- function(x, by, compare, window, impute, history, anticipation, ...) NULL
  known <- ticked(setdiff(names(formals(usage)), "..."))
  typed <- typed_arguments(call, usage, "x", sprintf("It takes %s.", listed(known, Inf)))
  by <- value_of(typed$by) %||% "all"
  subgroup <- if (rlang::is_formula(by, lhs = FALSE)) read_groupings(by, "by", NULL)
  if (length(subgroup) && length(subgroup$terms) != 1) {
    refuse("argument", "`by` must have one term.", "For the combinations of two, write `~ a:b`.")
  }
  kinds <- c("all", "event", "cohort", "period", "cell")
  by <- if (length(subgroup)) "subgroup" else check_choice(by, "by", kinds, "a one-sided formula")
  compare <- value_of(typed$compare) %||% if (by == "event") "never" else "not_yet"
  term <- list(
    x = typed$x, by = by, subgroup = subgroup,
    compare = check_choice(compare, "compare", c("not_yet", "never")),
    impute = check_flag(value_of(typed$impute) %||% FALSE, "impute"),
    history = check_count(value_of(typed$history) %||% 0, "history"),
    anticipation = check_count(value_of(typed$anticipation) %||% 0, "anticipation", 0, 1e6)
  )
  c(term, list(window = check_window(value_of(typed$window), term)))
}

check_window <- function(window, term) {
  if (is.null(window)) {
    return(NULL)
  }
  if (term$by != "event") {
    refuse("argument", "`window` holds event times, and needs `by = \"event\"`.")
  }
  if (!is.numeric(window) || length(window) != 2 || !isTRUE(all(window == round(window)))) {
    refuse_argument(window, "window", "two whole event times, as in `c(-4, 5)`")
  }
  first <- (if (term$compare == "never") -2 else 0) - term$anticipation
  if (window[1] > first || window[2] < 0) {
    refuse(
      "argument", sprintf("`window` must start at %d or before, and end at 0 or after.", first),
      "Event times beyond it are averaged into its ends, which must be on their side of adoption."
    )
  }
  as.double(window)
}

read_sunab <- function(call, value_of) {
  advice <- paste(
    "Here it takes `cohort`, `period` and `att`, and the reference is the period before adoption.",
    "For a `window`, another comparison or `anticipation`, use `staggered(cohort, ...)`."
  )
  usage <- function(cohort, period, ..., att, ref.p) NULL # nolint: object_name_linter.
  typed <- typed_arguments(call, usage, c("cohort", "period"), advice)
  by <- if (check_flag(value_of(typed$att) %||% FALSE, "att")) "all" else "event"
  list(
    x = typed$cohort, by = by, compare = "never", window = NULL, period = typed$period,
    reference = value_of(typed$ref.p)
  )
}

# Each row's event time as fixest counts it: the `period` of `sunab()` if that is an event time,
# perhaps with bins, and otherwise the time since adoption in the period's own numbers.
sunab_events <- function(term, adoption, table) {
  given <- evaluate(term$period, term$set$env, table, "formula")
  given <- as_identifier(check_height(given, label_of(term$period), table), "period")
  given <- plain_values(numbers_behind(given))
  own <- plain_values(numbers_behind(table$timeline$index[[2]]))
  event <- adoption$time - adoption$adopted
  if (all(given == own, na.rm = TRUE)) {
    given <- event * adoption$step
  } else if (!is.numeric(given) || any(((given < 0) != (event < 0))[is.finite(event)] %in% TRUE)) {
    problem <- "The `period` of `sunab()` must be `%s` or an event time, and `%s` is neither."
    refuse("adoption", sprintf(problem, table$index[2], label_of(term$period)))
  }
  before <- c(-1, stats::na.omit(given[event %in% -1]))
  if (!all(term$reference %in% before) || any(given[is.finite(event) & event < -1] %in% before)) {
    refuse(
      "formula", "The only reference that `sunab()` can have here is the period before adoption.",
      "Leave `ref.p` out, and bin no other event time with -1. `staggered()` takes `anticipation`."
    )
  }
  replace(as.double(given), is.infinite(event), 0)
}

# Effects for each region and period include those for each period.
has_two_way_effects <- function(settings, absorb, table) {
  by_period <- function(term) term$plain && table$index[2] %in% names(term$groups)
  length(table$index) > 0 && has_unit_effects(settings) &&
    (settings$effect == "twoways" || any(vapply(absorb$terms, by_period, TRUE)))
}
