set.seed(1)
data <- make_data(24, 8, 3)[c("id", "t", "y", "x1", "x2", "x3")]
data$t <- data$t + 2000
data$g <- c(2003, 2005, 2006, NA)[(data$id - 1) %% 4 + 1]
data$d <- as.double((data$t >= data$g) %in% TRUE)
data <- data[sample(nrow(data)), ]
cohorts <- rep(c(2, 4, 5, Inf), 6)

inputs_of <- function(formula, table = data, controls = ~ x1 + x2, index = c("id", "t"), ...,
                      subset = NULL) {
  inputs <- read_inputs(formula, table, controls, index, subset = rlang::enquo(subset), ...)
  # One date for each unit is easier to read.
  for (part in names(Filter(length, inputs[c("adoption", "adopters")]))) {
    firsts <- match(seq_along(inputs$unit$labels), inputs$unit$codes)
    inputs[[part]]$adopted <- inputs[[part]]$adopted[firsts]
  }
  inputs
}
quietly <- function(...) suppressMessages(inputs_of(...))

test_that("a dummy and a date give the same cohorts, whatever the code for never", {
  expected <- list(
    name = "d", by = "all", compare = "not_yet", window = NULL, time = as.double(0:7),
    adopted = cohorts, labels = c("2" = "2003", "4" = "2005", "5" = "2006")
  )
  expect_identical(expect_silent(inputs_of(y ~ staggered(d)))$adoption[names(expected)], expected)
  same <- function(column) {
    inputs <- expect_silent(inputs_of(y ~ staggered(d), transform(data, d = column)))
    expect_identical(inputs$adoption[names(expected)], expected)
    expect_identical(block_values(inputs$treatments, inputs$rows), cbind(d = data$d))
  }
  same(data$d == 1)
  same(factor(data$d))
  for (never in list(NA, 0, Inf, 9999, 10000, 2009, -1, -99, "never", "Never treated", "", ".")) {
    same(replace(data$g, is.na(data$g), never))
  }
  same(factor(data$g))
  same(as.Date(paste0(data$g, "-01-01"), "%Y-%m-%d"))
  same(ifelse(is.na(data$g), c(0, 2020)[data$id %/% 4 %% 2 + 1], data$g))
})

test_that("periods and dates may be of any kind that lags take", {
  month <- seq(as.Date("2000-10-01"), by = "month", length.out = 8)
  quarter <- seq(as.Date("2000-10-01"), by = "quarter", length.out = 8)
  spelled <- paste0(format(quarter, "%Y"), quarters(quarter))
  pairs <- list(
    list(month), list(format(month)), list(spelled), list(quarter, spelled), list(spelled, quarter),
    list(1980 + 5 * 1:8), list(2000 + (1:8) / 12), list(paste("wave", 7:14)), list(1:8),
    list(as.integer(format(month, "%Y%m"))), list(month, as.double(month)),
    list(factor(month.abb[1:8], month.abb)), list(as.POSIXct("2020-03-28", "UTC") + 3600 * 1:8)
  )
  for (pair in pairs) {
    table <- transform(data, t = pair[[1]][t - 2000], g = pair[[length(pair)]][g - 2000])
    adoption <- expect_silent(inputs_of(y ~ staggered(g), table))$adoption
    expect_equal(adoption$adopted - min(adoption$time), cohorts)
    expect_length(adoption$labels, 3)
  }
  expect_identical(
    unname(inputs_of(y ~ staggered(d), transform(data, t = spelled[t - 2000]))$adoption$labels),
    spelled[c(3, 5, 6)]
  )
  late <- transform(data, g = as.Date(paste0(g, "-10-15"), "%Y-%m-%d"))
  inputs <- expect_note(inputs_of(y ~ staggered(g), late), "-10-15, counts as treated from 200")
  expect_identical(inputs$adoption$adopted, cohorts)
  odd <- transform(data, t = 2 * t - 2000, g = 2 * g - 2001)
  inputs <- expect_note(inputs_of(y ~ staggered(g), odd), "not periods")
  expect_identical(inputs$adoption$adopted, cohorts)
})

