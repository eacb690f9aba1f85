# Where `predetermined` and `components` apply.

check_factor_options <- function(settings, inputs, na_controls) {
  given <- c("`predetermined`", "`components`")[
    c(settings$predetermined, !is.null(settings$tuning$components))
  ]
  if (length(given) && settings$method %in% c("ols", "double_selection")) {
    problem <- "%s says how the factors are extracted, and `method = \"%s\"` has none."
    refuse("argument", sprintf(problem, given[1], settings$method))
  }
  if (!settings$predetermined) {
    return(invisible())
  }
  if (!is_panel(inputs)) {
    refuse("argument", "`predetermined` needs a panel.", "Name its units and periods in `index`.")
  }
  if (settings$interactive > 0) {
    refuse(
      "argument", "`interactive` cannot be used with `predetermined = TRUE`.",
      "A unit's slopes are fitted on all of its periods, so they hold its later outcomes too."
    )
  }
  if (na_controls == "fill") {
    refuse(
      "argument", "`na_controls = \"fill\"` cannot be used with `predetermined = TRUE`.",
      "A value is filled from later periods too. Use \"drop_rows\" or \"drop_controls\"."
    )
  }
}

has_weighted_components <- function(settings) {
  (settings$tuning$components %||% if (settings$predetermined) "weighted" else "") == "weighted"
}
