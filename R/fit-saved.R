# A fit that any release saved must open in every later one. Every function that takes a fit calls
# `check_fit()`, which brings an older fit up to date, so that all other code can read it strictly.

# Releases 0.1.0 to 0.3.0 wrote format 1.
format_version <- 2L

check_fit <- function(fit) {
  if (!inherits(fit, "factor_lasso")) refuse_argument(fit, "fit", "a result of `factor_lasso()`")
  if (!isTRUE(fit$format_version %in% seq_len(format_version))) {
    refuse(
      "format",
      sprintf("This fit has format version %s.", described(fit$format_version)),
      sprintf("The installed factorlasso reads up to version %d: update it.", format_version)
    )
  }
  if (fit$format_version == 1) from_format_1(fit) else fit
}

with_defaults <- function(x, defaults) {
  absent <- setdiff(names(defaults), names(x))
  x[absent] <- defaults[absent]
  x
}

# A setting that an older release lacked takes its default, which is how that release behaved. A
# field that it lacked stays NULL, unless it is given a value here.
from_format_1 <- function(fit) {
  fit$format_version <- format_version
  settings <- with_defaults(fit$settings, list(vcov_given = fit$settings$vcov != "CR1"))
  settings$tuning <- with_defaults(settings$tuning, factor_lasso_tuning())
  fit$settings <- with_defaults(settings, read_settings())
  fit$inputs$treatments <- with_treatment_terms(fit$inputs$treatments, fit$rows)
  fit$inputs <- with_adoption_by_row(fit$inputs)
  fit <- with_defaults(fit, list(
    df = rlang::rep_named(names(fit$coefficients), fit$df.residual), shrunken = FALSE
  ))
  # Before 0.3.0 the scores were plain, whatever the variance, and any bootstrap was scaled by them.
  if (is.null(fit$inference$plain_errors)) {
    if (length(fit$bootstrap)) fit$bootstrap$scale <- score_errors(fit)
    fit$inference <- refit(fit, fit$settings)$inference
  }
  with_derived_notes(fit)
}

# Format 1 kept no list of notes, so a fit gets those that its results give rise to. Its inputs held
# the reasons for dropped columns in words.
with_derived_notes <- function(fit) {
  as_codes <- function(texts, role) {
    codes <- names(drop_reasons)[match(texts, sub("%s", role, drop_reasons))]
    stats::setNames(codes, names(texts))
  }
  fit$inputs$dropped <- as_codes(fit$inputs[["dropped"]], "control")
  fit$inputs$treatments$dropped <- as_codes(fit$inputs$treatments$dropped, "treatment")
  fit$inputs$instruments$dropped <- as_codes(fit$inputs$instruments$dropped, "instrument")
  fit$inputs$missing_values <- fit$inputs[["holes"]]
  derived <- suppressWarnings(suppressMessages(with_notes(report_fit(fit))))
  with_defaults(fit, derived[c("notes", "housekeeping")])
}

# Before 0.3.0 a fit lost its treatments' terms when it dropped one of their columns.
with_treatment_terms <- function(part, rows) {
  if (length(part$terms) != length(part$blocks)) {
    term <- part$levels$term[match(part$names, part$levels$column)] %||% part$names
    values <- block_values(part, rows)
    part$blocks <- lapply(seq_along(part$names), function(k) values[, k])
    part$terms <- as.list(ifelse(is.na(term), part$names, term))
  }
  part
}

# Release 0.3.0 held one date of adoption for each unit.
with_adoption_by_row <- function(inputs) {
  later <- list(impute = FALSE, history = 0L, anticipation = 0L, step = 1, has_repeals = FALSE)
  for (name in names(Filter(length, inputs[c("adoption", "adopters")]))) {
    inputs[[name]]$adopted <- inputs[[name]]$adopted[inputs$unit$codes]
    inputs[[name]] <- with_defaults(inputs[[name]], later)
  }
  inputs
}
