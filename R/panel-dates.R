# Dates that are spelled as text or packed into numbers. Only the forms that can mean just one
# thing are read.

date_forms <- local({
  year <- "(?<year>\\d{4})"
  packed <- "(?<year>(?:1[5-9]|2[01])\\d\\d)(?<month>\\d\\d)"
  name <- "(?<name>[a-z]{3,9})"
  paste0("^", c(
    paste0(year, "[-/.](?<month>\\d\\d?)[-/.](?<day>\\d\\d?)"),
    paste0(packed, c("", "(?<day>\\d\\d)")),
    paste0(year, c("[-/](?<month>\\d\\d)", "\\W?m(?<month>\\d\\d?)", "\\W*q(?<quarter>[1-4])")),
    paste0(c("(?<month>\\d\\d)[-/]", "q(?<quarter>[1-4])\\W*", "(?<quarter>[1-4])q\\W*"), year),
    paste0(year, "\\W*", name), paste0(c("", "(?<day>\\d\\d?)\\W*"), name, "\\W*", year)
  ), "$")
})

# `x` as dates, a month or quarter being its first day, if all of it has one of `date_forms`.
as_dates <- function(x) {
  if (inherits(x, c("Date", "POSIXct"))) {
    return(x)
  }
  if (inherits(x, c("yearmon", "yearqtr"))) {
    months <- round(12 * unclass(x))
    x <- paste(months %/% 12, months %% 12 + 1, sep = "m")
  }
  if (!is.factor(x) && !is.character(x) && any(unclass(x) < 1e5)) {
    return(NULL)
  }
  text <- if (is.numeric(x)) sprintf("%.15g", x) else tolower(trimmed(valid_text(x)))
  form <- Find(function(form) all(grepl(form, text, perl = TRUE)), date_forms)
  dates <- if (length(form)) parse_dates(text, form)
  if (!anyNA(dates)) dates
}

parse_dates <- function(text, form) {
  found <- attributes(regexpr(form, text, perl = TRUE))
  start <- found$capture.start
  parts <- substring(text, start, start + found$capture.length - 1)
  parts <- split(parts, rep(found$capture.names, each = length(text)))
  named <- pmatch(parts$name, tolower(month.name), duplicates.ok = TRUE)
  month <- c(parts$month, 3 * as.double(parts$quarter) - 2, named)
  as.Date(paste(parts$year, month, parts$day %||% 1), "%Y %m %d")
}

# The dates counted in each unit of the calendar.
calendar_scales <- function(dates) {
  parts <- as.POSIXlt(dates)
  list(
    day = as.double(as.Date(parts)), month = 12 * parts$year + parts$mon,
    quarter = 4 * parts$year + parts$mon %/% 3, year = parts$year,
    second = round(as.double(as.POSIXct(parts)))
  )
}
