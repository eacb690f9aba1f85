# Decides which rows are used, and tells the user about the rest.

# The value of `weights`, and the columns that it uses.
read_weights <- function(quosure, table) {
  expr <- rlang::quo_get_expr(quosure)
  x <- evaluate(expr, rlang::quo_get_env(quosure), table, "weights")
  if (rlang::is_formula(x, lhs = FALSE)) {
    expr <- x[[2]]
    x <- evaluate(expr, environment(x), table, "weights")
  } else if (is_string(x)) {
    expr <- as.name(x)
    x <- find_columns(table, x, "weights")[[1]]
  }
  if (is.null(x)) {
    return(list(values = list()))
  }
  label <- if (is.language(expr)) deparse1(expr, backtick = is.call(expr)) else "weights"
  x <- as_variable(x, label)
  if (is.factor(x) || NCOL(x) > 1) {
    refuse("weights", sprintf("`weights` must be one number per row, and `%s` is not.", label))
  }
  check_height(x, "weights", table)
  list(values = stats::setNames(list(as.double(unclass(x))), label), uses = all.vars(expr))
}

read_subset <- function(quosure, table) {
  expr <- rlang::quo_get_expr(quosure)
  x <- evaluate(expr, rlang::quo_get_env(quosure), table, "subset")
  if (rlang::is_formula(x, lhs = FALSE)) {
    expr <- x[[2]]
    x <- evaluate(expr, environment(x), table, "subset")
  }
  rows <- subset_rows(x, table)
  if (!length(rows)) refuse("rows", "`subset` leaves no rows.")
  list(rows = rows, uses = all.vars(expr))
}

subset_rows <- function(x, table) {
  all <- seq_len(table$height)
  if (is.null(x)) {
    return(all)
  }
  if (is.logical(x)) {
    return(all[which(as.vector(check_height(x, "subset", table)))])
  }
  if (is.character(x)) x <- match(x, table$row_names)
  if (!are_positions(x, table$height)) {
    refuse("subset", "`subset` must be logical, or numbers or names of rows of `data`, each once.")
  }
  sort(all[x])
}

are_positions <- function(x, height) {
  is.numeric(x) && !anyDuplicated(x) && (all(x %in% 0:height) || all(-x %in% 0:height))
}

# For each variable with a missing or infinite value among `rows`, where those are.
find_gaps <- function(variables, rows) {
  suspect <- variables[!core_is_complete(unname(variables))]
  lapply(suspect, function(x) {
    if (is.matrix(x)) matrix_gaps(x, rows) else vector_gaps(.subset(x, rows), rows)
  })
}

vector_gaps <- function(x, rows) {
  if (is.factor(x)) x <- as.integer(x)
  list(missing = rows[is.na(x)], infinite = rows[is.infinite(x)])
}

# Column by column, since a logical copy of a large matrix would not be small.
matrix_gaps <- function(x, rows) {
  suspect <- which(!is.finite(colSums(x)))
  gaps <- lapply(suspect, function(j) vector_gaps(.subset(x, rows, j), rows))
  list(columns = suspect, by_column = gaps)
}

# Gaps by the name of each column, with the columns of a matrix taken apart.
gaps_by_column <- function(variables, rows) {
  gaps <- find_gaps(variables, rows)
  spread <- function(gap, label) {
    if (is.null(gap$columns)) {
      return(stats::setNames(list(gap), label))
    }
    stats::setNames(gap$by_column, column_names(variables[[label]], label)[gap$columns])
  }
  unlist(unname(Map(spread, gaps, names(gaps))), recursive = FALSE)
}

# The rows in which each column is missing, for the columns that are.
missing_rows <- function(gaps) Filter(length, lapply(gaps, `[[`, "missing"))

without_rows <- function(rows, missing) rows[!rows %in% unlist(missing, use.names = FALSE)]

# "`a` (12) and `b` (3)"
costliest <- function(missing) {
  costs <- sort(lengths(missing), decreasing = TRUE)
  listed(sprintf("`%s` (%s)", names(costs), number(costs)))
}

