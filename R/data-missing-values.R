# What happens where a candidate control is missing.
#
# `inputs$missing_values` is NULL if none is. Otherwise it holds the `choice` of `na_controls`, and
# the number of values `filled` in each control.

# Losing more than this share of the rows to missing controls earns a warning.
tolerable_loss <- 0.1
# A control that is missing in more than this share of the rows would be more guess than data.
most_fillable <- 0.5

# The `rows` that remain, and the `record` of missing values. `needed` are the variables that no row
# may lack. Under the other choices nothing is filled or dropped until the sample is final.
settle_missing_values <- function(controls, needed, rows, na_controls) {
  check_choice(na_controls, "na_controls", c("drop_rows", "drop_controls", "fill"))
  needed <- needed[!duplicated(names(needed))]
  nonfinite <- nonfinite_by_column(needed, rows)
  if (!length(nonfinite) && controls$complete) {
    return(list(rows = rows))
  }
  own <- controls$variables[!names(controls$variables) %in% names(needed)]
  usable <- without_rows(rows, missing_rows(nonfinite))
  in_controls <- nonfinite_by_column(own, rows)
  absent <- missing_rows(in_controls)
  lost <- if (na_controls == "drop_rows") length(usable) - length(without_rows(usable, absent))
  choices <- if (isTRUE(lost > 0)) other_choices
  missing <- c(missing_rows(nonfinite), if (na_controls == "drop_rows") absent)
  kept <- drop_missing(missing, rows, choices)
  check_finite(c(nonfinite, in_controls), kept)
  if (isTRUE(lost > tolerable_loss * length(usable))) {
    problem <- "Missing values in the controls cost %s of %s (%s)."
    share <- percent(lost / length(usable), 2)
    problem <- sprintf(problem, number(lost), counted(length(usable), "row"), share)
    caution(c("missing_controls", "holes"), problem, choices)
  }
  list(rows = kept, record = if (length(absent)) list(choice = na_controls))
}

other_choices <- paste(
  "To keep those rows, use `na_controls = \"fill\"`, which predicts the missing values, or",
  "`na_controls = \"drop_controls\"`, which drops each control that has any."
)

# Whether the effects absorb what is seen of `x`, so that its missing values need cost no row. Unit
# and period effects together also absorb an age or an event time.
is_absorbed <- function(x, groups, rows) {
  seen <- rows[!is.na(.subset(x, rows))]
  x <- as.double(.subset(x, seen))
  within <- function(x, group) {
    first <- match(group[seen], group[seen])
    anyDuplicated(first) > 0 && all(abs(x - x[first]) <= 1e-12 * max(abs(x)))
  }
  all(is.finite(x)) && (any(vapply(groups$codes, within, TRUE, x = x)) ||
    length(groups$clock) > 0 && isTRUE(within(x - groups$clock[seen], groups$codes$unit)))
}

# The labels of such controls. A lag's missing values mark where the sample starts, and stay.
absorbed_where_seen <- function(controls, nonfinite, groups, rows) {
  absorbed <- function(label) {
    length(nonfinite[[label]]$missing) &&
      !is_shifting(controls$set$calls[[label]], controls$set$env) &&
      is_absorbed(controls$variables[[label]], groups, rows)
  }
  Filter(absorbed, names(nonfinite))
}

# The same for the columns of a matrix of controls.
without_absorbed_columns <- function(controls, nonfinite, groups, rows) {
  x <- controls$variables[[matrix_label]]
  out <- Filter(function(j) is_absorbed(x[, j], groups, rows), nonfinite[[matrix_label]]$columns)
  if (length(out)) {
    colnames(x) <- column_names(x, matrix_label)
    controls$dropped[colnames(x)[out]] <- "effects_where_seen"
    controls$variables[[matrix_label]] <- x[, -out, drop = FALSE]
  }
  controls
}

# The `codes` of the groups of each fixed effect in the whole table, and with two-way effects the
# periods' numbers as `clock`.
table_groups <- function(table, absorb, settings) {
  index <- as.list(table$timeline$index)
  rows <- seq_len(table$height)
  applies <- c(has_unit_effects(settings), settings$effect %in% c("twoways", "time"))
  plain <- Filter(function(term) term$plain, absorb$terms)
  groups <- encode_groups(plain, absorb$groups, rows)
  if (length(index)) groups <- c(encode_index(index, rows)[applies], groups)
  clock <- if (length(index) && all(applies)) numbers_behind(index[[2]])
  list(
    codes = c(list(integer(table$height)), lapply(groups, `[[`, "codes")),
    clock = if (!is.factor(clock)) as.double(unclass(clock))
  )
}
