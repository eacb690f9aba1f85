# A reading of a formula that can change the estimate or its error is told, or is refused.

set.seed(1)
data <- transform(make_data(48, 6, 3), big = x1 > 0, late = t > 3, treat = id > 24)
data$k <- sample(4, nrow(data), TRUE)
data$h <- sample(c("u", "v"), nrow(data), TRUE)
index <- c("id", "t")

ols <- function(formula, ...) fit_ols(formula, data, controls = NULL, ...)
quietly <- function(code) suppressMessages(code)
tells <- function(fit, code) code %in% fit$notes$code[fit$notes$severity == "note"]
# The coefficients of the two-way `lm()`, without the effects.
slopes <- function(terms) {
  all <- coef(lm(reformulate(c("factor(id)", "factor(t)", terms), "y"), data))
  all[!grepl("^factor|Intercept", names(all))]
}

test_that("beside a bar a power is a power, wherever it stands", {
  expect_close(coef(ols(y ~ d * a1^2 | id + t)), slopes("d * I(a1^2)"))
  expect_close(coef(ols(y ~ d + a1:d^2 | id + t)), slopes("d + a1:I(d^2)"))
  powers <- ols(y ~ (d - 2)^2 + (d * a1)^3 | id + t)
  expect_close(coef(powers), slopes("I((d - 2)^2) + I((d * a1)^3)"))
  crossed <- ols(y ~ (d + a1^2)^2 | id + t)
  expect_close(coef(crossed), slopes("d * I(a1^2)"))
  expect_true(tells(crossed, "power"))
  expect_false(tells(ols(y ~ (d + a1)^2), "power"))
})

test_that("update() keeps, adds and removes squares and single lags", {
  fit <- quietly(factor_lasso(y ~ d + d^2 | id + t, data, NULL, index, method = "ols"))
  same <- function(change, formula) expect_same_fit(quietly(update(fit, change)), ols(formula))
  same(. ~ ., y ~ d + I(d^2))
  same(. ~ . + a1^2, y ~ d + I(d^2) + I(a1^2))
  same(. ~ . - d^2, y ~ d)
  same(. ~ .^2, y ~ d * I(d^2))
  fit <- quietly(update(fit, . ~ l(d, 0:2)))
  same(. ~ . - l(d, 1), y ~ l(d, c(0, 2)))
  fit <- quietly(update(fit, . ~ a1 + a1^2 | . | d ~ z1))
  same(. ~ ., y ~ a1 + I(a1^2) | id + t | d ~ z1)
  fit <- quietly(factor_lasso(y ~ d, data, NULL, index, method = "ols"))
  expect_message(update(fit, . ~ . + d^2), class = "factorlasso_note_power")
})

test_that("update() keeps an index that the bar gave, and says when it leaves the ridge", {
  fit <- quietly(factor_lasso(y ~ d | id + t, data, "x1", method = "ols"))
  expect_same_fit(quietly(update(fit, . ~ . | . - t)), fit_ols(y ~ d | id, data, controls = "x1"))
  expect_equal(quietly(update(fit, . ~ . | id, index = NULL))$n_clusters, nrow(data))
  ridge <- quietly(factor_lasso(y ~ d, data, ~ x1 + x2, index, guard = "ridge"))
  forward <- expect_note(update(ridge, guard = 0.3), "`guard = c(ridge = 0.3)`")
  expect_true(tells(forward, "forward_guard"))
  for (guard in list(FALSE, c(ridge = 0.3))) {
    expect_false(tells(quietly(update(ridge, guard = guard)), "forward_guard"))
  }
})

test_that("a logical in a product is told of where lm() would fit another model", {
  one <- ols(y ~ d:late | id + t)
  expect_close(coef(one), slopes("I(d * late)"))
  for (fit in list(one, ols(y ~ d, always = ~ a1:big), ols(y ~ d, instruments = ~ z1:I(t > 2)))) {
    expect_true(tells(fit, "logical_product"))
  }
  expect_close(coef(ols(y ~ d:factor(late))), slopes("d:late"))
  for (fit in list(ols(y ~ d * big), ols(y ~ treat:late), ols(y ~ d:big, always = ~d))) {
    expect_false(tells(fit, "logical_product"))
  }
})

test_that("a condition is no bar, and an intercept cannot be removed", {
  expect_refusal(ols(y ~ (a1 > 0 | z1 > 0)), "`I(a | b)`")
  expect_same_fit(ols(update(y ~ d | id, . ~ .)), ols(y ~ d | id))
  for (formula in c(y ~ 0 + a1 | d ~ z1, y ~ a1 - 1 | 0 | d ~ z1)) {
    expect_refusal(ols(formula, index = NULL), "intercept")
  }
  expect_same_fit(ols(y ~ 0 + a1 | id | d ~ z1), ols(y ~ a1 | id | d ~ z1))
})

test_that("effects that only the index gives to a formula with instruments are told of", {
  fit <- ols(y ~ a1 | d ~ z1)
  expect_same_fit(fit, ols(y ~ a1 | id + t | d ~ z1))
  expect_true(tells(fit, "default_effects"))
  for (fit in list(ols(y ~ a1 | 0 | d ~ z1), ols(y ~ a1 | d ~ z1, effect = "twoways"))) {
    expect_false(tells(fit, "default_effects"))
  }
})

