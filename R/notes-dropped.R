# The columns that a fit left out. Most are housekeeping, but some change what the effects mean.

# A row for each role and reason, with the `text` that tells of it and whether it `matters`: the
# main effect of an interaction does, and so does a treatment that the others now stand in for.
dropped_columns <- function(fit) {
  dropped <- list(
    treatment = fit$dropped_treatments, instrument = fit$dropped_instruments,
    control = fit[["dropped"]]
  )
  describe <- function(reasons, role) {
    lapply(unique(reasons), function(reason) {
      names <- ticked(names(reasons)[reasons == reason])
      matters <- reason == hidden_reason || role == "treatment" && !startsWith(reason, "constant")
      text <- paste0(
        sprintf("dropped %s (%s): %s.", counted(length(names), role), reason, listed(names)),
        if (role == "treatment" && startsWith(reason, "collinear")) {
          " The other effects are measured as if it had none."
        }
      )
      data.frame(role, reason, text, matters, names = I(list(names)))
    })
  }
  do.call(rbind, unlist(Map(describe, dropped, names(dropped)), FALSE, FALSE))
}

omission_notes <- function(fit) {
  dropped <- dropped_columns(fit)
  dropped$text[dropped$matters]
}

# The chores that the fit itself records. The line for all of them counts each role once.
fit_chores <- function(fit) {
  dropped <- dropped_columns(fit)
  routine <- if (length(dropped)) dropped[!dropped$matters, ]
  count <- function(role) {
    own <- routine[routine$role == role, ]
    names <- unlist(own$names)
    encoders <- length(unlist(own$names[startsWith(own$reason, "only encoding adoption")]))
    details <- c(
      if (length(names) <= 3) toString(names),
      if (encoders == length(names)) "only encoding adoption",
      if (encoders && encoders < length(names)) paste(number(encoders), "only encoding adoption")
    )
    paste0(
      counted(length(names), role),
      if (length(details)) sprintf(" (%s)", paste(details, collapse = "; "))
    )
  }
  rbind(
    if (NROW(routine)) chore(routine$text, "dropped", unname(vapply(routine$role, count, ""))),
    filled_chore(fit)
  )
}

# Unit effects absorb a trait that is fixed in time, but not its effect in each period.
no_controls_advice <- function(inputs, settings) {
  offered <- is_panel(inputs) && has_unit_effects(settings) && length(inputs$controls$names)
  paste0(
    "Add controls that vary, or use `method = \"ols\"` to fit without any.",
    if (offered) {
      sprintf(
        " To give a fixed trait a slope in each period, use `controls = ~ initial(.):factor(%s)`.",
        deparse1(as.name(inputs$period$name), backtick = TRUE)
      )
    }
  )
}
