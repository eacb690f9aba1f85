# A fit under another variance than its own, for the tables and tests that take a `vcov`.

# A copy of the fit that holds the variance. `arguments` are for the function that `vcov` is or
# names. A variance that knows its degrees of freedom has them as its attribute `df`.
with_vcov <- function(fit, vcov, arguments = list()) {
  if (is.null(vcov)) {
    if (length(arguments)) {
      refuse("argument", sprintf("`%s` has no use without `vcov`.", names(arguments)[1]))
    }
    return(fit)
  }
  variance <- find_vcov(fit, vcov, as.list(arguments))
  fit$vcov <- check_vcov(variance, names(fit$coefficients))
  with_df(fit, attr(variance, "df"))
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

cluster_variances <- c("CR0", "CR1", "CR2", "CR3")
row_variances <- c("HC0", "HC1", "HC2", "HC3")
sandwich_variances <- c("vcovHC", "vcovCL", "vcovPL", "vcovHAC", "vcovBS", "NeweyWest", "kernHAC")

find_vcov <- function(fit, vcov, arguments) {
  if (rlang::is_formula(vcov, lhs = FALSE)) {
    return(named_vcov(fit, "vcovCL", c(list(cluster = vcov), arguments)))
  }
  if (is.function(vcov)) {
    return(rlang::inject(vcov(fit, !!!arguments)))
  }
  if (is_string(vcov)) named_vcov(fit, vcov, arguments) else vcov
}

named_vcov <- function(fit, name, arguments) {
  if (paste0("vcov", name) %in% sandwich_variances) name <- paste0("vcov", name)
  if (!name %in% sandwich_variances) {
    others <- c("a formula of clusters", "a matrix", "a function")
    check_choice(name, "vcov", c(cluster_variances, row_variances), others)
    if (!is.null(arguments$cluster)) {
      refuse(
        "argument", sprintf("`vcov = \"%s\"` cannot take another `cluster` here.", name),
        "Give `cluster` to `factor_lasso()`, or use a formula, as in `vcov = ~ state`."
      )
    }
    return(if (name %in% row_variances) row_vcov(fit, name) else cluster_vcov(fit, name))
  }
  rlang::check_installed("sandwich", "for this variance.")
  variance <- find_vcov(fit, getExportedValue("sandwich", name), arguments)
  if (name == "vcovCL" && !is.null(arguments$cluster)) {
    attr(variance, "df") <- fewest_clusters(fit, arguments$cluster) - 1
  }
  variance
}

fewest_clusters <- function(fit, cluster) {
  if (rlang::is_formula(cluster)) {
    cluster <- stats::model.frame(cluster, variable_frame(fit, cluster, environment(fit$formula)))
  }
  ways <- as.data.frame(cluster)
  if (nrow(ways) > fit$nobs) ways <- ways[fit$rows, , drop = FALSE]
  min(lengths(lapply(ways, unique)))
}

# The selection does not depend on the variance, so a refit changes nothing else.
cluster_vcov <- function(fit, type) {
  other <- fit
  if (type != fit$settings$vcov) {
    settings <- utils::modifyList(fit$settings, list(vcov = type, check = FALSE))
    other <- estimate(fit$inputs, settings, resolve_threads(NULL))
    if (other$fingerprint != fit$fingerprint) refuse_changed_data()
  }
  structure(other$vcov, df = treatment_df(other))
}

# Where each row is a cluster, the clustered variances are the heteroskedasticity-robust ones.
row_vcov <- function(fit, type) {
  if (fit$n_clusters < fit$nobs || !is.null(fit$inputs$second_cluster)) {
    refuse(
      "vcov",
      sprintf("\"%s\" errors take the rows as independent, and this fit's are clustered.", type),
      "Use \"CR0\" to \"CR3\". For other clusters, use `sandwich::vcovCL(fit, ~ variable)`."
    )
  }
  weighted_or_instrumented <- !is.null(fit$weights) || is_instrumented(fit)
  if (type %in% c("HC2", "HC3") && weighted_or_instrumented) {
    refuse(
      "vcov", sprintf("\"%s\" errors are not available with weights or instruments.", type),
      sprintf("Use \"%s\", which corrects for leverage too.", sub("HC", "CR", type))
    )
  }
  variance <- structure(cluster_vcov(fit, sub("HC", "CR", type)), df = NULL)
  if (type == "HC3") variance * fit$nobs / (fit$nobs - 1) else variance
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
