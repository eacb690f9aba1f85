# What the user should hear about a finished fit.

few_clusters <- 20
# A factor is mostly one unit when that unit has over this share of its weighted squares.
most_of_a_factor <- 0.5

# Warnings come first, then what may bias the estimate, then what may shorten its interval.
# The functions that are named for notes return their texts, or NULL, for the summary too.
report_fit <- function(fit) {
  caution_unconverged(fit)
  if (lacks_instruments(fit)) caution("instruments", too_few_chosen(fit)[1], too_few_chosen(fit)[2])
  report_clusters(fit, c(check_notes(fit), inference_notes(fit)))
  note_dropped_columns(fit)
  note_filled_values(fit)
  fit
}

report_clusters <- function(fit, notes = c(one_way_error = two_way_note(fit))) {
  sole <- sole_cluster_warning(fit)
  if (length(sole)) caution("cluster", sole[1], sole[2])
  note_each(notes)
}

caution_unconverged <- function(fit) {
  advice <- c(
    factors = "The last of them may be too weak to tell from noise: see `factor_sensitivity()`.",
    lasso = "Remove nearly collinear controls, or raise `c0` in `factor_lasso_tuning()`."
  )
  for (solver in names(which(!fit$converged))) {
    caution("convergence", sprintf("The %s did not converge.", solver), advice[[solver]])
  }
}

# The notes that both the call and the summary give, named by their codes.
inference_notes <- function(fit) {
  c(
    lagged_response = lags_note(fit), initial_outcome = initial_note(fit), omission_notes(fit),
    subgroup_trends = subgroup_trends_note(fit), predetermined_bias = predetermined_note(fit),
    pretrend = pretrend_note(fit), first_stage_notes(fit),
    selected_instruments = chosen_instruments_note(fit), much_filled = filling_note(fit),
    concentrated_factor = concentration_note(fit), unclustered = unclustered_note(fit),
    few_clusters = short_interval_note(fit),
    one_way_error = two_way_note(fit), interactive_policy = paths_note(fit)
  )
}

cluster_word <- function(fit) if (is.null(fit$inputs$cluster$name)) "row" else "cluster"

# The problem and its remedy, or NULL.
sole_cluster_warning <- function(fit) {
  sole <- fit$sole_clusters
  if (!length(sole)) {
    return(NULL)
  }
  word <- cluster_word(fit)
  c(
    sprintf(
      "A single %s identifies the effect of %s, so no %s interval is valid for %s.", word,
      listed(sprintf("`%s` (%s)", names(sole), sole), 3),
      if (word == "row") "robust" else "clustered", if (length(sole) == 1) "it" else "them"
    ),
    if (!has_whole_clusters(fit$inputs)) {
      sprintf("Cluster by `%s` instead.", fit$inputs$unit$name %||% "one variable")
    } else if (fit$settings$staggered) {
      paste(
        "Its error may be far too small: it needs several clusters among the adopters and their",
        "comparisons. With one adopter, use placebo tests, which treat each other unit in turn."
      )
    } else if (length(fit$coefficients) > 1) {
      sprintf("Merge such levels with their neighbours, so that several %ss share each.", word)
    } else {
      "Its error is far too small. Use placebo tests, which treat each of the others in turn."
    }
  )
}

few_clusters_cause <- function(fit) {
  effective <- fit$effective_clusters %||% fit$n_clusters
  effective <- effective[!rlang::names2(effective) %in% names(fit$sole_clusters)]
  if (!fit$settings$vcov %in% c("CR0", "CR1") || !any(effective < few_clusters, na.rm = TRUE)) {
    return(NULL)
  }
  least <- which.min(effective)
  sprintf(
    "%s rests on only %s effective %ss",
    if (length(effective) > 1) sprintf("the effect of `%s`", names(least)) else "the estimate",
    format(floor(10 * effective[[least]] + 1e-6) / 10), cluster_word(fit)
  )
}

short_interval_note <- function(fit) {
  causes <- c(lone_cohorts_cause(fit), few_clusters_cause(fit))
  if (length(causes)) {
    sprintf(
      "%s, so the interval may be too short. %s", paste(causes, collapse = ", and "),
      if (has_whole_clusters(fit$inputs)) {
        "Use `vcov = \"CR2\"`."
      } else {
        "Compare `vcov = \"CR2\"` with clusters of whole units."
      }
    )
  }
}

# Rows that share a fixed effect often share their treatment and their shocks too, as do the people
# of a state in a survey.
unclustered_note <- function(fit) {
  groups <- unlist(lapply(Filter(function(x) is.null(x$slope), fit$inputs$absorb), `[[`, "name"))
  if (length(groups) && is.null(fit$inputs$cluster$name) && !fit$settings$vcov_given) {
    sprintf(
      paste(
        "the errors are not clustered, and are too small if the rows of a group share their",
        "treatment and their shocks. Use `cluster = ~ %s`, or name a `vcov` to keep them."
      ),
      groups[which.min(grepl(period_names, groups, ignore.case = TRUE))]
    )
  }
}

two_way_note <- function(fit) {
  replaced <- fit$one_way_errors
  if (length(replaced)) {
    sprintf(
      "the two-way error is smaller than a one-way error, which is reported instead, for %s.",
      listed(sprintf("`%s` (by %s)", names(replaced), replaced), 3)
    )
  }
}

# The guard's many factors are expected to single out units, and it is the remedy in any case.
concentration_note <- function(fit) {
  shares <- fit$concentration
  absorbs <- fit$settings$method %in% c("factor_lasso", "factor") && fit$settings$guard == 0
  if (!absorbs || has_feedback(fit) || !any(shares > most_of_a_factor)) {
    return(NULL)
  }
  k <- which(shares > most_of_a_factor)
  factors <- if (fit$n_factors == 1) "the only factor" else paste("factor", k)
  units <- paste(fit$inputs$unit$name %||% "row", names(shares)[k])
  sprintf(
    "%s. Such a factor removes one unit, not what the controls share. %s",
    listed(sprintf("%s is %s of %s", units, percent(shares[k], 2), factors), 3),
    if (fit$settings$method == "factor") "Use more `factors`." else "Use `guard = \"ridge\"`."
  )
}
