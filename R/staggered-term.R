# Reads the term `staggered()`, and fixest's `sunab()`.

staggered_options <- c("name", "by", "compare", "window")

# The `staggered_options`, the `set` of the term's one variable, and `sunab()`'s `period`; or NULL.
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
  if (!alone || !is_staggered(call, set$env)) {
    others <- set$terms[!vapply(set$terms, function(term) deparse1(call) %in% term, TRUE)]
    others <- paste(vapply(others, paste, "", collapse = ":"), collapse = " + ")
    refuse(
      "formula", sprintf("`%s` must be the only treatment term of `formula`.", label_of(call)),
      if (length(found$treatments) && nzchar(others)) {
        sprintf("Move the others to `controls`, or keep them by `always = ~ %s`.", others)
      }
    )
  }
  if (length(sets$instruments$terms)) {
    refuse(
      "adoption", sprintf("`%s` cannot have `instruments`.", label_of(call)),
      "Instrument the 0/1 treatment itself, or give `staggered()` the instrument's own adoption."
    )
  }
  read <- if (rlang::call_name(call) == "sunab") read_sunab else read_staggered_options
  term <- read(call, function(expr) evaluate(expr, set$env, table, "formula"))
  c(
    term,
    list(
      name = label_of(term$x), set = lone_term(term$x, set$env)
    )
  )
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
  if (length(unknown) || !all(needed %in% names(typed))) {
    fault <- if (!length(unknown)) {
      paste("needs", listed(ticked(needed)))
    } else if (all(nzchar(unknown))) {
      paste("cannot take", listed(ticked(unknown), last = "or"))
    } else {
      "has too many arguments"
    }
    refuse("formula", sprintf("`%s` %s.", label_of(call), fault), advice)
  }
  typed
}

read_staggered_options <- function(call, value_of) {
  usage <- function(x, by, compare, window, ...) NULL
  typed <- typed_arguments(call, usage, "x", "It takes `x`, `by`, `compare` and `window`.")
  by <- check_choice(value_of(typed$by) %||% "all", "by", c("all", "event", "cohort", "period"))
  compare <- value_of(typed$compare) %||% if (by == "event") "never" else "not_yet"
  compare <- check_choice(compare, "compare", c("not_yet", "never"))
  window <- value_of(typed$window)
  list(x = typed$x, by = by, compare = compare, window = check_window(window, by, compare))
}

check_window <- function(window, by, compare) {
  if (is.null(window)) {
    return(NULL)
  }
  if (by != "event") refuse("argument", "`window` holds event times, and needs `by = \"event\"`.")
  if (!is.numeric(window) || length(window) != 2 || !isTRUE(all(window == round(window)))) {
    refuse_argument(window, "window", "two whole event times, as in `c(-4, 5)`")
  }
  first <- if (compare == "never") -2 else 0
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
    "To pool event times or choose the comparison, use `staggered(cohort, by, compare, window)`."
  )
  usage <- function(cohort, period, ..., att, ref.p) NULL # nolint: object_name_linter.
  typed <- typed_arguments(call, usage, c("cohort", "period"), advice)
  if (!isTRUE(all.equal(value_of(typed$ref.p) %||% -1, -1))) {
    refuse("formula", sprintf("`%s` cannot take another `ref.p` than -1.", label_of(call)), advice)
  }
  by <- if (check_flag(value_of(typed$att) %||% FALSE, "att")) "all" else "event"
  list(x = typed$cohort, by = by, compare = "never", window = NULL, period = typed$period)
}

# fixest takes the calendar's periods, or event times. Here both come from `index`.
check_sunab_period <- function(term, adoption, table) {
  given <- evaluate(term$period, term$set$env, table, "formula")
  given <- as_identifier(check_height(given, label_of(term$period), table), "period")
  own <- table$timeline$index[[2]]
  if (all(plain_values(numbers_behind(given)) == plain_values(numbers_behind(own)), na.rm = TRUE)) {
    return()
  }
  event <- adoption$time - adoption$adopted
  if (is.factor(given) || any(is.finite(event) & sign(given) != sign(event), na.rm = TRUE)) {
    refuse("adoption", sprintf(
      "The `period` of `sunab()` must be `%s`, the period of `index`, and not `%s`.",
      table$index[2], label_of(term$period)
    ))
  }
}

# Effects for each region and period include those for each period.
has_two_way_effects <- function(settings, absorb, table) {
  by_period <- function(term) term$plain && table$index[2] %in% names(term$groups)
  length(table$index) > 0 && has_unit_effects(settings) &&
    (settings$effect == "twoways" || any(vapply(absorb$terms, by_period, TRUE)))
}
