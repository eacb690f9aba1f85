# Assembles the core's inputs from the arguments of `factor_lasso()`.
#
# The result holds the `rows` used; the `outcome`, `treatments`, `instruments`, `always` and
# `controls`, each as `blocks` and column `names`, the treatments with the `levels` of their
# factors; the `unit`, `period`, `cluster` and any `second_cluster`, each as `codes` and `labels`;
# the terms of `absorb`; the `weights`; the controls' `outcome_terms`; the `adoption` of a
# staggered fit or the `adopters` of an ordinary one; and what was left out.

read_inputs <- function(formula, data, controls, index = NULL, instruments = NULL, always = NULL,
                        weights = rlang::quo(NULL), cluster = NULL, subset = rlang::quo(NULL),
                        settings = list(effect = "twoways"),
                        na_controls = "drop_rows", absorb = NULL, unimputable = NULL) {
  table <- with_index(read_table(data), index)
  index <- as.list(table$timeline$index)
  sets <- c(read_formula(formula), list(
    instruments = read_terms(instruments, "instruments"), always = read_terms(always, "always")
  ))
  sets$instruments$candidates <- settings$select_instruments
  term <- read_staggered(sets, table)
  if (length(term)) sets$treatments$terms <- list()
  variables <- lapply(sets, read_variables, table)
  check_outcome(variables$outcome)
  cluster <- read_cluster(cluster, table)
  absorb <- read_absorb(absorb, table)
  weights <- read_weights(weights, table)
  subset <- read_subset(subset, table)
  two_way <- has_two_way_effects(settings, absorb, table)
  if (length(term)) {
    adoption <- read_adoption(term, table, subset$rows, two_way)
    sets$treatments <- term$set
    variables$treatments <- adoption_variables(adoption, term)
    absorb <- with_subgroup_effect(absorb, adoption$subgroup)
  } else {
    timed <- list(timeline = adoption_timeline(table, absorb, settings))
    adoption <- find_adoption(sets, variables, timed, subset$rows)
  }

  others <- c(names(index), cluster$uses, weights$uses)
  used <- c(unlist(lapply(sets, mentioned)), absorb$uses, others)
  controls <- read_controls(
    controls, table, sets, used, subset, na_controls, adoption,
    table_groups(table, absorb, settings)
  )
  sets$controls <- controls$set
  check_roles(sets)
  needed <- c(
    unlist(unname(variables), recursive = FALSE), index, cluster$values, absorb$groups,
    absorb$slopes, weights$values, required_shifts(controls, sets, table)
  )
  if (length(term)) check_never_coded(variables$treatments, needed)
  variables$controls <- controls$variables

  complete <- settle_missing_values(controls, needed, subset$rows, na_controls)
  weighted <- drop_zero_weights(weights$values, complete$rows)
  sample <- lay_out_cohorts(adoption, term, weighted, unimputable, function(rows) {
    read_layout(index, cluster, absorb, rows, table, has_unit_effects(settings), length(term) > 0)
  })
  layout <- sample$layout
  rows <- layout$rows
  parts <- Map(build_blocks, sets, variables, list(rows))
  note_small_references(parts$treatments$levels)
  note_labelled_numbers(variables[-1], sets, rows)
  effects <- effect_groups(layout, settings)
  note_logical_products(sets[c("treatments", "instruments", "always")], variables, effects, rows)
  hidden <- left_out_of_dot(sets, absorb, others, table, effects, rows)
  c(parts, layout, list(
    adoption = if (length(term)) staggered_inputs(adoption, term, layout),
    is_sunab = length(term$period) > 0,
    adopters = if (!length(term) && two_way) find_adopters(adoption, parts, layout),
    weights = unlist(weights$values, use.names = FALSE)[rows],
    weights_name = names(weights$values),
    row_names = table$row_names[rows],
    table_height = table$height,
    dropped = c(mark_varying(controls$dropped, table, effects, rows), hidden),
    missing_values = complete$record,
    outcome_terms = read_outcome_terms(sets, variables$outcome[[1]], table, rows),
    dropped_rows = c(
      missing = length(subset$rows) - length(complete$rows),
      zero_weight = length(complete$rows) - length(weighted),
      singleton = length(weighted) - length(rows) - sum(sample$uncompared), sample$uncompared
    )
  ))
}

