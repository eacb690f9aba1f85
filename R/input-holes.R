# What happens where a candidate control is missing.

# `controls`, with the `rows` that remain. `needed` are the variables that no row may lack.
settle_holes <- function(controls, needed, rows, na_controls) {
  check_choice(na_controls, "na_controls", "drop_rows")
  c(controls, list(rows = drop_missing(c(needed, controls$variables), rows)))
}

fill_holes <- function(inputs, settings, threads) inputs