# `advice` is for the case that no row is left, and `remedy` for any later error.
drop_missing <- function(missing, rows, advice = NULL, remedy = NULL) {
  kept <- without_rows(rows, missing)
  if (!length(kept)) {
    refuse(
      "rows", sprintf("Every row has a missing value. Most are in %s.", costliest(missing)), advice
    )
  }
  if (length(kept) < length(rows)) {
    blame <- paste("They are in", costliest(missing))
    note_rows(setdiff(rows, kept), "with missing values", blame, remedy)
  }
  kept
}

check_finite <- function(gaps, rows) {
  infinite <- Filter(length, lapply(gaps, `[[`, "infinite"))
  infinite <- Filter(length, lapply(infinite, intersect, rows))
  if (length(infinite)) {
    places <- sprintf("`%s` is infinite in %s", names(infinite), vapply(infinite, row_list, ""))
    rest <- ticked(names(infinite)[-(1:5)])
    refuse(
      "infinite",
      paste0(
        paste(utils::head(places, 5), collapse = "; "), ".",
        if (length(infinite) > 5) sprintf(" The same goes for %s.", listed(rest, Inf))
      ),
      "This often comes from `log(0)`. Set such values to NA to treat them as missing."
    )
  }
}

drop_weightless <- function(weights, rows) {
  if (!length(weights)) {
    return(rows)
  }
  values <- weights[[1]][rows]
  if (any(values < 0)) {
    refuse("weights", sprintf(
      "`weights` cannot be negative, and `%s` is %s in row %d.",
      names(weights), format(values[values < 0][1]), rows[values < 0][1]
    ))
  }
  if (all(values == 0)) refuse("weights", sprintf("Every weight in `%s` is zero.", names(weights)))
  if (any(values == 0)) note_rows(rows[values == 0], "of weight zero")
  rows[values > 0]
}

# A unit's own effect fits its only row exactly, so that row would just inflate the sample size.
drop_singletons <- function(unit, rows) {
  alone <- tabulate(unit$codes)[unit$codes] == 1
  if (all(alone)) {
    refuse(
      "size", sprintf("There are too few periods: each `%s` has only one row.", unit$name),
      "Unit effects need two. Check the order of `index`, or leave it out for a cross-section."
    )
  }
  if (any(alone)) {
    note(sprintf(
      "dropped %s, seen in only one period: %s %s.",
      counted(sum(alone), "singleton unit"), unit$name, listed(unit$labels[unit$codes[alone]])
    ))
    signal_dropped(sum(alone), "alone in a unit")
  }
  rows[!alone]
}

row_list <- function(rows) paste(if (length(rows) == 1) "row" else "rows", listed(rows))

note_rows <- function(rows, reason, detail = NULL, remedy = NULL) {
  dropped <- sprintf("dropped %s %s (%s)", counted(length(rows), "row"), reason, row_list(rows))
  note(paste0(c(dropped, detail), ".", collapse = " "))
  signal_dropped(length(rows), reason, remedy)
}

signal_dropped <- function(count, reason, remedy = NULL) {
  rlang::signal(paste(counted(count, "row"), reason), "factorlasso_dropped_rows", remedy = remedy)
}

# The kinds of error that a sample can get by losing rows.
shortages <- c("size", "saturated", "absorbed", "unidentified", "controls", "factors", "jackknife")

# Evaluates `code`. If it drops rows and then fails for want of data, the error says so: the notes
# may have been silenced, or have scrolled away.
blaming_dropped_rows <- function(code) {
  losses <- remedy <- NULL
  remember <- function(dropped) {
    losses <<- c(losses, conditionMessage(dropped))
    remedy <<- c(remedy, dropped$remedy)
    rlang::cnd_muffle(dropped)
  }
  explain <- function(error) {
    if (length(losses) && inherits(error, paste0("factorlasso_error_", shortages))) {
      cause <- sprintf("The cause may be the rows that were dropped: %s.", listed(losses))
      refuse_again(error, c(cause, remedy))
    }
  }
  withCallingHandlers(code, factorlasso_dropped_rows = remember, factorlasso_error = explain)
}

# Raises an error of the package again, with more advice.
refuse_again <- function(error, advice) {
  bullets <- rlang::format_error_bullets(rlang::set_names(advice, "i"))
  error$message <- paste(error$message, bullets, sep = "\n")
  rlang::cnd_signal(error)
}