test_that("the options are read, with their defaults, and sunab() is translated", {
  options <- function(formula) unname(inputs_of(formula)$adoption[c("by", "compare", "window")])
  ends <- c(-3L, 2L)
  expect_equal(options(y ~ staggered(g, "event", window = ends)), list("event", "never", ends))
  expect_identical(options(y ~ staggered(g, by = "cohort")), list("cohort", "not_yet", NULL))
  expect_identical(options(y ~ sunab(g, t)), list("event", "never", NULL))
  expect_identical(options(y ~ fixest::sunab(g, t - g, att = TRUE)), list("all", "never", NULL))
  expect_refusal(inputs_of(y ~ sunab(g, t, bin.rel = 2)), "cannot take `bin.rel`", "window")
  expect_refusal(inputs_of(y ~ sunab(g, t, ref.p = -2)), "`ref.p`")
  expect_refusal(inputs_of(y ~ sunab(g, t, 2003)), "too many arguments")
  expect_refusal(inputs_of(y ~ sunab(g, id)), "must be `t`")
  expect_refusal(inputs_of(y ~ sunab(g)), "`period`")
  expect_refusal(inputs_of(y ~ staggered(g, by = "year")), "`by` must be")
  expect_refusal(inputs_of(y ~ staggered(g, window = c(-2, 2))), "by = \"event\"")
  expect_refusal(inputs_of(y ~ staggered(g, "event", window = c(0, 2))), "start at -2")
  expect_refusal(inputs_of(y ~ staggered(g, "event", window = 3)), "two whole")
  staggered <- function(x) x^2
  expect_null(inputs_of(y ~ staggered(x3))$adoption)
})

test_that("what is not staggered adoption is refused, with a unit", {
  off <- transform(data, d = replace(d, id == 5 & t >= 2007, 0))
  expect_refusal(inputs_of(y ~ staggered(d), off), "id 5 is untreated again in 2007", "`subset`")
  expect_identical(inputs_of(y ~ staggered(d), off, subset = id != 5)$adoption$adopted, cohorts[-5])
  expect_refusal(inputs_of(y ~ staggered(d), transform(data, d = d * id / 7)), "dose", "d > 0")
  expect_refusal(inputs_of(y ~ staggered(d), transform(data, d = d + 1)), "not 0 or 1")
  words <- transform(data, d = c("no", "yes")[d + 1], e = t - g)
  expect_refusal(inputs_of(y ~ staggered(d), words), "not 0 or 1", "yes in")
  expect_refusal(inputs_of(y ~ staggered(e), words), "`staggered(t - e)`")
  expect_identical(inputs_of(y ~ staggered(t - e), words)$adoption$adopted, cohorts)
  expect_refusal(inputs_of(y ~ x3 + log(id) + sunab(g, t)), "`always = ~ x3 + log(id)`")
  moved <- transform(data, g = replace(g, id == 6 & t == 2008, 2007))
  expect_refusal(inputs_of(y ~ staggered(g), moved), "varies", "id 6", "2007 in 2008")
  expect_refusal(inputs_of(y ~ staggered(g - 2000)), "no unit adopts between 2001 and 2008")
  expect_refusal(inputs_of(y ~ staggered(g + 0.5)), ".5 for id", "not a period")
  expect_refusal(inputs_of(y ~ staggered(ifelse(is.na(g), "no", "yes"))), "yes for id")
  expect_refusal(inputs_of(y ~ staggered(!is.na(g))), "18 units", "treated throughout")
  zero <- transform(data, t = t - 2001, g = ifelse(is.na(g), 0, g - 2001))
  expect_refusal(inputs_of(y ~ staggered(g), zero), "may mean never")
  expect_identical(inputs_of(y ~ staggered(replace(g, g == 0, NA)), zero)$adoption$adopted, cohorts)
  expect_refusal(inputs_of(y ~ staggered(d), instruments = ~x3), "`instruments`")
  expect_refusal(inputs_of(y ~ staggered(d), index = NULL), "needs `index`")
  expect_refusal(inputs_of(y ~ staggered(d), settings = list(effect = "time")), "each unit")
  for (formula in c(y ~ staggered(d) + x3, y ~ staggered(d):x3, y ~ I(2 * staggered(d)))) {
    expect_refusal(inputs_of(formula), "only treatment term")
  }
  expect_refusal(inputs_of(y ~ x3, always = ~ staggered(d)), "only treatment term")
  expect_refusal(inputs_of(y ~ staggered(d), subset = t < 2003), "no unit is treated")
  expect_refusal(inputs_of(y ~ staggered(d), subset = g == 2005), "later than others")
})

