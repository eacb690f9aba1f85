# Units, periods and clusters: from labels of any type to codes, in the order of the sorted labels.

# The table with the names of its `index` and its `timeline`, which are NULL for a cross-section.
with_index <- function(table, index) {
  names <- as.character(index_names(index, table))
  columns <- find_columns(table, names, "index")
  by_plm <- identical(names, table$index)
  if (by_plm && table$stale) {
    note_housekeeping("stale_index", verb = "rebuilt", object = "the stale index of `data`", paste(
      "the index that `data` carries no longer matches its rows, as happens when a pdata.frame is",
      "filtered or sorted outside plm. It was rebuilt from the rows' own",
      if (all(names %in% table$names)) paste0(listed(ticked(names)), ".") else "names."
    ))
  }
  table$index <- names
  table$timeline <- new_timeline(Map(as_identifier, columns, names), by_plm)
  table
}

index_names <- function(index, table) {
  if (is.null(index) && isTRUE(table$stale) && is.null(table$index)) {
    refuse(
      "index", "The index that the pdata.frame `data` carries no longer matches its rows.",
      "Filter and sort before `pdata.frame()`, or keep the unit and period as columns."
    )
  }
  if (is.null(index)) {
    return(table$index)
  }
  names <- unlist(read_terms(index, "index")$terms)
  if (length(names) != 2) {
    refuse(
      "index", "`index` must name two different columns: the unit, then the period.",
      "For a cross-section with groups, leave `index` out and give `cluster`."
    )
  }
  names
}

# The terms of `cluster` or `absorb`, where `a^b` is `a:b`, and text that names no column is a term.
read_groupings <- function(x, arg, table) read_terms(as_groupings(x, table), arg)

as_groupings <- function(x, table) {
  if (!is.character(x) || !any(grepl("[:^[]", setdiff(x, names(table$columns))))) {
    return(x)
  }
  parse <- function(text) tryCatch(str2lang(text), error = function(failure) as.name(text))
  terms <- ifelse(x %in% names(table$columns), lapply(x, as.name), lapply(x, parse))
  rlang::new_formula(NULL, sum_of(terms), baseenv())
}

read_identifiers <- function(set, table) {
  values <- fetch_variables(set, unique(as.character(unlist(set$terms))), table)
  for (label in names(values)) {
    own <- attr(values[[label]], "indicator")
    if (length(own$times) || sum(is.na(own$columns)) > 1) {
      refuse(
        "formula", sprintf("`%s` is not a grouping, as the terms of `%s` must be.", label, set$arg),
        sprintf("Put it in `always`, or absorb a slope for each group by `%s[[x]]`.", own$name)
      )
    }
  }
  Map(as_identifier, values, names(values))
}

# The one or two `terms` of `cluster`, the `values` of their variables, and the columns it `uses`.
read_cluster <- function(cluster, table) {
  if (is.null(cluster)) {
    return(list(terms = list(), values = list()))
  }
  set <- read_groupings(cluster, "cluster", table)
  if (length(set$terms) > 2) {
    refuse(
      "cluster",
      sprintf("`cluster` has %d terms, and clusters can be one-way or two-way.", length(set$terms)),
      "To cluster on the combinations of two variables, write `a:b`."
    )
  }
  list(terms = set$terms, values = read_identifiers(set, table), uses = mentioned(set))
}

# A factor or a vector of numbers, whichever keeps every label distinct.
as_identifier <- function(x, label) {
  if (inherits(x, "integer64")) {
    bit64_for(label)
    return(factor(as.character(x), as.character(sort(unique(x)))))
  }
  x <- without_foreign_class(x, label)
  if (!is.atomic(x) || length(x) != NROW(x) || is.complex(x) || is.raw(x)) {
    refuse("index", sprintf("`%s` cannot identify rows: it must hold one label in each.", label))
  }
  if (is.character(x)) {
    # The radix sort is the same in every locale, and so then is each cluster's multiplier.
    text <- valid_text(x)
    x <- factor(text, sort(unique(text), method = "radix"))
  }
  if (is.factor(x)) as_categories(x) else without_rounding_error(x)
}

# Numbers that differ only by rounding are one label, as event times in fractions of a year may.
without_rounding_error <- function(x) {
  numbers <- unclass(x)
  if (!is.double(numbers) || all(numbers == round(numbers), na.rm = TRUE)) {
    return(x)
  }
  values <- sort(unique(numbers[is.finite(numbers)]))
  slack <- pmin(1e-10 * pmax(abs(values), 1), 1e-6 * max(diff(values), 0))
  exact <- ifelse(abs(values - round(values)) <= slack, round(values), values)
  starts <- c(TRUE, diff(exact) > slack[-1])
  exact <- exact[starts][cumsum(starts)]
  at <- which(is.finite(numbers))
  `attributes<-`(replace(numbers, at, exact[match(numbers[at], values)]), attributes(x))
}

