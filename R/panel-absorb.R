# Further fixed effects and slopes: from the terms of `absorb` to the groups that the core reads.

# The `terms`, each with the labels of its `groups` and `slopes` and whether it has a `plain` effect
# too; the values of all `groups` and `slopes`; the columns that it `uses`, and its slopes use.
read_absorb <- function(absorb, table) {
  if (is.null(absorb)) {
    return(list(terms = list(), groups = list(), slopes = list()))
  }
  set <- read_groupings(absorb, "absorb", table)
  terms <- lapply(set$terms, split_slopes, set)
  part <- function(name) {
    exprs <- unlist(lapply(terms, `[[`, name))
    exprs <- exprs[!duplicated(names(exprs))]
    list(
      terms = as.list(names(exprs)), calls = Filter(is.call, exprs), env = set$env, arg = "absorb"
    )
  }
  groups <- part("groups")
  slopes <- part("slopes")
  list(
    terms = terms,
    groups = read_identifiers(groups, table),
    slopes = read_slopes(slopes, table),
    uses = c(mentioned(groups), mentioned(slopes)),
    slope_uses = mentioned(slopes)
  )
}

# A term's variables, as named expressions. `county[year]` is a group and a slope.
split_slopes <- function(term, set) {
  exprs <- lapply(term, function(label) set$calls[[label]] %||% as.name(label))
  sloped <- vapply(exprs, rlang::is_call, TRUE, c("[", "[["))
  label <- paste(term, collapse = if (isTRUE(set$has_caret)) "^" else ":")
  groups <- c(exprs[!sloped], lapply(exprs[sloped], `[[`, 2))
  slopes <- unlist(lapply(exprs[sloped], function(expr) as.list(expr)[-(1:2)]))
  groups <- unlist(lapply(groups, operands, c(":", "^")))
  summed <- vapply(groups, rlang::is_call, TRUE, c("+", "-", "*", "/"))
  if (sum(sloped) > 1 || any(summed, vapply(slopes, rlang::is_missing, TRUE))) {
    refuse(
      "formula", sprintf("`%s` is not a valid term of `absorb`.", label),
      "Slopes look like `county[year]` or `county[year, rain]`, with a term for each grouping."
    )
  }
  for (slope in Filter(function(expr) rlang::is_call(expr, "+", n = 2), slopes)) {
    text <- sprintf("`%s` is one slope, as in fixest. For several, use commas.", label_of(slope))
    note("summed_slope", text)
  }
  list(
    label = label,
    groups = with_labels(groups),
    slopes = with_labels(unlist(lapply(slopes, operands, NULL))),
    plain = !any(vapply(exprs, rlang::is_call, TRUE, "[["))
  )
}

read_slopes <- function(set, table) {
  values <- fetch_variables(set, as.character(unlist(set$terms)), table)
  Map(as_slope, values, names(values), list(table))
}

as_slope <- function(x, label, table) {
  if (label %in% table$index) x <- numbers_behind(x)
  x <- as_variable(x, label)
  if (is.factor(x)) {
    refuse(
      "column", sprintf("A slope in `absorb` must be numeric, and `%s` holds labels.", label),
      sprintf("For an effect for each of its values, write `group:%s`.", label)
    )
  }
  x
}

# The codes of each term's groups among `rows`.
encode_groups <- function(terms, values, rows) {
  lapply(terms, function(term) encode_jointly(values[names(term$groups)], rows))
}

# A list of `name`, `codes` and `slope`, or NULL.
encode_absorb <- function(absorb, rows) {
  if (!length(absorb$terms)) {
    return(NULL)
  }
  spread <- function(term, group) {
    columns <- function(label) {
      x <- code_numbers(sample_of(absorb$slopes[[label]], rows), label)
      names <- sprintf("%s[[%s]]", group$name, colnames(x))
      lapply(seq_along(names), function(j) {
        list(name = names[j], codes = group$codes, slope = unname(x[, j]))
      })
    }
    plain <- if (term$plain) list(list(name = group$name, codes = group$codes, slope = NULL))
    c(plain, unlist(lapply(names(term$slopes), columns), recursive = FALSE))
  }
  groups <- encode_groups(absorb$terms, absorb$groups, rows)
  terms <- unlist(Map(spread, absorb$terms, groups), recursive = FALSE)
  terms[!duplicated(lapply(terms, `[[`, "name"))]
}

# A group's own effect fits its only row exactly, so that row would just inflate the sample size.
# Dropping it can leave another alone, so this repeats. `unit` is NULL without unit effects.
drop_singletons <- function(absorb, unit, rows) {
  groups <- encode_groups(Filter(function(term) term$plain, absorb$terms), absorb$groups, rows)
  kept <- seq_along(rows)
  causes <- character()
  repeat {
    before <- length(kept)
    for (group in c(if (length(unit)) list(unit), groups)) {
      alone <- tabulate(group$codes[kept])[group$codes[kept]] == 1
      if (any(alone)) causes <- union(causes, group$name)
      kept <- kept[!alone]
    }
    if (length(kept) == before) break
  }
  reason <- sprintf("alone in a group of %s", listed(ticked(causes), last = "or"))
  if (!length(kept)) {
    refuse(
      "size", sprintf("The fixed effects leave nothing to estimate: every row is %s.", reason),
      "Each effect needs two rows. Check the order of `index`, or absorb larger groups."
    )
  }
  detail <- "A group's effect fits its only row exactly"
  if (length(causes)) note_rows("singleton", rows[-kept], detail, reason = reason)
  rows[kept]
}

# The timeline on which an ordinary fit's treatment may be adopted: that of the units that have
# effects, or else of an absorbed group and a period, as a survey's states and years are.
adoption_timeline <- function(table, absorb, settings) {
  if (length(table$timeline) && has_unit_effects(settings)) {
    return(table$timeline)
  }
  plain <- Filter(function(term) term$plain && length(term$groups) == 1, absorb$terms)
  labels <- unlist(lapply(plain, function(term) names(term$groups)))
  columns <- c(absorb$groups[labels], if (settings$effect == "time") table$timeline$index[2])
  is_time <- are_periods(columns)
  pair <- c(which.min(is_time), which(is_time))
  if (sum(is_time) == 1 && !all(is_time)) new_timeline(columns[pair])
}

# Without `index` each row is a unit, with factors and a cluster of its own.
note_unindexed_panel <- function(absorb, rows) {
  pair <- identifying_pair(lapply(absorb$groups, .subset, rows))
  if (length(pair)) {
    note("no_index", sprintf(
      paste(
        "%s identify the rows, but without `index` this is a cross-section, with factors for each",
        "row. If it is a panel, give its unit and then its period, as in `index = %s`."
      ),
      listed(ticked(pair)), deparse1(pair[order(grepl(period_names, pair, ignore.case = TRUE))])
    ))
  }
}