test_that("adoption is read before `subset` and missing values", {
  holed <- transform(data, y = replace(y, t == 2005, NA))
  inputs <- quietly(y ~ staggered(d), holed, subset = t != 2003)
  expect_identical(inputs$adoption$time, c(0, 1, 3, 5, 6, 7))
  expect_identical(inputs$adoption$adopted, cohorts)
  expect_no_match(notes_of(inputs_of(y ~ staggered(d), holed)), "hide")
  early <- inputs_of(y ~ staggered(d), subset = t < 2006)$adoption
  expect_identical(early$adopted, replace(cohorts, cohorts == 5, Inf))
  gapped <- data[!(data$id == 2 & data$t == 2005), ]
  inputs <- expect_note(inputs_of(y ~ staggered(d), gapped), "id 2 is untreated in 2004 and next")
  expect_identical(inputs$adoption$adopted, replace(cohorts, 2, 5))
  expect_identical(expect_silent(inputs_of(y ~ staggered(g), gapped))$adoption$adopted, cohorts)
  expect_note(inputs_of(y ~ staggered(t >= g)), "always missing in 6 units")
})

test_that("rows that have no comparison are dropped, counted and told of", {
  check <- function(formula, table, kept, text, counts) {
    inputs <- expect_note(inputs_of(formula, table), text)
    expect_identical(inputs$rows, which(eval(substitute(kept), table)))
    expect_equal(inputs$dropped_rows[inputs$dropped_rows > 0], counts)
    inputs$adoption
  }
  old <- transform(data, g = replace(g, id == 1, 1990))
  check(y ~ staggered(g), old, id != 1, "id 1 is treated throughout", c(always_treated = 8))
  all <- data[!is.na(data$g), ]
  adoption <- check(y ~ staggered(d), all, t < 2006, "2006 stands in", c(no_comparison = 54))
  expect_identical(adoption$adopted, rep(c(2, 4, Inf), 6))
  thin <- data[!(is.na(data$g) & data$t %in% c(2001, 2007)), ]
  check(y ~ staggered(d), thin, t != 2007, "untreated unit is seen in 2007", c(no_comparison = 18))
  check(y ~ sunab(g, t), thin, !t %in% c(2001, 2007), "2001 and 2007", c(no_comparison = 36))
  blind <- data[!(data$g %in% 2005 & data$t == 2004), ]
  check(y ~ sunab(g, t), blind, !g %in% 2005, "adopters of 2005", c(no_reference = 42))
  expect_silent(inputs_of(y ~ staggered(g), blind))
  lone <- data[!is.na(data$g) | data$id == 4 & data$t == 2008, ]
  check(y ~ staggered(g), lone, t < 2006, "stands in", c(singleton = 1, no_comparison = 54))
})

test_that("an ordinary fit knows its adopters", {
  adopters <- function(...) expect_silent(inputs_of(...))$adopters
  expected <- inputs_of(y ~ staggered(d))$adoption[c("time", "adopted", "labels")]
  expect_identical(adopters(y ~ d), expected)
  expect_identical(adopters(y ~ I(d > 0)), expected)
  expect_identical(adopters(y ~ d, subset = t > 2002)$labels, expected$labels[-1])
  expect_identical(adopters(y ~ d, subset = t < 2005)$labels, expected$labels[1])
  expect_null(adopters(y ~ d + x3))
  expect_null(adopters(y ~ I(x3 > 0)))
  expect_null(adopters(y ~ d, instruments = ~x3))
  expect_null(adopters(y ~ d, settings = list(effect = "individual")))
  expect_null(adopters(y ~ d, index = NULL))
  expect_null(adopters(y ~ d, transform(data, t = letters[t - 2000])))
  expect_null(adopters(y ~ d, transform(data, t = month.abb[t - 2000])))
  expect_identical(adopters(y ~ d, rbind(data, data), subset = 1:192), expected)
})