encode <- function(x, name, rows) {
  keys <- as.vector(.subset(x, rows))
  if (is.factor(x)) keys <- as.integer(x)[rows]
  sorted <- unique(keys)
  if (!isFALSE(is.unsorted(sorted))) sorted <- sort(sorted)
  labels <- if (is.factor(x)) {
    levels(x)[sorted]
  } else if (inherits(x, c("Date", "POSIXct"))) {
    format(x[rows[match(sorted, keys)]])
  } else if (is.double(keys)) {
    sprintf(if (isTRUE(all(sorted == round(sorted)))) "%.0f" else "%.15g", sorted + 0) # -0 + 0 is 0
  } else {
    as.character(sorted)
  }
  list(name = name, codes = match(keys, sorted), labels = labels)
}

# The sentences on a variable whose labels in these rows differ only in case or spaces; or NULL.
similar_labels <- function(x, name, rows) {
  labels <- if (is.factor(x)) levels(x)[tabulate(.subset(x, rows), nlevels(x)) > 0]
  plain <- tolower(gsub("[\\h\\v]", "", labels, perl = TRUE))
  if (anyDuplicated(plain)) {
    twins <- sub("^(.{40}).{4,}", "\\1...", quoted(labels[plain == plain[anyDuplicated(plain)]]))
    paste(
      sprintf("`%s` has labels that differ only in case or spaces, such as", name),
      sprintf("%s. They are taken as different: make them equal if they are not.", listed(twins))
    )
  }
}

# The `unit` and `period` of each row. In a cross-section each row is a unit.
encode_index <- function(index, rows, table) {
  if (length(index)) {
    return(stats::setNames(Map(encode, index, names(index), list(rows)), c("unit", "period")))
  }
  list(
    unit = list(codes = seq_along(rows), labels = as.character(table$row_names[rows])),
    period = list(codes = rep(1L, length(rows)), labels = "1")
  )
}

encode_jointly <- function(values, rows) {
  Reduce(combine_identifiers, Map(encode, values, names(values), list(rows)))
}

# The `cluster` and `second_cluster` of each row.
encode_clusters <- function(cluster, unit, rows) {
  ways <- lapply(cluster$terms, function(term) encode_jointly(cluster$values[term], rows))
  for (way in ways) check_enough(way, 2, "cluster")
  list(
    cluster = if (length(ways)) ways[[1]] else unit,
    second_cluster = if (length(ways) == 2) ways[[2]]
  )
}

combine_identifiers <- function(a, b) {
  both <- encode(cell_numbers(a, b), paste(a$name, b$name, sep = ":"), seq_along(a$codes))
  first <- match(seq_along(both$labels), both$codes)
  both$labels <- paste(a$labels[a$codes[first]], b$labels[b$codes[first]], sep = ":")
  both
}

cell_numbers <- function(a, b) (a$codes - 1) * length(b$labels) + b$codes

# Whether the rows are repeated cross-sections. A few repeats are more likely a mistake in a panel.
is_survey <- function(index) mean(duplicated(cell_numbers(index$unit, index$period))) > 1 / 4

check_cells <- function(index, rows, advice = "Remove or aggregate the repeated rows.") {
  cells <- cell_numbers(index$unit, index$period)
  row <- anyDuplicated(cells)
  if (row) {
    repeats <- rows[cells == cells[row]]
    label <- function(part) paste(part$name, part$labels[part$codes[row]])
    if (is_survey(index)) {
      advice <- paste(advice, sprintf(
        paste(
          "If each `%1$s` has many members, give `index` the member's own column; if these are not",
          "followed over time, leave `index` out, with `absorb = ~ %1$s + %2$s, cluster = ~ %1$s`."
        ),
        index$unit$name, index$period$name
      ))
    }
    refuse(
      "index",
      sprintf(
        "`index` does not identify rows: %s appears %s in %s (rows %s).",
        label(index$unit), if (length(repeats) == 2) "twice" else counted(length(repeats), "time"),
        label(index$period), listed(repeats)
      ),
      advice
    )
  }
}

check_enough <- function(identifier, least, what, advice = NULL) {
  found <- length(identifier$labels)
  if (found < least) {
    source <- if (is.null(identifier$name)) "the sample" else ticked(identifier$name)
    problem <- "There are too few %ss: %s has %d, and at least %d are needed."
    refuse("size", sprintf(problem, what, source, found, least), advice)
  }
}
