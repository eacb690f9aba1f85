# Gathers the variables that cannot be used, so that one error names them all.

# The value of `code`. If the variable is at fault, that is recorded, and zeros stand in for it.
or_fault <- function(code, label, set, table) {
  record <- function(failure) {
    table$faults$found[[label]] <- list(arg = set$arg, failure = failure)
    double(table$height)
  }
  tryCatch(code, factorlasso_error_text = record, factorlasso_error_type = record)
}

refuse_faults <- function(table) {
  faults <- table$faults$found
  if (!length(faults)) {
    return()
  }
  problems <- vapply(faults, function(fault) fault$failure$problem, "")
  if (length(faults) > 1) {
    rest <- names(faults)[-seq_len(most_explained)]
    problems <- c(
      sprintf("%s cannot be used.", counted(length(faults), "variable")),
      paste("*", utils::head(problems, most_explained)),
      if (length(rest)) sprintf("* Nor can %s.", listed(ticked(rest), Inf, "or"))
    )
  }
  kinds <- unique(unlist(lapply(faults, function(fault) fault$failure$kind)))
  is_column <- function(label) faults[[label]]$arg == "controls" && label %in% table$names
  advice <- c(
    unique(unlist(lapply(faults, function(fault) fault$failure$advice))),
    if (any(vapply(names(faults), is_column, TRUE))) {
      "To leave a column out of `~ .`, subtract it, as in `controls = ~ . - a`."
    }
  )
  refuse(kinds, paste(problems, collapse = "\n"), advice)
}

most_explained <- 10
