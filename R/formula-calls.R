# Gives the operators in an expression their meaning, whatever packages are attached. Their calls
# are rewritten, since functions in the data mask would hide a variable named `i` or `lag`.

operator_homes <- c(
  "base", "stats", "plm", "dplyr", "data.table", "fixest", "collapse", "zoo", "xts", "poorman",
  "tidytable", "Matrix"
)

# Most expressions have nothing to rewrite, and a long sum would be too deep to walk.
has_operators <- function(expr, env) {
  names <- called_names(expr)
  is_operator <- function(name) length(find_function(as.name(name), env)$name) > 0
  any(c("::", ":::", "$", "[[") %in% names) || !is.null(Find(is_operator, names[nzchar(names)]))
}

# The names in an expression, without `d`, `f` and `l` where they are only variables.
called_names <- function(expr) {
  names <- all.names(expr)
  short <- names[names %in% names(fixest_operators)]
  variables <- if (length(short)) all.vars(expr, unique = FALSE)
  only_variable <- function(name) sum(short == name) == sum(variables == name)
  setdiff(names, Filter(only_variable, short))
}

# The panel operators that an expression calls, named as it spells them.
operators_in <- function(expr, env) {
  names <- called_names(expr)
  short <- fixest_operators[intersect(names, names(fixest_operators))]
  is_fixests <- function(name) "::" %in% names || length(find_bare_function(name, env)$name) > 0
  long <- rlang::set_names(intersect(names, names(panel_operators)))
  c(long, short[vapply(names(short), is_fixests, TRUE)])
}

is_shifting <- function(expr, env) any(operators_in(expr, env) != "initial")

# fixest names the columns of `l(x, 1:2)` as `l(x, 1)` and `l(x, 2)`, so each is a term.
for_each_fixest_shift <- function(calls, expr, env) {
  by_fixest <- rlang::is_call(expr, names(fixest_operators), n = 2) &&
    length(find_function(expr[[1]], env)$name) && rlang::names2(expr)[3] %in% c("", "k")
  k <- if (by_fixest) tryCatch(eval(expr[[3]], env), error = pass_time_limit)
  if (!is.numeric(k) || !length(k) %in% 2:100) {
    return(calls)
  }
  each <- rep(calls, each = length(k))
  Map(function(call, k) rlang::call2(call[[1]], call[[2]], k), each, as.double(k))
}

with_operators <- function(expr, env, table, nested = FALSE) {
  if (!is.call(expr) || rlang::is_call(expr, c("~", "quote"))) {
    return(expr)
  }
  replacement <- replace_function(expr, env, table, nested)
  if (passes_series_lag(expr, env)) refuse_series(expr)
  for (k in seq_along(expr)[-1]) {
    if (is.call(expr[[k]])) expr[[k]] <- with_operators(expr[[k]], env, table, TRUE)
  }
  if (!is.null(replacement)) expr[[1]] <- replacement
  # `data$x` does not pass through the mask, where foreign classes are resolved.
  if (rlang::is_call(expr, c("$", "[["))) as.call(list(for_expressions, expr, "")) else expr
}

# As in `ave(x, id, FUN = lag)`, which returns `x`.
passes_series_lag <- function(expr, env) {
  passed <- as.list(expr)[["FUN"]]
  !is.null(passed) && identical(find_function(passed, env)$original, stats::lag)
}

# What to call instead of the function that `expr` calls, or NULL.
replace_function <- function(expr, env, table, nested) {
  called <- find_function(expr[[1]], env)
  if (!is_string(called$name)) {
    NULL
  } else if (called$name == "i") {
    indicator_function(expr, table, nested)
  } else if (called$name == "poly") {
    by_index <- length(expr) > 1 && label_of(expr[[2]]) %in% table$index
    function(x, ...) observed_poly(if (by_index) numbers_behind(x) else x, ...)
  } else if (called$bare || !is.null(table$timeline) || called$home == "stats") {
    panel_function(expr, called, table)
  } else if (called$home %in% c("dplyr", "data.table")) {
    text <- sprintf("without `index`, `%s` shifts the rows as they stand.", label_of(expr))
    note("shift_without_index", text)
    NULL
  }
}

