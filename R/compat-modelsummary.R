# The rows at the foot of a modelsummary table, which rely on how it labels fixest's models.

# The rows for the errors and the fixed effects, as modelsummary words them for fixest. It takes the
# label wherever it shows the fit's own errors, which it would call "IID". Beside errors "by:" other
# clusters, the count of the fit's own would mislead.
design_rows <- function(x, vcov_type = NULL, gof = NULL, ...) {
  rows <- data.frame(vcov.type = errors_label(x))
  has_count <- !any(grepl("^by:", vcov_type)) && !is.null(x$inputs$cluster$name)
  if (!has_count && !is.null(gof$Clusters)) rows$Clusters <- ""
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
  numeric <- vapply(rows, is.numeric, TRUE)
  rows[numeric] <- lapply(round(rows[numeric], 2), format, scientific = FALSE)
  if (identical(rows$guard, "0")) rows$guard <- "no"
  if (is_ridge(fit$settings) && length(rows$guard)) rows$guard <- paste("ridge", rows$guard)
  cbind(facts[setdiff(names(facts), own)], stats::setNames(rows, fact_labels[names(rows)]))
}
