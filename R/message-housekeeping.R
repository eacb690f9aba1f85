# Housekeeping: what was dropped, filled or assumed on the way to a fit. It casts no doubt on the
# estimate, so a call tells all of it in one line, after the notes that do.

# A chore's `text` is a whole note. The line that tells of several has its `verb` and `object`.
chore <- function(text, verb, object) data.frame(text = text, verb = verb, object = object)

note_chore <- function(text, verb, object) tell_chores(chore(text, verb, object))

tell_chores <- function(chores) {
  if (!NROW(chores)) {
    return(invisible())
  }
  text <- chores$text
  if (length(text) > 1) {
    objects <- lapply(split(chores$object, factor(chores$verb, unique(chores$verb))), unique)
    done <- paste(names(objects), vapply(objects, listed, "", Inf), collapse = "; ")
    text <- paste0(done, ". `summary()` has the details.")
  }
  note(text, "factorlasso_housekeeping", chores = chores)
}

# The `value` of `code`, and the `chores` that it would have told of, after those already `held`. If
# it fails there will be no summary, so they are told in full, before the error.
holding_chores <- function(code, held = NULL) {
  chores <- held
  hold <- function(message) {
    chores <<- unique(rbind(chores, message$chores))
    rlang::cnd_muffle(message)
  }
  release <- function(error) for (k in seq_len(NROW(chores))) tell_chores(chores[k, ])
  value <- withCallingHandlers(code, factorlasso_housekeeping = hold, error = release)
  list(value = value, chores = chores)
}
