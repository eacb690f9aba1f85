# Recognises numbers that arrived as text, which must never turn into dummies.

# Digits with any separators, signs, bounds, currency and percent marks around them.
number_pattern <- paste0(
  "^[\\h(<>=+\\p{Pd}\u2212\\p{Sc}]*[.,]?\\d[\\d.,'\u2019\\h]*",
  "([eEdD][+-]?\\d+)?[\\h%)*\\p{Sc}]*[-\u2212]?$"
)
# A number and its unit, such as "2.5 kg" or "40k". A few such values are the labels of categories.
measure_pattern <- "^\\h*[-+\\p{Sc}]?\\d[\\d.,]*\\h*\\p{L}{1,7}\\h*$"
missing_pattern <- paste0(
  "^\\h*(\\.+[a-z]?|\\p{Pd}+|\\?|n[./]?[ad]\\.?|nan|null|none|missing|#.+)\\h*$"
)

# A factor of plain numbers and a few labels is a real factor, unless it has more levels than this.
most_numeric_levels <- 20

text_advice <- paste(
  "Convert such text to numbers, or read its file again with the right `dec` and `na.strings`.",
  "If it holds categories, write `factor()` around it in the formula."
)

check_not_numbers <- function(x, label) {
  if (!is.character(x) && !is.factor(x)) {
    return(invisible())
  }
  text <- valid_text(x)
  values <- unique(text)
  values <- values[!is_blank(values)]
  numeric <- grepl(number_pattern, values, perl = TRUE)
  measured <- grepl(measure_pattern, values, perl = TRUE)
  if (sum(measured) > most_numeric_levels) numeric <- numeric | measured
  missing <- grepl(missing_pattern, values, perl = TRUE, ignore.case = TRUE)
  readable <- !is.na(suppressWarnings(as.double(values)))
  mostly_numbers <- sum(text %in% values[numeric]) > sum(text %in% values[!numeric & !missing])
  if (mostly_numbers && !(is.factor(x) && are_categories(values, numeric | missing, readable))) {
    row <- match(c(values[!readable], values)[1], text)
    refuse(
      "text",
      sprintf(
        "`%s` holds numbers stored as text, such as %s in row %d.",
        label, quoted(text[row]), (row - 1) %% NROW(x) + 1
      ),
      text_advice
    )
  }
}

are_categories <- function(levels, stand_for_numbers, readable) {
  codes <- all(readable) && rlang::is_integerish(as.double(levels))
  codes || (!any(stand_for_numbers & !readable) && length(levels) <= most_numeric_levels)
}
