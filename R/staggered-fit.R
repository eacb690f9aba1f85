# A staggered fit's treatments, and what it reports beside their effects.

# The inputs with one treatment for each effect that is reported: the dummy of its cells.
with_cell_groups <- function(inputs) {
  adoption <- inputs$adoption
  if (is.null(adoption) || adoption$by == "all") {
    if (length(adoption)) inputs$treatments$names <- "ATT"
    return(inputs)
  }
  adopted <- adoption$adopted[inputs$unit$codes]
  event <- adoption$time[inputs$period$codes] - adopted
  leads <- adoption$by == "event" && adoption$compare == "never"
  window <- adoption$window %||% c(-Inf, Inf)
  key <- switch(adoption$by,
    event = pmin(pmax(event, window[1]), window[2]), cohort = adopted, period = adopted + event
  )
  key[!is.finite(event) | event < 0 & !leads | event == -1] <- NA
  values <- sort(unique(c(key, if (leads) -1)))
  reference <- leads & values == -1
  levels <- switch(adoption$by,
    event = as.character(values), cohort = unname(adoption$labels[as.character(values)]),
    period = inputs$period$labels[match(values, adoption$time)]
  )
  # fixest names event times after the period.
  variable <- if (adoption$by == "period" || inputs$is_sunab) inputs$period$name
  variable <- variable %||% adoption$by
  names <- replace(paste0(variable, "::", levels), reference, NA)
  # The core keeps over ten columns of doubles for each effect, so a hopeless job stops here.
  dummies <- within_memory(
    vapply(values[!reference], function(value) as.integer(key %in% value), integer(length(key))),
    80 * length(key) * sum(!reference), paste("Estimating", counted(sum(!reference), "effect")),
    fewer_effects_advice(adoption)
  )
  inputs$treatments[c("blocks", "names")] <- list(list(dummies), names[!reference])
  inputs$treatments$levels <- data.frame(
    term = adoption$name, variable = variable, level = levels, value = values, column = names,
    reference = reference, rows = tabulate(match(key, values), length(values)), is_i = TRUE
  )
  inputs
}

fewer_effects_advice <- function(adoption) {
  if (adoption$by == "event") {
    "Pool the distant event times, as in `staggered(..., window = c(-5, 5))`"
  } else {
    "Report fewer effects, as `by = \"all\"` does"
  }
}

# The units in each cohort, and among the never treated.
count_cohorts <- function(adoption) {
  times <- c(as.double(names(adoption$labels)), Inf)
  counts <- tabulate(match(adoption$adopted, times), length(times))
  stats::setNames(counts, c(adoption$labels, "never"))
}

# Bonferroni's bound on the t tests of the effects before adoption.
test_pretrend <- function(fit) {
  levels <- fit$inputs$treatments$levels
  if (!fit$settings$staggered || fit$inputs$adoption$by != "event") {
    return(NULL)
  }
  terms <- intersect(levels$column[levels$value < -1], names(fit$coefficients))
  if (length(terms)) {
    p_values <- test_effects(fit, parm = terms)$p.value
    list(p_value = min(1, length(terms) * p_values), terms = terms)
  }
}

describe_adoption <- function(fit) {
  if (!fit$settings$staggered) {
    return(NULL)
  }
  adoption <- fit$inputs$adoption
  never <- fit$cohorts[["never"]]
  cohorts <- utils::head(fit$cohorts, -1)
  pretrend <- test_pretrend(fit)
  c(
    Cohorts = listed(sprintf("%s (%s)", names(cohorts), number(cohorts)), 12),
    Comparison = paste0(
      counted(never, "unit"), " never treated",
      if (adoption$compare == "never") ", against the period before adoption",
      if (adoption$compare == "not_yet") ", and the adopters before they adopt"
    ),
    "Pre-trend" = if (length(pretrend)) {
      sprintf(
        "p %s, by Bonferroni's bound on %s before adoption",
        sub("= <", "< ", paste("=", p_text(pretrend$p_value))),
        counted(length(pretrend$terms), "effect")
      )
    } else {
      "not tested: see `by = \"event\"`, with `compare = \"never\"`"
    }
  )
}

pretrend_note <- function(fit) {
  if (isTRUE(test_pretrend(fit)$p_value < 0.05)) {
    "the adopters' trend differs before they adopt, so the effects after may be confounded too."
  }
}

paths_note <- function(fit) {
  if (fit$settings$staggered && fit$settings$interactive > 0) {
    paste(
      "`interactive` takes most of the variation of a policy that is adopted and kept, so the",
      "interval may be many times wider than without it."
    )
  }
}

lone_cohorts_cause <- function(fit) {
  if (!fit$settings$staggered || adjusts(fit$settings) || !has_whole_clusters(fit$inputs)) {
    return(NULL)
  }
  adopted <- fit$inputs$adoption$adopted[fit$inputs$unit$codes]
  clusters <- split(fit$inputs$cluster$codes[is.finite(adopted)], adopted[is.finite(adopted)])
  lone <- sum(lengths(lapply(clusters, unique)) == 1)
  if (lone) {
    sprintf(
      "%s in one cluster, whose noise %s errors leave out",
      counted(lone, "cohort lies", "cohorts each lie"), fit$settings$vcov
    )
  }
}
