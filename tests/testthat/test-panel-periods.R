set.seed(1)
withr::local_locale(c(LC_TIME = "C"))

# Two units in shuffled rows. `k` counts the periods, which are labelled `t`.
labelled <- function(labels) {
  data <- data.frame(id = rep(1:2, each = length(labels)), k = seq_along(labels))
  data$t <- labels[data$k]
  data[sample(nrow(data)), ]
}
lags_rightly <- function(data) {
  lags <- c(suppressMessages(columns_of(~ lag(k), data)))
  identical(lags, replace(data$k - 1, data$k == 1, NA))
}

months <- seq(as.Date("2001-01-01"), by = "month", length.out = 144)
later <- seq(as.Date("2014-11-01"), by = "month", length.out = 30)
days <- as.Date("2019-12-20") + 0:49
quarter <- rep(1:4, 3)[-1]
year <- rep(2009:2011, each = 4)[-1]

test_that("labels that can mean only one thing are read", {
  forms <- c(
    lapply(c("%Y%m", "%Y-%m", "%m/%Y", "%b %Y", "%Y %B", " %Y-%m-%d "), format, x = later),
    lapply(c("%Y%m%d", "%y-%m", "%m/%y", "%Ym%m"), format, x = later),
    lapply(c("%Y%m%d", "%Y.%m.%d", "%d%b%Y", "%d %B %Y"), format, x = days),
    lapply(c("Q%2$d%1$d", "Q%2$d %1$d", "%d-q%d", "%2$dQ%1$d"), sprintf, year, quarter),
    lapply(c("%02dQ%d", "Q%2$d-%1$02d"), sprintf, year - 2000, quarter),
    list(
      as.integer(format(later, "%Y%m")), as.integer(format(days, "%Y%m%d")),
      paste0(rep(2001:2003, each = 2), "H", 1:2), sprintf("%02d/%02d", 1:5, 2:6),
      paste0(5 * 392:398, "-", 5 * 392:398 + 4),
      paste0("2001-W", 1:20), factor(format(months, "%m/%y"), format(months, "%m/%y"))
    )
  )
  for (labels in forms) {
    expect_true(expect_no_warning(lags_rightly(labelled(labels))), label = toString(labels[1]))
  }
})

test_that("other labels are refused", {
  forms <- c(
    lapply(c("%m/%y", "%y-%m", "%m%Y", "%m%y", "%y%m", "%b-%y"), format, x = months),
    lapply(c("%m/%d/%Y", "%Y.%m"), format, x = months),
    lapply(c("%d/%m/%Y", "%m/%d/%y", "%d-%b-%y", "%b %d, %Y"), format, x = days),
    list(
      as.integer(format(later, "%m%Y")), 10 * year + quarter, year + quarter / 10,
      sprintf("FY%02d", c(97:99, 0:3)), sprintf("Q%d%02d", quarter, year - 2000),
      10 * (year - 2000) + quarter, c(97:99, 0:3), rep(2001:2002, each = 52) * 100 + 1:52,
      format(as.POSIXct("2020-01-01", "UTC") + 3600 * 1:30, "%Y-%m-%d %H:%M")
    )
  )
  for (labels in c(forms, list(month.abb, format(days, "%m/%d")))) {
    expect_refusal(columns_of(~ lag(k), labelled(labels)), "cannot be told", "`ordered()`")
  }
})

test_that("a period that no unit has gets a note", {
  for (labels in list(c(1, 2, 5), paste("wave", c(9, 10, 12)), c("Q42010", "Q12011", "Q42011"))) {
    jump <- sprintf("jump from %s to %s", labels[2], labels[3])
    expect_note(columns_of(~ lag(k), labelled(labels)), jump)
  }
})
