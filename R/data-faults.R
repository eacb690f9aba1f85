# Gathers the variables that cannot be used, so that one error names them all.

# The value of `code`. If the variable is at fault, that is recorded, and zeros stand in for it.
or_fault <- function(code, label, set, table) {
  record <- function(failure) {
    # What fails in `lag(.)` because of its column is mended by leaving that column out.
    by_column <- inherits(failure, "factorlasso_error_text") && label %in% names(set$dotted)
    name <- if (by_column) set$dotted[[label]] else label
    fault <- list(label = name, arg = set$arg, failure = failure)
    table$faults$found[[name]] <- table$faults$found[[name]] %||% fault
    double(table$height)
  }
  tryCatch(code, factorlasso_error_text = record, factorlasso_error_type = record)
}

# `controls` is the argument as given, and `set` its terms. `more_advice` is computed if needed.
refuse_faults <- function(table, controls, set, more_advice) {
  faults <- table$faults$found
  if (!length(faults)) {
    return()
  }
  failures <- unname(lapply(faults, `[[`, "failure"))
  problems <- vapply(failures, function(failure) failure$problem, "")
  if (length(faults) > 1) {
    rest <- names(faults)[-seq_len(most_explained)]
    problems <- c(
      sprintf("%s cannot be used.", counted(length(faults), "variable")),
      paste("*", utils::head(problems, most_explained)),
      if (length(rest)) sprintf("* Nor can %s.", listed(ticked(rest), Inf, "or"))
    )
  }
  among_controls <- names(Filter(function(fault) fault$arg == "controls", faults))
  classes <- grep("^factorlasso_error_", unique(unlist(lapply(failures, class))), value = TRUE)
  kinds <- sub("factorlasso_error_", "", classes)
  advice <- c(
    if ("text" %in% kinds) text_advice,
    if (length(among_controls)) removal_advice(among_controls, controls, set),
    more_advice
  )
  lines <- function(x) if (length(x)) paste(x, collapse = "\n")
  refuse(kinds, lines(problems), lines(advice))
}

most_explained <- 10

# Code that leaves out these variables, and every term that holds one.
removal_advice <- function(labels, controls, set) {
  if (is.matrix(controls)) {
    return(NULL)
  }
  lead <- sprintf("To leave %s out,", if (length(labels) > 1) "them" else "it")
  if (!rlang::is_formula(controls)) {
    return(sprintf("%s remove from `controls`: c(%s)", lead, toString(quoted(labels))))
  }
  holds_one <- function(term) length(term) > 1 && any(term %in% labels)
  as_code <- function(term) {
    plain <- !term %in% names(set$calls)
    term[plain] <- vapply(lapply(term[plain], as.name), deparse, "", backtick = TRUE)
    paste(term, collapse = ":")
  }
  removed <- vapply(c(as.list(labels), Filter(holds_one, set$terms)), as_code, "")
  formula <- paste(c(deparse1(controls[[2]]), removed), collapse = " - ")
  sprintf("%s write\n  controls = ~ %s", lead, formula)
}
