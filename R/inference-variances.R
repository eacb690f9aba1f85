# A fit under another variance than its own, for every method that takes a `vcov`.

sandwich_variances <- c("vcovHC", "vcovCL", "vcovPL", "vcovHAC", "vcovBS", "NeweyWest", "kernHAC")

# A copy of the fit that holds the variance. `arguments` are for the function that `vcov` is or
# names. A variance that knows its degrees of freedom has them as its attribute `df`.
with_vcov <- function(fit, vcov, arguments = list()) {
  arguments <- as.list(arguments)
  if (is.null(vcov)) {
    if (length(arguments)) {
      refuse("argument", sprintf("`%s` has no use without `vcov`.", names(arguments)[1]))
    }
    return(fit)
  }
  if (is_string(vcov) && !any(c(vcov, paste0("vcov", vcov)) %in% sandwich_variances)) {
    check_choice(vcov, "vcov", variance_names, c("a formula of clusters", "a matrix", "a function"))
    return(with_own_variance(fit, vcov, arguments$cluster))
  }
  if (rlang::is_formula(vcov, lhs = FALSE)) {
    return(with_clusters(fit, vcov, arguments))
  }
  if (is_string(vcov) || is.function(vcov)) vcov <- computed_vcov(fit, vcov, arguments)
  fit$vcov <- check_vcov(vcov, names(fit$coefficients))
  fit$foreign_vcov <- TRUE
  with_df(fit, attr(vcov, "df"))
}

# sandwich's own options, and three-way clusters, are left to it.
with_clusters <- function(fit, clusters, arguments) {
  if (!identical(arguments$cluster %||% clusters, clusters)) {
    refuse("argument", "`vcov` and `cluster` both give clusters: keep one.")
  }
  has_options <- any(c("type", "cadjust", "multi0", "fix") %in% names(arguments))
  if (!has_options && length(read_groupings(clusters, "cluster", NULL)$terms) < 3) {
    return(with_own_variance(fit, NULL, clusters))
  }
  with_vcov(fit, "vcovCL", utils::modifyList(arguments, list(cluster = clusters)))
}

# The fit's variance of this `kind`, with these `clusters`. NULL keeps the fit's own.
with_own_variance <- function(fit, kind, clusters) {
  settings <- fit$settings
  if (!is.null(clusters)) {
    if (!rlang::is_formula(clusters, lhs = FALSE)) {
      refuse_argument(clusters, "cluster", "a formula, such as `~ state`")
    }
    table <- read_table(variable_frame(fit, clusters, environment(clusters)))
    clusters <- read_cluster(clusters, table)
    check_complete_clusters(clusters$values)
    ways <- encode_clusters(clusters, fit$inputs$unit, seq_len(fit$nobs))
    fit$inputs[names(ways)] <- ways
    settings$vcov <- sub("HC", "CR", settings$vcov)
    applies <- has_whole_clusters(fit$inputs) || !is_cr2_or_cr3(settings)
    settings$vcov_given <- settings$vcov_given && applies
  } else if (kind == settings$vcov) {
    return(fit)
  }
  if (!is.null(kind)) settings[c("vcov", "vcov_given")] <- list(kind, TRUE)
  check_variance(settings, fit$inputs, is_cr2_or_cr3(fit$settings))
  fit <- refit(fit, with_guard(settings, settings$guard, fit$inputs))
  if (!is.null(clusters)) report_clusters(fit)
  fit
}

with_df <- function(fit, df) {
  if (is.null(df)) {
    return(fit)
  }
  treatments <- names(fit$coefficients)
  if (!is.numeric(df) || !length(df) %in% c(1, length(treatments)) || any(df <= 0, na.rm = TRUE)) {
    refuse_argument(df, "df", "a positive number, or one for each treatment")
  }
  fit$df <- stats::setNames(rep_len(df, length(treatments)), treatments)
  fit$df.residual <- min(df)
  fit
}

# The variance from a function of the fit, or from the one in sandwich that `vcov` names.
computed_vcov <- function(fit, vcov, arguments) {
  name <- sandwich_name(vcov)
  df <- sandwich_df(fit, name, arguments)
  compute <- if (is.function(vcov)) vcov else getExportedValue("sandwich", name)
  variance <- rlang::inject(compute(fit, !!!arguments))
  # sandwich counts only the treatments among the parameters, which will not do if those are many.
  has_many <- wants_cr2(fit$settings) || length(fit$inputs$absorb)
  if (is_string(vcov) && name %in% c("vcovCL", "vcovPL") && has_many) {
    variance <- variance * (fit$nobs - 1) / (fit$nobs - fit$inference$parameters)
  }
  if (length(df)) attr(variance, "df") <- df
  variance
}

