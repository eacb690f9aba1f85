# The rows at the foot of a modelsummary table, which rely on how it labels fixest's models.

# The rows for the errors and the fixed effects. `vcov_type` is modelsummary's name for the errors.
# It takes our label in place of "IID", but not of "Classical", though both show the fit's own.
design_rows <- function(x, vcov_type = NULL, gof = NULL, ...) {
  if (any(vcov_type %in% c("Classical", "Constant"))) {
    refuse(
      "vcov", sprintf("A fit has no classical errors, so none may be labelled \"%s\".", vcov_type),
      "`vcov = \"iid\"` shows each model's own errors, and names the fit's rightly."
    )
  }
  rows <- data.frame(vcov.type = errors_label(x))
  # Beside any other errors, the count of the fit's own clusters would mislead.
  is_own <- all(vcov_type %in% c("", "IID", "Default", variance_names))
  if (!is_own) rows[intersect(c("Clusters", "n_clusters"), names(gof))] <- NA
  rows[sprintf("FE: %s", effect_names(x))] <- "X"
  rows
}

errors_label <- function(fit) {
  kind <- fit$settings$vcov
  if (is.null(fit$inputs$cluster$name)) {
    return(sub("CR", "HC", kind))
  }
  ways <- paste(vapply(clusterings(fit$inputs), `[[`, "", "name"), collapse = " & ")
  paste0("by: ", ways, if (kind != "CR1") sprintf(" (%s)", kind))
}

# The groups that have effects or slopes, as fixest names them: `state^year`, and `id` for `id[t]`.
effect_names <- function(fit) {
  groups <- function(expr) {
    if (rlang::is_call(expr, c("[", "[[", "(", "factor", "as.factor"))) {
      groups(expr[[2]])
    } else if (rlang::is_call(expr, c(":", "^"))) {
      paste(groups(expr[[2]]), groups(expr[[3]]), sep = "^")
    } else {
      label_of(expr)
    }
  }
  # A column's own name need not parse.
  name <- function(label) tryCatch(groups(str2lang(label)), error = function(failure) label)
  labels <- as.character(fit$inputs$absorb_labels)
  is_term <- grepl("[[(:^]", labels)
  unique(c(indexed_effects(fit), replace(labels, is_term, vapply(labels[is_term], name, ""))))
}

# modelsummary prints a fact that its `map` does not name as it is, with every digit, and with
# underscores that LaTeX rejects.
modelsummary_rows <- function(facts, fit, map) {
  facts$method <- method_labels[[facts$method]]
  facts$drifts <- if (is.na(facts$drifts)) "not checked" else if (facts$drifts) "yes" else "no"
  mapped <- unlist(lapply(map, `[[`, "raw"))
  own <- intersect(setdiff(names(fact_labels), mapped), names(facts))
  rows <- facts[setdiff(own, if (!is_panel(fit$inputs)) c("n_units", "n_periods"))]
  if (identical(rows$n_clusters, fit$nobs)) rows$n_clusters <- NULL
  numeric <- vapply(rows, is.numeric, TRUE)
  rows[numeric] <- lapply(round(rows[numeric], 2), format, scientific = FALSE)
  if (identical(rows$guard, "0")) rows$guard <- "no"
  if (is_ridge(fit$settings) && length(rows$guard)) rows$guard <- paste("ridge", rows$guard)
  cbind(facts[setdiff(names(facts), own)], stats::setNames(rows, fact_labels[names(rows)]))
}