test_that("`.` takes no column that only encodes adoption", {
  wide <- within(data, {
    first <- ifelse(is.na(g), 0, g)
    future <- ifelse(is.na(g), 2009 + id, g)
    ever <- !is.na(g)
    group <- ifelse(ever, paste("in", g), "never")
    event <- t - g
    far <- t - first
    capped <- ifelse(ever, pmin(pmax(event, -2), 2), -1000)
    lead2 <- as.double(event %in% -2)
    status <- ifelse(d == 1, "on", "off")
    since <- ifelse(d == 1, g, NA)
    date <- as.Date(paste0(g, "-01-01"), "%Y-%m-%d")
    cohort <- factor(g)
    endless <- ifelse(ever, g, Inf)
    until <- endless - t
    # Real controls, of which two are functions of adoption by chance.
    size <- sqrt(id)
    national <- sin(t)
    local <- as.double(id == 1 & t > 2004)
  })
  real <- c("x1", "x2", "x3", "local", "national", "size")
  for (formula in c(
    y ~ staggered(g), y ~ staggered(d), y ~ d, y ~ d + x1:x2, y ~ i(event, ref = c(-1, NA)),
    y ~ i(capped, ever, ref = -1)
  )) {
    inputs <- quietly(formula, wide, ~ . + initial(.):t)
    kept <- setdiff(real, all.vars(formula))
    expect_setequal(inputs$controls$names, c(kept, sprintf("initial(%s):t", kept)))
    expect_length(inputs$rows, 192)
  }
  expect_housekeeping(fit_panel(wide, ~.), "only encoding adoption")
  expect_true("ever" %in% quietly(y ~ d, wide, ~ . + ever)$controls$names)
  # Without unit effects, being ever treated is the control that makes a difference in differences.
  by_period <- list(effect = "time")
  pooled <- quietly(y ~ d, wide[c(1:3, 8, match("ever", names(wide)))], ~., settings = by_period)
  expect_identical(pooled$controls$names, "ever")
  named <- quietly(y ~ d, wide, c("x1", "event", "g"))
  expect_identical(list(named$controls$names, length(named$rows)), list("x1", 192L))

  single <- wide[wide$g %in% c(2005, NA), ]
  for (formula in c(y ~ d, y ~ i(t, ever, ref = 2004))) {
    names <- quietly(formula, single, ~ . - far - future - local)$controls$names
    expect_setequal(names, setdiff(real, "local"))
  }
})

test_that("the castle data, with two cohorts of one state, lose no real control", {
  inputs <- quietly(l_homicide ~ post, public_data("castle_cspp.csv.gz"), ~., c("sid", "year"))
  expect_length(inputs$dropped, 0)
  expect_identical(unname(inputs$adopters$labels), as.character(2006:2010))
})

test_that("event dummies are found though they date some units a period before the treatment", {
  castle <- public_data("castle_doctrine.csv")
  dummies <- grep("^(lead|lag)[0-9]", names(castle), value = TRUE)
  for (formula in c(l_homicide ~ post, l_homicide ~ staggered(post))) {
    expect_named(quietly(formula, castle, ~., c("sid", "year"))$dropped, dummies)
  }
})

test_that("only a dummy that marks the adopters near their adoption gives other dates", {
  lean <- data[c("id", "t", "y", "d", "x1")]
  event <- data$t - data$g + (data$id %% 5 == 0)
  for (k in -1:2) lean[[paste0("e", k + 1)]] <- event %in% k
  lean$scattered <- as.double(!is.na(data$g) & data$t == 2001 + data$id %% 7)
  lean$shared <- as.double(lean$e1 | is.na(data$g) & data$t == 2002 + data$id %% 4)
  expect_named(quietly(y ~ staggered(d), lean, ~.)$dropped, paste0("e", 0:3))
})
