# Random calls on messy data frames. FACTORLASSO_DRAWS sets the number of draws.

set.seed(1)
draw <- function(...) sample(list(...), 1)[[1]]

some <- function(x, value) replace(x, sample(length(x), draw(1, 5, length(x)), TRUE), value)
rank_of <- function(x) match(x, sort(unique(x)))
latin <- iconv("\u00cele", "UTF-8", "latin1")
unmarked <- `Encoding<-`("\u00cele", "unknown")

# A column `x`, as some file or package might have left it.
messes <- alist(
  some(x, NA), some(x, NaN), some(x, Inf), some(x, -Inf), some(x, 0), some(x, -99), x * NA,
  rep(NA, length(x)), x * 0, x * 0 + 1, -x, x * 1e300, x * 1e-300, x + 1e15, x / 3, x > median(x),
  some(x > median(x), NA), as.integer(round(x)), as.character(x), some(as.character(x), ""),
  some(as.character(x), "n/a"), paste0(x, "%"), paste0("X", rank_of(x)), factor(x), ordered(x),
  some(factor(round(x)), NA), addNA(some(factor(round(x)), NA)), factor(x > 0, c(TRUE, FALSE, 2)),
  rep(NA_character_, length(x)), factor(rep(NA, length(x))), rep("a", length(x)),
  paste(unmarked, rank_of(x) %% 7), paste(latin, rank_of(x)), paste0("\xe9", rank_of(x) %% 9),
  month.abb[rank_of(x) %% 12 + 1], as.Date("2001-01-01") + 31 * round(x),
  some(as.Date("2001-01-01") + round(x), NA), as.POSIXct("2001-01-01", "UTC") + 3600 * x,
  as.POSIXlt(as.Date("2001-01-01") + round(x)), as.difftime(x, units = "days"), ts(x), I(x),
  as.list(x), I(as.list(x)), complex(real = x), as.raw(rank_of(x) %% 256), cbind(x), scale(x),
  cbind(a = x, b = rev(x)), cbind(as.character(x), "a"), matrix(0, length(x), 0), array(x),
  array(x, c(length(x), 1, 2)), data.frame(x), structure(x, label = "A label", class = "own"),
  structure(x, labels = c(low = 1, high = 2)), stats::setNames(x, rev(x))
)

draw_table <- function() {
  data <- make_data(draw(4, 12, 20, 20, 20), draw(2, 5, 6, 6), 3, groups = 4)
  data$first <- c(3, 4, NA)[data$id %% 3 + 1]
  data$on <- as.double((data$t >= data$first) %in% TRUE)
  data <- data[c("id", "t", "y", "d", "on", "first", "z1", "a1", "g", "w", "x1", "x2", "x3")]
  rows <- seq_len(nrow(data))
  rows <- draw(rows, rows, sample(rows), sample(rows)[-(1:3)], draw(rows, c(rows, 1), 1:3))
  data <- data[rows, ]
  changes <- character()
  for (name in sample(names(data), draw(1, 1, 1, 2, 3))) {
    mess <- sample(messes, 1)[[1]]
    value <- suppressWarnings(eval(mess, list(x = data[[name]])))
    data <- structure(replace(unclass(data), name, list(value)), class = "data.frame")
    changes <- c(changes, paste(name, "<-", deparse1(mess)))
  }
  names(data)[13] <- draw("x3", "x3", draw("x2", "", NA, "a `b`", "\xe9", "...", "."))
  list(data = data, changes = c(changes, paste("x3 is", encodeString(names(data)[13]))))
}

draw_call <- function() {
  formula <- draw(
    y ~ d, y ~ d, y ~ on, y ~ d | id + t, y ~ on | g + t, y ~ a1 | id + t | d ~ z1, log(y + 50) ~ d,
    y ~ lag(d, 0:1), diff(y) ~ diff(d), y ~ d * on, y ~ d:a1 + d^2 | id[t] + t, y ~ staggered(on),
    y ~ staggered(first, by = "event"), y ~ sunab(first, t), y ~ i(t, a1, ref = 2), y ~ i(g),
    y ~ i(g, on, bin = 1:2), y ~ staggered(on, impute = TRUE), y ~ staggered(first) | g + t
  )
  controls <- draw(
    ~., ~., ~ x1 + x2, c("x1", "x2"), ~ .^2, ~ . + lag(.), ~ x1 + initial(x2):poly(t, 2),
    ~ x1 * factor(g) + log(x2 + 9), quote(data[11:12])
  )
  # nolint start: object_usage_linter.
  options <- alist(
    weights = w, cluster = ~g, cluster = ~ id + t, absorb = ~ g^t, absorb = ~ g[a1], always = ~a1,
    subset = a1 > -1, na_controls = "fill", na_controls = "drop_controls", guard = "ridge",
    method = "ols", instruments = ~z1, effect = "time", vcov = "CR2", predetermined = TRUE
  )
  # nolint end
  options <- sample(options, draw(0, 1, 2, 3))
  index <- if (runif(1) < 0.85) c("id", "t")
  as.call(c(
    quote(factor_lasso), formula, quote(data), list(controls, index, threads = 1),
    options[!duplicated(names(options))]
  ))
}

test_that("messy data give a fit that prints, or an error of the package", {
  outcome <- function(k) {
    table <- draw_table()
    call <- draw_call()
    data <- table$data
    tryCatch(
      {
        fit <- suppressWarnings(suppressMessages(eval(call)))
        capture.output(summary(fit))
        "fitted"
      },
      factorlasso_error_internal = function(error) paste(conditionMessage(error), deparse1(call)),
      factorlasso_error = function(error) "refused",
      error = function(error) toString(c(conditionMessage(error), deparse1(call), table$changes))
    )
  }
  outcomes <- vapply(seq_len(as.integer(Sys.getenv("FACTORLASSO_DRAWS", 150))), outcome, "")
  expect_identical(setdiff(outcomes, c("fitted", "refused")), character())
  expect_gt(mean(outcomes == "fitted"), 0.2)
})
