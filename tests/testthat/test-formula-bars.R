set.seed(1)
data <- transform(make_data(40, 6, 3), x = a1, z = z1, pop = w, state = g, treat = 1 * (id > 15))
data$first <- c(3, 5, 1000)[data$id %% 3 + 1]
index <- c("id", "t")

quiet_fit <- function(formula, ..., index = c("id", "t")) {
  suppressMessages(factor_lasso(formula, data, ~ x1 + x2 + x3, index, ...))
}

# The code in each cell of the help page's table, a row for each translation.
translations <- function() {
  text <- help_text("from-fixest")
  table <- sub("(?s).*?tabular\\{lll\\}(.*?)\\\\section.*", "\\1", text, perl = TRUE)
  rows <- strsplit(table, "\\cr", fixed = TRUE)[[1]]
  cells <- strsplit(grep("\\tab", rows, fixed = TRUE, value = TRUE)[-1], "\\tab", fixed = TRUE)
  code <- function(cell) if (grepl("{", cell, fixed = TRUE)) sub(".*?\\{(.*)\\}.*", "\\1", cell)
  lapply(cells, function(row) c(fixest = code(row[1]), ours = code(row[3]) %||% code(row[1])))
}

run_row <- function(template, arguments) {
  suppressMessages(eval(str2lang(sprintf(template, arguments))))
}
ours <- "factor_lasso(%s, data = data, controls = NULL, index = index, method = 'ols')"

test_that("each translation on the help page gives the estimates of lm()", {
  back <- function(x, k = 1) earlier(data, x, k)
  two_way <- y ~ d + factor(id) + factor(t)
  with_terms <- function(change, ...) lm(update(two_way, change), data)
  first_stage <- fitted(with_terms(d ~ . - d + x + z))
  events <- outer(data$t, c(1, 2, 4:6), "==") * data$treat
  expected <- list(
    lm(two_way, data), with_terms(~ . + x), with_terms(~ . + factor(state):factor(t)),
    with_terms(~ . + factor(id):t), lm(y ~ first_stage + x + factor(id) + factor(t), data),
    lm(two_way, data, weights = pop), lm(two_way, data, t > 2), lm(two_way, data),
    lm(two_way, data), with_terms(~ d + back(d) + back(d, -1) + .),
    lm(y - back(y) ~ I(x - back(x)) + factor(t), data), with_terms(~ events + . - d),
    with_terms(~ cbind(events[, 1:3], events[, 4] + events[, 5]) + . - d),
    with_terms(~ d + I(d^2) + .)
  )
  expected <- lapply(expected, function(model) coef(model)[-1])
  # An effect for each cohort and event time, averaged over the rows.
  event <- data$t - data$first
  cell <- relevel(factor(ifelse(event == -1 | event < -10, "none", paste(event, data$t))), "none")
  effects <- function(model) coef(model)[paste0("cell", cell)]
  expected <- c(expected, list(
    na.omit(c(tapply(effects(with_terms(~ cell + . - d)), event, mean))),
    mean(effects(with_terms(~ cell + x + . - d))[event >= 0])
  ))
  rows <- translations()
  expect_length(rows, length(expected))
  for (k in seq_along(rows)) {
    estimates <- coef(run_row(ours, rows[[k]][["ours"]]))
    expect_close(estimates, expected[[k]][seq_along(estimates)], label = rows[[k]][[2]])
  }
})

test_that("each translation on the help page gives fixest's estimates, names and errors", {
  skip_if_not_installed("fixest")
  theirs <- "fixest::feols(%s, data = data, panel.id = ~ id + t)"
  unadjusted <- fixest::ssc(K.adj = FALSE, G.adj = FALSE)
  for (row in translations()) {
    other <- run_row(theirs, row[["fixest"]])
    fit <- run_row(sub(")$", ", vcov = 'CR0')", ours), row[["ours"]])
    at <- match(names(coef(fit)), sub("^fit_", "", names(coef(other))))
    expect_close(coef(fit), coef(other)[at], 1e-6, label = row[["fixest"]])
    ways <- c(fit$inputs$cluster$name, fit$inputs$second_cluster$name)
    errors <- function(by) fixest::se(other, cluster = reformulate(by), ssc = unadjusted)[at]
    largest <- do.call(pmax, lapply(c(list(ways), ways), errors))
    expect_close(sqrt(diag(vcov(fit))), largest, 1e-6, label = row[["fixest"]])
  }
})

test_that("bars mean the arguments, and add to those that are given", {
  same <- function(actual, ...) expect_same_fit(actual, quiet_fit(y ~ d, ...))
  same(quiet_fit(y ~ d | t + id))
  same(quiet_fit(y ~ d | id, effect = "individual"), effect = "individual")
  expect_identical(quiet_fit(y ~ d | factor(id) + as.factor(t))$settings$effect, "twoways")
  same(quiet_fit(y ~ d | 0), effect = "none")
  same(quiet_fit(y ~ d | state + t), effect = "time", absorb = ~state)
  same(quiet_fit(y ~ d | id[[t]] + t), effect = "time", absorb = ~ id[[t]])
  same(quiet_fit(y ~ d | id + t, absorb = "g^t"), absorb = ~ g^t)
  same(quiet_fit(y ~ d | id[t] + t, absorb = "g^t"), absorb = ~ id[t] + g^t)
  same(quiet_fit(y ~ 1 | id + t | d ~ z), instruments = ~z)
  same(quiet_fit(y ~ x | id + t | (d ~ z)), instruments = ~z, always = ~x)
  same(quiet_fit(y ~ x | d ~ z, index = NULL), index = NULL, instruments = ~z, always = ~x)
  same(quiet_fit(y ~ d | state, index = NULL), index = NULL, absorb = ~state)
  elsewhere <- local({
    outside <- data$a2
    ~outside
  })
  same(
    quiet_fit(y ~ x | d ~ z, always = elsewhere, instruments = "z3"),
    instruments = ~ z + z3, always = ~ x + a2
  )
  lean <- data[c("id", "t", "y", "d", "g", "a1", "z1", "x1")]
  expect_identical(fit_ols(y ~ a1 | g | d ~ z1, lean, controls = ~.)$candidates, "x1")
})

