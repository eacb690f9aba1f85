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
  is_clusters <- rlang::is_formula(vcov, lhs = FALSE)
  # sandwich's own options, and three ways, are left to it.
  if (is_clusters && !any(c("type", "cadjust", "multi0", "fix") %in% names(arguments))) {
    if (length(read_groupings(vcov, "cluster", NULL)$terms) < 3) {
      return(with_own_variance(fit, NULL, vcov))
    }
  }
  if (is_clusters) arguments$cluster <- vcov
  variance <- foreign_vcov(fit, if (is_clusters) "vcovCL" else vcov, arguments)
  fit$vcov <- check_vcov(variance, names(fit$coefficients))
  fit$foreign_vcov <- TRUE
  with_df(fit, attr(variance, "df"))
}

# The fit's variance of this `kind`, with these `clusters`. NULL keeps the fit's own.
with_own_variance <- function(fit, kind, clusters) {
  settings <- fit$settings
  if (!is.null(clusters)) {
    if (!rlang::is_formula(clusters, lhs = FALSE)) {
      refuse_argument(clusters, "cluster", "a formula, such as `~ state`")
    }
    table <- read_table(variable_frame(fit, clusters, environment(clusters)))
    ways <- encode_clusters(read_cluster(clusters, table), fit$inputs$unit, seq_len(fit$nobs))
    fit$inputs[names(ways)] <- ways
    settings$vcov <- sub("HC", "CR", settings$vcov)
    applies <- has_whole_clusters(fit$inputs) || !adjusts(settings)
    settings$vcov_given <- settings$vcov_given && applies
  } else if (kind == settings$vcov) {
    return(fit)
  }
  if (!is.null(kind)) settings[c("vcov", "vcov_given")] <- list(kind, TRUE)
  check_variance(settings, fit$inputs, adjusts(fit$settings))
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

foreign_vcov <- function(fit, vcov, arguments) {
  if (!is_string(vcov)) {
    return(if (is.function(vcov)) rlang::inject(vcov(fit, !!!arguments)) else vcov)
  }
  name <- intersect(c(vcov, paste0("vcov", vcov)), sandwich_variances)
  if (is_panel(fit$inputs)) arguments <- following_index(name, arguments, fit$inputs)
  rlang::check_installed("sandwich", "for this variance.")
  variance <- foreign_vcov(fit, getExportedValue("sandwich", name), arguments)
  # sandwich counts only the treatments among the parameters, which will not do if those are many.
  if (name %in% c("vcovCL", "vcovPL") && (wants_cr2(fit$settings) || length(fit$inputs$absorb))) {
    parameters <- fit$inference$parameters
    variance <- variance * (fit$nobs - 1) / (fit$nobs - parameters)
  }
  if (name == "vcovCL" && !is.null(arguments$cluster)) {
    attr(variance, "df") <- fewest_clusters(fit, arguments$cluster) - 1
  }
  variance
}

# sandwich would take the order of the rows for that of time.
following_index <- function(name, arguments, inputs) {
  if (name %in% c("vcovHAC", "NeweyWest", "kernHAC")) {
    problem <- "\"%s\" takes the rows as one time series, and these are a panel."
    refuse("vcov", sprintf(problem, name), "Use \"PL\", for Driscoll and Kraay's errors.")
  }
  index <- list(cluster = inputs$unit$codes, order.by = inputs$period$codes)
  c(arguments, if (name == "vcovPL" && !any(names(index) %in% names(arguments))) index)
}

fewest_clusters <- function(fit, cluster) {
  if (rlang::is_formula(cluster)) {
    cluster <- stats::model.frame(cluster, variable_frame(fit, cluster, environment(fit$formula)))
  }
  ways <- as.data.frame(cluster)
  if (nrow(ways) > fit$nobs) ways <- ways[fit$rows, , drop = FALSE]
  min(lengths(lapply(ways, unique)))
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
