# Phrases for messages and printed output.

ticked <- function(x) paste0("`", x, "`")

quoted <- function(x) encodeString(as.character(x), quote = "\"")

number <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)

# "1 row", "2 rows"
counted <- function(n, singular, plural = paste0(singular, "s")) {
  paste(number(n), if (n == 1) singular else plural)
}

# "a", "a and b", "a, b, c and 7 more"
listed <- function(x, most = 5, last = "and") {
  if (length(x) > most) {
    x <- c(x[seq_len(most)], paste(number(length(x) - most), "more"))
  }
  if (length(x) < 2) x else paste(toString(x[-length(x)]), last, x[length(x)])
}

# Sentences as they read after "Note:".
as_note <- function(sentences) sub("^(.)", "\\L\\1", paste(sentences, collapse = " "), perl = TRUE)

bytes <- function(n) format(structure(n, class = "object_size"), units = "auto", standard = "SI")

percent <- function(share, digits = 3) paste0(signif(100 * share, digits), "%")

# A short account of a wrong argument.
described <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.atomic(x) && length(x) == 1 && !is.object(x)) {
    if (is.character(x)) quoted(x) else format(x)
  } else {
    sprintf("an object of class %s and length %d", class(x)[1], length(x))
  }
}

# The decimal places that show the smallest standard error to `digits` significant digits.
decimals_for <- function(std_errors, digits) {
  usable <- std_errors[is.finite(std_errors) & std_errors > 0]
  if (length(usable)) max(digits - 1 - floor(log10(min(usable))), 0) else digits
}

fixed <- function(x, decimals) {
  if (decimals > 8) sprintf("%.3e", x) else sprintf("%.*f", as.integer(decimals), x)
}

bracketed <- function(low, high, decimals) {
  sprintf("[%s, %s]", fixed(low, decimals), fixed(high, decimals))
}

p_text <- function(p) ifelse(p < 0.001, "<0.001", sprintf("%.3f", p))

print_table <- function(columns, rows) {
  table <- matrix(unlist(columns), length(rows), dimnames = list(rows, names(columns)))
  print(table, quote = FALSE, right = TRUE, print.gap = 2)
}
