# What happens where a candidate control is missing.
#
# `inputs$holes` is NULL if none is. Otherwise it holds the `choice` of `na_controls`; the number of
# `rows` that the holes cost; the controls `dropped` for them; and the number of values `filled` in
# each control.

# Losing more than this share of the rows to holes earns a warning.
tolerable_loss <- 0.1
# A control that is missing in more than this share of the rows would be more guess than data.
most_fillable <- 0.5

# The `rows` that remain, and the record of `holes`. `needed` are the variables that no row may
# lack. Under the other choices the holes stay until `fill_holes()`, when the sample is final.
settle_holes <- function(controls, needed, rows, na_controls) {
  check_choice(na_controls, "na_controls", c("drop_rows", "drop_controls", "fill"))
  needed <- needed[!duplicated(names(needed))]
  gaps <- gaps_by_column(needed, rows)
  if (!length(gaps) && controls$complete) {
    return(list(rows = rows))
  }
  own <- controls$variables[!names(controls$variables) %in% names(needed)]
  usable <- without_rows(rows, missing_rows(gaps))
  control_gaps <- gaps_by_column(own, rows)
  holes <- missing_rows(control_gaps)
  lost <- if (na_controls == "drop_rows") length(usable) - length(without_rows(usable, holes))
  choices <- if (isTRUE(lost > 0)) describe_choices(holes, usable, own)
  missing <- c(missing_rows(gaps), if (na_controls == "drop_rows") holes)
  kept <- drop_missing(missing, rows, advice = choices, remedy = choices)
  check_finite(c(gaps, control_gaps), kept)
  if (isTRUE(lost > tolerable_loss * length(usable))) {
    problem <- "Holes in the controls cost %s of %s (%s)."
    share <- percent(lost / length(usable), 2)
    caution("holes", sprintf(problem, number(lost), counted(length(usable), "row"), share), choices)
  }
  list(rows = kept, holes = if (length(holes)) list(choice = na_controls, rows = lost %||% 0L))
}

# What the other choices would keep. `holes` are the missing rows of the columns of `variables`.
describe_choices <- function(holes, rows, variables) {
  total <- sum(vapply(variables, NCOL, 0))
  wanted <- replace(logical(max(rows, unlist(holes, use.names = FALSE))), rows, TRUE)
  counts <- vapply(holes, function(at) sum(wanted[at]), 0)
  complete <- total - sum(counts > 0)
  fillable <- total - sum(counts > most_fillable * length(rows))
  sprintf(
    paste(
      "`na_controls = \"drop_rows\"`, the default, drops a row if any control is missing. To keep",
      "%s, use `na_controls = \"fill\"`, which fills the holes from the controls and keeps %s of",
      "%s, or `na_controls = \"drop_controls\"`, which keeps %s."
    ),
    counted(length(rows), "row"), number(fillable), counted(total, "control"),
    if (complete) sprintf("the %s with no hole", number(complete)) else "none of them"
  )
}

# A sentence for an error that comes before `settle_holes()`, if the holes would be the next one.
advise_on_holes <- function(variables, rows, na_controls) {
  if (!identical(na_controls, "drop_rows")) {
    return(NULL)
  }
  holes <- missing_rows(gaps_by_column(variables, rows))
  holes <- holes[lengths(holes) < length(rows)]
  lost <- length(rows) - length(without_rows(rows, holes))
  if (lost > tolerable_loss * length(rows)) {
    sprintf(
      "Also, holes in the controls would cost %s of %s: add %s.",
      number(lost), counted(length(rows), "row"),
      "`na_controls = \"fill\"` or `na_controls = \"drop_controls\"` to keep them"
    )
  }
}

absorbed_reason <- "constant or absorbed by the fixed effects, where not missing"

# Whether the effects absorb what is seen of `x`, so that its holes need cost no row. Unit and
# period effects together also absorb an age or an event time.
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
absorbed_holes <- function(controls, gaps, groups, rows) {
  absorbed <- function(label) {
    length(gaps[[label]]$missing) && !is_shifting(controls$set$calls[[label]], controls$set$env) &&
      is_absorbed(controls$variables[[label]], groups, rows)
  }
  Filter(absorbed, names(gaps))
}

# The same for the columns of a matrix of controls.
without_absorbed_columns <- function(controls, gaps, groups, rows) {
  x <- controls$variables[[matrix_label]]
  out <- Filter(function(j) is_absorbed(x[, j], groups, rows), gaps[[matrix_label]]$columns)
  if (length(out)) {
    colnames(x) <- column_names(x, matrix_label)
    controls$dropped <- c(controls$dropped, rlang::rep_named(colnames(x)[out], absorbed_reason))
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
