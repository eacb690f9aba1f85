# Reminds an error of the rows that were dropped before it.

# What each count of `fit$dropped_rows` counts.
row_losses <- c(
  missing = "with missing values", zero_weight = "of weight zero", singleton = "singleton",
  always_treated = "of units treated throughout", no_comparison = "with no comparison",
  no_reference = "of cohorts with no reference period"
)

signal_dropped <- function(count, reason, remedy = NULL) {
  rlang::signal(paste(counted(count, "row"), reason), "factorlasso_dropped_rows", remedy = remedy)
}

# The kinds of error that a sample can get by losing rows.
shortages <- c("size", "saturated", "absorbed", "unidentified", "controls", "factors", "jackknife")

# Evaluates `code`. If it drops rows and then fails for want of data, the error says so: the notes
# may have been silenced, or have scrolled away.
blaming_dropped_rows <- function(code) {
  losses <- remedy <- NULL
  remember <- function(dropped) {
    losses <<- c(losses, conditionMessage(dropped))
    remedy <<- c(remedy, dropped$remedy)
    rlang::cnd_muffle(dropped)
  }
  explain <- function(error) {
    if (length(losses) && inherits(error, paste0("factorlasso_error_", shortages))) {
      cause <- sprintf("The cause may be the rows that were dropped: %s.", listed(losses))
      refuse_again(error, c(cause, remedy))
    }
  }
  withCallingHandlers(code, factorlasso_dropped_rows = remember, factorlasso_error = explain)
}

# Raises an error of the package again, with more advice.
refuse_again <- function(error, advice) {
  bullets <- rlang::format_error_bullets(rlang::set_names(advice, "i"))
  error$message <- paste(error$message, bullets, sep = "\n")
  rlang::cnd_signal(error)
}
