# Turns the core's failures, which hold positions, into errors that hold names.

raise_failure <- function(failure, fit_like) {
  inputs <- fit_like$inputs
  switch(failure$kind,
    memory = refuse_job_memory(failure, inputs, fit_like$settings),
    unconverged = refuse(
      "absorb",
      "The effects in `absorb` did not converge: too few rows, or too little weight, link them.",
      "Absorb coarser groups or fewer slopes, or leave out the rows with the smallest weights."
    ),
    threads = refuse(
      "threads",
      sprintf("The system would not start %s.", counted(failure$asked, "thread")),
      "Lower `threads`, or free some memory."
    ),
    magnitude = refuse(
      "magnitude",
      sprintf(
        "The values of `%s` are too large or too small to compute with.",
        c(response_names(inputs)[failure$response], inputs$controls$names[failure$control])
      ),
      "Rescale them."
    ),
    absorbed = refuse_absorbed(failure, inputs, fit_like$settings),
    not_imputable = refuse_unimputable(inputs$rows[failure$rows]),
    short_history = refuse(
      "adoption", "`history` needs two periods before the first adoption.",
      "Leave out the earliest adopters by `subset`."
    ),
    too_few_instruments = refuse_too_few_instruments(inputs),
    unidentified = refuse(
      "unidentified",
      paste(collapse = " ", c(
        sprintf(
          "The instruments do not identify the effect of `%s`.",
          response_names(inputs)[failure$response]
        ),
        describe_copies(inputs$copies$same)
      )),
      "Given the controls, each treatment needs an instrument that moves it apart from the others."
    ),
    no_controls = refuse(
      "controls",
      "No usable control is left: `controls` is empty, constant or absorbed by the fixed effects.",
      c(
        "Add controls that vary, or use `method = \"ols\"` to fit without any.",
        fixed_trait_advice(inputs, fit_like$settings)
      )
    ),
    too_many_factors = refuse(
      "factors",
      sprintf(
        "`factors` is %s, but the controls hold at most %s.",
        number(failure$asked), counted(failure$available, "factor")
      ),
      "Ask for fewer, or let a rule such as \"ER\" choose."
    ),
    tied_factors = refuse(
      "factors",
      sprintf(
        "Factors %d and %d explain equal shares of the controls, so %s cannot be singled out.",
        failure$asked, failure$asked + 1, counted(failure$asked, "factor")
      ),
      sprintf("Balanced categories cause such ties. `factors = %d` parts none.", failure$fewer)
    ),
    saturated = refuse_saturated(failure$rows, failure$parameters, fit_like$settings),
    pivotal = refuse(
      "jackknife",
      sprintf(
        "`vcov = \"CR3\"` deletes each cluster in turn, and without %s the effect is unidentified.",
        quoted(inputs$cluster$labels[failure$cluster])
      ),
      "The treatment varies in that cluster alone, so no clustered error is reliable here."
    ),
    data_changed = refuse_changed_data(),
    malformed = refuse("malformed", sprintf("The input is not usable: %s.", failure$what)),
    refuse("internal", sprintf("Internal error: %s.", failure$what), "Please report this bug.")
  )
}

response_names <- function(inputs) {
  c(inputs$outcome$names, inputs$treatments$names, inputs$instruments$names)
}

# Where CR2 and CR3 are not asked for, only the k-step bootstrap needs the leverage of any `terms`.
refuse_job_memory <- function(failure, inputs, settings) {
  limit <- if (is_number(failure$limit)) failure$limit
  effects <- if (length(inputs$adoption)) length(inputs$treatments$names) else 0
  if (is.null(failure$terms) && 10 * effects > length(inputs$controls$names) && effects > 1) {
    refuse_memory(failure$needed, limit, remedy = fewer_effects_advice(inputs$adoption))
  }
  if (is.null(failure$terms)) refuse_memory(failure$needed, limit)
  cause <- c("This fit's k-step bootstrap", "`score_bootstrap()`")
  if (is_cr2_or_cr3(settings)) cause <- c(settings$vcov, "`vcov = \"CR1\"`")
  what <- sprintf("%s, with %s effects that cross the clusters,", cause[1], number(failure$terms))
  refuse_memory(failure$needed, limit, what, paste("Use", cause[2]))
}

refuse_saturated <- function(rows, parameters, settings) {
  method <- if (settings$guard > 0) "guarded" else settings$method
  if (settings$interactive > 0) method <- "interactive"
  refuse(
    "saturated",
    sprintf(
      "There are too few rows for `method = \"%s\"`: %s for at least %s.",
      settings$method, counted(rows, "row"), counted(parameters, "parameter")
    ),
    switch(method,
      interactive = "Lower `interactive`, or use fewer factors or controls.",
      guarded = "Use a smaller `guard`.",
      ols = "Use fewer controls, or a method that selects among them.",
      factor = "Use fewer `factors`, `always` variables or fixed effects.",
      paste(
        "Use fewer `factors`, `always` variables or fixed effects, or select fewer controls by",
        "raising `c0` in `factor_lasso_tuning()`."
      )
    )
  )
}

refuse_changed_data <- function() {
  refuse(
    "changed",
    "The data were changed in place after this model was fitted.",
    "A fit shares its columns with `data`. Fit it again, to `data.table::copy(data)` if need be."
  )
}