# The `original` function behind the head of a call, its `home` package, the `name` of the operator
# that takes its place, if any, and whether it was typed by that `bare` name.
find_function <- function(head, env) {
  if (rlang::is_call(head, c("::", ":::"))) {
    home <- as.character(head[[2]])
    list(
      name = intersect(as.character(head[[3]]), operators_of(home)),
      original = if (isNamespaceLoaded(home)) eval(head, baseenv()), home = home,
      bare = home == "fixest"
    )
  } else if (is.name(head)) {
    find_bare_function(as.character(head), env)
  }
}

find_bare_function <- function(typed, env) {
  original <- get0(typed, env, mode = "function")
  home <- home_of(original)
  name <- if (is.null(home)) {
    setdiff(typed, "shift")
  } else if (home %in% c("dplyr", "data.table", "plm")) {
    # Under any name, as after `before <- dplyr::lag`.
    Find(function(own) identical(original, get0(own, asNamespace(home))), operator_names())
  } else if (home %in% operator_homes) {
    typed
  }
  name <- intersect(name, operators_of(home %||% "fixest"))
  bare <- identical(name, typed) && typed != "shift"
  list(name = name, original = original, home = home %||% "", bare = bare)
}

operator_names <- function() c(names(panel_operators), "i", "poly")

operators_of <- function(home) {
  if (isTRUE(home %in% operator_homes)) {
    c(operator_names(), if (home == "fixest") names(fixest_operators))
  }
}

# The package that defines a function: "" for the user's own, and NULL if there is no function.
home_of <- function(f) {
  if (is.null(f)) {
    return(NULL)
  }
  env <- environment(f) %||% .BaseNamespaceEnv
  if (isS4(f)) attr(f, "package") else if (isNamespace(env)) environmentName(env) else ""
}

panel_function <- function(expr, called, table) {
  operator <- switch(called$name,
    l = panel_operators$lag, f = panel_operators$lead, d = fixest_diff,
    panel_operators[[called$name]]
  )
  takes <- names(formals(operator))[-1]
  # Such as dplyr's `order_by` and plm's `shift = "row"`.
  foreign <- !all(rlang::names2(as.list(expr)) %in% c("", takes)) ||
    any(c("row", "time") %in% Filter(is.character, as.list(expr)))
  function(x, ...) {
    by_plm <- inherits(x, "pseries") && (foreign || is.null(table$timeline))
    # Such as `diff(range(x))`.
    no_column <- NROW(x) != table$height && !is.null(called$original)
    # For a time series the sign is the opposite of plm's, so there is no telling what is meant.
    by_stats <- identical(expr[[1]], quote(stats::lag)) && !inherits(x, "pseries")
    if (by_stats || no_column && identical(called$original, stats::lag)) refuse_series(expr)
    if (by_plm || no_column) {
      return((called$original %||% eval(expr[[1]], baseenv()))(x, ...))
    }
    check_operator(expr, table, foreign, takes)
    operator(table$timeline, check_height(x, label_of(expr[[2]]), table), ...)
  }
}

refuse_series <- function(expr) {
  refuse(
    "column",
    sprintf("`%s` is for time series: `stats::lag()` does not shift rows.", label_of(expr)),
    "Write `lag(x)` for a whole column `x`, which follows `index`."
  )
}

check_operator <- function(expr, table, foreign, takes) {
  if (is.null(table$timeline)) {
    refuse(
      "index", sprintf("`%s` needs `index`, to know the units and periods.", label_of(expr)),
      "Name them, as in `index = c(\"state\", \"year\")`."
    )
  }
  if (foreign) {
    refuse(
      "formula", sprintf("`%s` has an argument that does not apply here.", label_of(expr)),
      sprintf("It always follows `index`, and takes %s.", listed(ticked(utils::head(takes, 3))))
    )
  }
}

# `poly()` refuses missing values, which every lag has.
observed_poly <- function(x, ...) {
  if (!anyNA(x) || is.matrix(x) || any(lengths(list(...)) == length(x)) || isTRUE(list(...)$raw)) {
    return(stats::poly(x, ...))
  }
  rows <- which(!is.na(x))
  stats::poly(x[rows], ...)[match(seq_along(x), rows), , drop = FALSE]
}
