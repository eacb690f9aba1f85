# Decides which rows are used, and tells the user about the rest.

without_rows <- function(rows, missing) rows[!rows %in% unlist(missing, use.names = FALSE)]

# "`a` (12) and `b` (3)"
costliest <- function(missing) {
  costs <- sort(lengths(missing), decreasing = TRUE)
  listed(sprintf("`%s` (%s)", names(costs), number(costs)))
}

# `advice` is for an error, now or later, that the loss of these rows may cause.
drop_missing <- function(missing, rows, advice = NULL) {
  kept <- without_rows(rows, missing)
  if (!length(kept)) {
    refuse(
      "rows", sprintf("Every row has a missing value. Most are in %s.", costliest(missing)), advice
    )
  }
  if (length(kept) < length(rows)) {
    detail <- paste("They are in", costliest(missing))
    note_rows("missing", setdiff(rows, kept), detail, advice)
  }
  kept
}

check_finite <- function(nonfinite, rows) {
  infinite <- Filter(length, lapply(nonfinite, `[[`, "infinite"))
  infinite <- Filter(length, lapply(infinite, intersect, rows))
  if (length(infinite)) {
    places <- sprintf("`%s` is infinite in %s", names(infinite), vapply(infinite, row_list, ""))
    refuse(
      "infinite", paste0(listed(places, 20), "."),
      "This often comes from `log(0)`. Set such values to NA to treat them as missing."
    )
  }
}

drop_zero_weights <- function(weights, rows) {
  if (!length(weights)) {
    return(rows)
  }
  values <- weights[[1]][rows]
  if (any(values < 0)) {
    refuse("weights", sprintf(
      "`weights` cannot be negative, and `%s` is %s in row %d.",
      names(weights), format(values[values < 0][1]), rows[values < 0][1]
    ))
  }
  if (all(values == 0)) refuse("weights", sprintf("Every weight in `%s` is zero.", names(weights)))
  if (any(values == 0)) note_rows("zero_weight", rows[values == 0])
  rows[values > 0]
}

row_list <- function(rows) paste(if (length(rows) == 1) "row" else "rows", listed(rows))

# `kind` is a name of `row_losses`.
note_rows <- function(kind, rows, detail = NULL, remedy = NULL, reason = row_losses[[kind]]) {
  lost <- paste(counted(length(rows), "row"), reason)
  text <- paste0(c(sprintf("dropped %s (%s)", lost, row_list(rows)), detail), ".", collapse = " ")
  note_housekeeping(paste0("rows_", kind), text, "dropped", lost, remedy)
}