read_formula <- function(formula) {
  if (!rlang::is_formula(formula, lhs = TRUE)) {
    refuse("formula", "`formula` must be a formula of the form `outcome ~ treatment`.")
  }
  env <- environment(formula) %||% globalenv()
  joined <- if (rlang::is_call(formula[[2]], c("c", "cbind"))) lapply(formula[[2]][-1], all.vars)
  if (sum(lengths(joined) > 0) > 1) {
    refuse(
      "column", sprintf("A fit has one outcome, and `%s` holds several.", label_of(formula[[2]])),
      "Fit them in turn: each has its own selection of controls."
    )
  }
  treatments <- expand_formula(formula[[3]], env, "formula")
  if (!length(treatments$terms)) refuse("formula", "`formula` names no treatment.")
  list(outcome = lone_term(formula[[2]], env), treatments = treatments)
}

lone_term <- function(expr, env) {
  calls <- if (!is.name(expr)) with_labels(list(expr))
  list(terms = list(label_of(expr)), calls = calls, env = env, arg = "formula")
}

check_outcome <- function(outcome) {
  x <- outcome[[1]]
  if (is.factor(x) || NCOL(x) != 1) {
    found <- if (is.factor(x)) "holds labels" else "is a matrix"
    problem <- "The outcome must be one number per row, but `%s` %s."
    refuse("column", sprintf(problem, names(outcome), found))
  }
}

# No term may play two parts, except that a treatment can be its own instrument.
check_roles <- function(sets) {
  keys <- lapply(sets, function(set) term_keys(set$terms))
  roles <- c(outcome = "the outcome", treatments = "a treatment", instruments = "an instrument")
  rivals <- list(
    outcome = c("treatments", "instruments", "always", "controls"),
    treatments = c("always", "controls"), instruments = c("always", "controls")
  )
  for (role in names(roles)) {
    for (rival in rivals[[role]]) {
      shared <- keys[[role]][keys[[role]] %in% keys[[rival]]]
      if (length(shared)) {
        problem <- "`%s` is %s, so it cannot also be among the %s."
        among <- if (rival == "treatments") rival else ticked(rival)
        refuse("roles", sprintf(problem, gsub("\r", ":", shared[1]), roles[[role]], among))
      }
    }
  }
}

# The rows that remain, with their unit, period, clusters and further effects. With `surveys`,
# the rows may be repeated cross-sections.
read_layout <- function(index, cluster, absorb, rows, table, unit_effects, surveys) {
  identifiers <- c(index, cluster$values, absorb$groups)
  similar <- unlist(Map(similar_labels, identifiers, names(identifiers), list(rows)))
  for (problem in unique(similar)) caution("identifier", problem)
  layout <- encode_index(index, rows, table)
  if (length(index)) {
    if (!surveys || !is_survey(layout)) check_cells(layout, rows)
    check_enough(layout$period, 2, "period", "For a cross-section, leave `index` out.")
  } else {
    note_unindexed_panel(absorb, rows)
  }
  kept <- drop_singletons(absorb, if (unit_effects && length(index)) layout$unit, rows)
  if (length(kept) < length(rows)) layout <- encode_index(index, kept, table)
  check_enough(layout$unit, 3, "unit")
  c(list(rows = kept), layout, encode_clusters(cluster, layout$unit, kept), list(
    absorb = encode_absorb(absorb, kept),
    absorb_labels = unlist(lapply(absorb$terms, `[[`, "label"))
  ))
}

# The codes of the groups of each fixed effect.
effect_groups <- function(layout, settings) {
  indexed <- c(has_unit_effects(settings), settings$effect %in% c("twoways", "time"))
  groups <- c(
    if (is_panel(layout)) layout[c("unit", "period")][indexed],
    Filter(function(term) is.null(term$slope), layout$absorb)
  )
  lapply(groups, `[[`, "codes")
}