test_that("two effects that identify the rows are the index, if it is clear which is the period", {
  fit <- expect_note(factor_lasso(y ~ d | t + id, data, ~ x1 + x2 + x3), "c(\"id\", \"t\")")
  expect_same_fit(fit, quiet_fit(y ~ d))
  pairs <- transform(data, origin = id, destination = t)
  fit <- expect_note(factor_lasso(y ~ d | origin + destination, pairs, "x1"), "a cross-section")
  expect_equal(fit$n_units, 240)
  skip_if_not_installed("plm")
  panel <- plm::pdata.frame(data, index, drop.index = TRUE)
  fit <- suppressMessages(factor_lasso(y ~ d | id, panel, ~ x1 + x2 + x3))
  expect_same_fit(fit, quiet_fit(y ~ d, effect = "individual"))
})

test_that("the bars of other packages are not misread", {
  for (formula in c(y ~ d | z, y ~ d + g | treat + g, y ~ x | d | z, y ~ d | id + t | 0 | g)) {
    expect_refusal(quiet_fit(formula), "as in fixest")
  }
  expect_note(factor_lasso(y ~ d | treat, data, "x1"), "`instruments = ~ treat`")
  expect_refusal(quiet_fit(y ~ d | id, effect = "twoways"), "Leave `effect` out")
  expect_refusal(quiet_fit(y ~ d | nothing), "`nothing`")
  expect_refusal(quiet_fit(y ~ d, always = ~ a1 | a2), "`always` cannot contain `|`")
  expect_note(fit_panel(data, ~ x1 + x1^2), "Write `I(x1^2)`")
  expect_named(coef(quiet_fit(y ~ I(d > 1 | x > 1))), "I(d > 1 | x > 1)")
  for (formula in c(c(y, x) ~ d, cbind(y, log(w)) ~ d | id)) {
    expect_refusal(quiet_fit(formula), "one outcome")
  }
})

test_that("update() changes the parts that it is given, and keeps the others", {
  fit <- suppressMessages(factor_lasso(y ~ d | id + t, data, ~ x1 + x2 + x3, index))
  same <- function(actual, ...) expect_same_fit(suppressMessages(actual), quiet_fit(...))
  same(update(fit, . ~ . + d2), y ~ d + d2)
  expect_equal(suppressMessages(update(fit, controls = NULL, method = "ols"))$n_controls, 0)
  same(update(fit, a2 ~ . | . - t), a2 ~ d, effect = "individual")
  same(update(update(fit, ~ . | . + g^t), factors = 1), y ~ d, absorb = ~ g^t, factors = 1)
  iv <- suppressMessages(update(fit, . ~ x | . | d ~ z))
  same(iv, y ~ d, always = ~x, instruments = ~z)
  same(update(iv, . ~ . + a2), y ~ d, always = ~ x + a2, instruments = ~z)
  same(update(iv, . ~ . | . | . ~ . + z3), y ~ d, always = ~x, instruments = ~ z + z3)
  plain <- suppressMessages(factor_lasso(y ~ d, data, ~ x1 + x2 + x3, index, weights = w))
  same(update(plain, . ~ . | . + g^t, weights = NULL), y ~ d, absorb = ~ g^t)
  same(update(plain, subset = t > 1, weights = v), y ~ d, subset = t > 1, weights = v)
  expect_identical(update(plain, factors = 1 + 1, evaluate = FALSE)$factors, quote(1 + 1))
})

test_that("update() warns where `.` brings in columns that the fit did not have", {
  lean <- data[c("id", "t", "y", "d", "x1", "x2", "x3", "a1")]
  refit <- function(...) suppressMessages(update(...))
  named <- suppressMessages(factor_lasso(y ~ d, lean, ~ x1 + x2 + x3, index))
  expect_warning(refit(named, controls = ~ . - x3), "adds `a1`")
  expect_no_warning(all <- refit(named, controls = ~.))
  expect_no_warning(suppressMessages(update(all, controls = ~ . - x3 + lag(.))))
})

test_that("a fit with bars works where its formula is read", {
  for (package in c("sandwich", "lmtest")) skip_if_not_installed(package)
  fit <- suppressMessages(factor_lasso(y ~ x | id + t | d + d2 ~ z + z2, data, ~ x1 + x2, index))
  plain <- suppressMessages(
    factor_lasso(y ~ d + d2, data, ~ x1 + x2, index, instruments = ~ z + z2, always = ~x)
  )
  expect_equal(formula(fit), formula(plain))
  expect_equal(sandwich::vcovCL(fit, ~state), sandwich::vcovCL(plain, ~state))
  expect_equal(lmtest::waldtest(fit, . ~ . - d2), lmtest::waldtest(plain, . ~ . - d2))
})
