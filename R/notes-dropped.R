# The columns that a fit left out. Most are housekeeping, but some change what the effects mean.

# Why a column was left out. The inputs hold these codes, and `fit$dropped` and its kin the words.
drop_reasons <- c(
  in_always = "already in `always`",
  in_subset = "used by `subset`, and so not part of `.`",
  in_subset_varying = "used by `subset` but not constant in it, and so not part of `.`",
  in_term = "in another term, and so not part of `.` unless added by name",
  row_numbers = "row numbers saved with the file",
  adoption = "only encoding adoption, and so not part of `.`",
  adoption_varying = "only encoding adoption and event time, and so not part of `.`",
  adoption_missing = "only encoding adoption, and missing for the never treated",
  all_missing = "entirely missing",
  mostly_missing = "missing in over half of the rows, too many to fill",
  some_missing = "with missing values",
  effects_where_seen = "constant or absorbed by the fixed effects, where not missing",
  constant = "constant",
  effects = "constant or absorbed by the fixed effects",
  factors = "absorbed by the factors",
  always = "absorbed by the `always` variables",
  controls = "absorbed by the selected controls",
  paths = "absorbed by the interactive effects",
  cells = "without a comparison, given the fixed effects and the factors",
  others = "collinear with the other %ss",
  jointly = "collinear with the other %ss, given the factors and controls"
)

reason_texts <- function(codes, role = "control") {
  if (length(codes)) stats::setNames(sub("%s", role, drop_reasons[codes]), names(codes))
}

# A row for each role and reason, with the `text` that tells of it and whether it `matters`: the
# main effect of an interaction does, as does any other possible confounder that the user did not
# leave out, and a treatment that the others now stand in for.
dropped_columns <- function(fit) {
  describe <- function(role, reasons, codes) {
    lapply(unique(reasons), function(reason) {
      names <- ticked(names(reasons)[reasons == reason])
      code <- unname(codes[match(reason, reasons)])
      stands_in <- role == "treatment" && !code %in% c("constant", "effects")
      guessed <- code %in% c("in_subset_varying", "adoption_varying")
      text <- paste(collapse = " ", c(
        sprintf("dropped %s (%s): %s.", counted(length(names), role), reason, listed(names)),
        if (stands_in && code %in% "others") "The other effects are measured as if it had none.",
        if (guessed) "If one may confound the effect, name it in `controls`.",
        if (is.na(code)) fixed_trait_advice(fit$inputs, fit$settings)
      ))
      matters <- stands_in || guessed || code %in% c("in_term", "adoption_missing")
      data.frame(role, text, matters, names = I(list(names)))
    })
  }
  inputs <- fit$inputs
  do.call(rbind, c(
    describe("treatment", fit$dropped_treatments, inputs$treatments$dropped),
    describe("instrument", fit$dropped_instruments, inputs$instruments$dropped),
    describe("control", fit$dropped, as.character(inputs$dropped))
  ))
}

omission_notes <- function(fit) {
  dropped <- dropped_columns(fit)
  stats::setNames(as.character(dropped$text), sprintf("omitted_%s", dropped$role))[dropped$matters]
}

# The line for all of the housekeeping counts each role once.
note_dropped_columns <- function(fit) {
  dropped <- dropped_columns(fit)
  for (k in which(dropped$matters %in% FALSE)) {
    role <- dropped$role[k]
    names <- unlist(dropped$names[!dropped$matters & dropped$role == role])
    count <- counted(length(names), role)
    if (length(names) <= 3) count <- sprintf("%s (%s)", count, toString(names))
    note_housekeeping(paste0("dropped_", role), dropped$text[k], "dropped", count)
  }
}

# Unit effects absorb a trait that is fixed in time, but not its effect in each period.
fixed_trait_advice <- function(inputs, settings) {
  if (has_unit_effects(settings) && length(inputs$controls$names)) {
    text <- "To give any fixed traits a slope in each period, add `initial(.):factor(%s)`."
    sprintf(text, inputs$period$name)
  }
}