# The degrees of freedom of one of sandwich's variances, or NULL if they are the fit's.
sandwich_df <- function(fit, name, arguments) {
  if (name == "vcovCL" && !is.null(arguments$cluster)) {
    fewest_clusters(fit, arguments$cluster) - 1
  } else if (name == "vcovPL" && is_panel(fit$inputs) && !isFALSE(arguments$aggregate)) {
    driscoll_kraay_df(fit)
  }
}

# The name in sandwich of the function that `vcov` is or names, or "".
sandwich_name <- function(vcov) {
  if (is_string(vcov)) {
    rlang::check_installed("sandwich", "for this variance.")
    return(intersect(c(vcov, paste0("vcov", vcov)), sandwich_variances))
  }
  is_it <- function(name) identical(vcov, getExportedValue("sandwich", name))
  (if (isNamespaceLoaded("sandwich")) Find(is_it, sandwich_variances)) %||% ""
}

# Driscoll and Kraay's errors sum the scores in each period, so they have the degrees of freedom and
# the weaknesses of errors that are clustered by period.
driscoll_kraay_df <- function(fit) {
  fit$inputs[c("cluster", "second_cluster")] <- list(fit$inputs$period, NULL)
  fit <- refit(fit, utils::modifyList(fit$settings, list(vcov = "CR1")))
  if (length(fit$sole_clusters)) {
    problem <- "A single period identifies the effect of %s, so Driscoll and Kraay's errors fail."
    effects <- listed(ticked(names(fit$sole_clusters)), 3)
    caution("cluster", sprintf(problem, effects), "They are near zero. Cluster by unit instead.")
  } else if (min(fit$effective_clusters) < few_clusters) {
    note("few_clusters", sprintf(
      "Driscoll and Kraay's errors rest on only %.1f effective periods, so they may be too small.",
      min(fit$effective_clusters)
    ))
  }
  fit$n_periods - 1
}

# `cluster` is a formula, or holds a value for each row of the data or for each row used.
fewest_clusters <- function(fit, cluster) {
  if (rlang::is_formula(cluster)) {
    variables <- variable_frame(fit, cluster, environment(cluster))
    cluster <- stats::model.frame(cluster, variables, na.action = stats::na.pass)
  }
  ways <- as.data.frame(cluster)
  if (nrow(ways) > fit$nobs) ways <- ways[fit$rows, , drop = FALSE]
  check_complete_clusters(ways)
  min(lengths(lapply(ways, unique)))
}

# Another variance must keep the estimate, and so it can drop no row.
check_complete_clusters <- function(values) {
  for (name in names(Filter(anyNA, values))) {
    rows <- counted(sum(is.na(values[[name]])), "row")
    refuse(
      "cluster", sprintf("`%s` is missing in %s that the fit used.", name, rows),
      "Fill those in, or give the clusters to `factor_lasso()`, which then drops such rows."
    )
  }
}

# The treatments' part of a covariance matrix, in their order.
check_vcov <- function(x, treatments) {
  if (length(dim(x)) == 2) x <- as.matrix(x)
  if (!is.matrix(x) || !is.numeric(x) || nrow(x) != ncol(x)) {
    refuse_argument(x, "vcov", "a covariance matrix, or a function, formula or name that gives one")
  }
  names <- rownames(x) %||% colnames(x) %||% if (nrow(x) == length(treatments)) treatments
  if (!all(treatments %in% names)) {
    lacking <- listed(ticked(setdiff(treatments, names)))
    refuse("argument", sprintf("`vcov` has no row named %s.", lacking))
  }
  x <- x[match(treatments, names), match(treatments, colnames(x) %||% names), drop = FALSE]
  negative <- which(diag(x) < 0)
  if (length(negative)) {
    refuse(
      "vcov", sprintf("`vcov` gives %s a negative variance.", listed(ticked(treatments[negative]))),
      "Two-way clusters can do that. `cluster` in `factor_lasso()` takes two, and avoids it."
    )
  }
  with_names(unclass(x), treatments, treatments)
}