test_that("i() has fixest's names and references, or says that it has not", {
  expect_named(coef(ols(y ~ i(k, bin = 4:3))), c("k::2", "k::4"))
  named <- ols(y ~ i(var = d, factor_var = k, ref = 1))
  expect_named(coef(named), sprintf("k::%d:d", 2:4))
  expect_close(coef(ols(y ~ i(k, h, ref = TRUE))), slopes("paste(k, h)"))
  expect_named(coef(ols(y ~ i(k, bin = list("9" = 1:2)))), c("k::4", "k::9"))
  expect_named(coef(ols(y ~ i(k, bin = list(low = 1:2)))), c("k::3", "k::4"))
  expect_true(tells(ols(y ~ i(big, ref = TRUE)), "reference"))
})

test_that("fixed effects with unclustered errors are told of", {
  fit <- expect_note(factor_lasso(y ~ d | t + g, data, "x1"), "`cluster = ~ g`")
  expect_match(summary(fit)$text$notes, "not clustered", all = FALSE)
  expect_true(tells(ols(y ~ d, index = NULL, absorb = ~id), "unclustered"))
  for (fit in list(
    ols(y ~ d | g + t, index = NULL, cluster = ~g), ols(y ~ d | g, index = NULL, vcov = "HC1"),
    ols(y ~ d | g), ols(y ~ d, index = NULL)
  )) {
    expect_false(tells(fit, "unclustered"))
  }
})

test_that("`.` says when it leaves out a column that may confound", {
  lean <- transform(data[c(index, "y", "x1", "x2", "treat")], on = treat * (t > 3))
  lean$spend <- lean$treat * c(0, 1, 1, 2, 5, 9)[lean$t]
  lean$y <- lean$on + lean$spend + lean$x1 + rnorm(nrow(lean), sd = 2)
  fit <- expect_note(fit_panel(lean, ~., formula = y ~ on), "`spend`. If one may confound")
  expect_true(tells(fit, "omitted_control"))
  named <- fit_ols(y ~ on, lean, controls = ~ . + spend)
  expect_close(coef(named), coef(lm(y ~ on + spend + x1 + x2 + factor(id) + factor(t), lean))[2])
  expect_false(tells(named, "omitted_control"))
  lean$spend <- NULL
  expect_true(tells(fit_ols(y ~ on, lean, controls = ~., subset = x1 > -1), "omitted_control"))
  expect_false(tells(fit_ols(y ~ x2, lean, controls = ~., subset = treat), "omitted_control"))
})

test_that("`.` leaves out event time among survey rows too", {
  survey <- transform(data[c("id", "t", "g", "y", "x1")], event = t - c(3, 5, NA)[g %% 3 + 1])
  survey$event[is.na(survey$event)] <- -1
  survey$on <- as.double(survey$event >= 0)
  right <- coef(lm(y ~ on + x1 + factor(g) + factor(t), survey))[["on"]]
  for (index in list(NULL, index)) {
    fit <- fit_ols(y ~ on | g + t, survey, controls = ~ . - id, index = index, cluster = ~g)
    expect_close(coef(fit), right)
    expect_match(fit$notes$text[fit$notes$code == "omitted_control"], "`event`")
  }
})

test_that("a fixed trait that the effects absorb comes with the way to control for it", {
  advice <- function(...) paste(fit_ols(y ~ d, data, ...)$housekeeping, collapse = " ")
  expect_match(advice(controls = ~ x1 + late + w), "`initial(.):factor(t)`", fixed = TRUE)
  expect_no_match(advice(controls = ~ x1 + late, effect = "time"), "slope")
})

test_that("no way to shift rows runs across units in silence", {
  for (formula in c(
    y ~ append(NA, head(d, -1)), y ~ d[pmax(seq_along(d) - 1, 1)], y ~ cumsum(d),
    y ~ embed(c(NA, d), 2), y ~ as.vector(stats::filter(d, c(0.5, 0.5)))
  )) {
    expect_refusal(ols(formula), "order of the rows")
  }
  before <- function(x) c(NA, head(x, -1))
  expect_true(tells(ols(y ~ before(d)), "row_order"))
  expect_close(coef(ols(y ~ ave(d, id, FUN = cumsum))), slopes("ave(d, id, FUN = cumsum)"))
  expect_same_fit(ols(y ~ d, cluster = ~ cumsum(t == 1)), ols(y ~ d))
})

test_that("groups are not added up, and labels are not numbers", {
  expect_refusal(ols(y ~ d, absorb = ~ (g + t)[x1]), "a term for each grouping")
  data$t <- paste0("X", 2000 + data$t)
  for (controls in c(~ x1 + initial(x2):poly(t, 2), ~ x1 + x2:as.numeric(t), ~ x1 + I(t^2))) {
    error <- expect_error(suppressWarnings(fit_panel(data, controls)), class = "factorlasso_error")
    expect_match(conditionMessage(error), "`t` holds labels such as \"X2001\"")
    expect_no_match(conditionMessage(error), "non-numeric|subtract")
  }
})
