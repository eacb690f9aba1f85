# With `method = "ols"`, imputation is a literal regression on the comparison rows.

expect_imputed <- function(term, data, comparison = data$on == 0, terms = NULL, ...) {
  fit <- fit_policy(term, data, weights = "w", ...)
  gaps <- imputed_gaps(data, terms, comparison, data$w)
  expect_close(coef(fit), weighted.mean(gaps, data$w * data$on))
  invisible(fit)
}

with_varying_effect <- function(data) {
  data$y <- data$y + data$on * 2 * data$x1
  data
}

test_that("imputation is the literal regression, with weights, missing rows and survey rows", {
  set.seed(1)
  panel <- with_varying_effect(policy_panel())
  unbalanced <- panel[panel$t == 2001 | runif(nrow(panel)) > 0.2, ]
  for (data in list(panel, unbalanced, with_varying_effect(policy_survey()))) {
    expect_imputed(y ~ staggered(g, impute = TRUE), data)
    early <- (data$since >= -1) %in% TRUE
    expect_imputed(y ~ staggered(g, impute = TRUE, anticipation = 1), data, !early)
  }
  panel$region <- panel$id %% 4
  regional <- y ~ staggered(on, impute = TRUE) | id + region^t
  expect_imputed(regional, panel, terms = "factor(region):factor(t)")
  never <- y ~ staggered(g, compare = "never", impute = TRUE)
  expect_imputed(never, panel, panel$since %in% c(-1, NA))

  gaps <- imputed_gaps(panel)[panel$on == 1]
  by_region <- fit_policy(y ~ staggered(g, by = ~region, impute = TRUE), panel)
  expect_close(coef(by_region), tapply(gaps, panel$region[panel$on == 1], mean))
})

test_that("an imputed policy may be repealed, and adopted again", {
  set.seed(2)
  data <- policy_panel()
  data$on[data$id %% 6 == 1 & data$t == 2006 | data$id %% 6 == 4 & data$t >= 2007] <- 0
  data$on[data$id == 3 & data$t <= 2002] <- 1
  fit <- expect_imputed(y ~ staggered(on, impute = TRUE), data)
  expect_identical(nobs(fit), nrow(data))
  expect_output(print(fit), "after\\s+repeal")

  study <- fit_policy(y ~ staggered(on, "event", "not_yet", impute = TRUE), data)
  since <- ave(data$on, data$id, FUN = function(on) sequence(rle(on)$lengths) - 1)
  dated <- data$on == 1 & data$id != 3
  expect_close(coef(study), tapply(imputed_gaps(data)[dated], since[dated], mean))
  expect_identical(nobs(study), nrow(data) - 2L)
  expect_refusal(fit_policy(y ~ staggered(on), data), "switches off", "`impute = TRUE`")
  expect_refusal(fit_policy(y ~ staggered(on, "event", impute = TRUE), data), "not_yet")
})

test_that("treated rows that cannot be imputed are dropped, and their cohort is named", {
  set.seed(3)
  data <- policy_panel()
  # Unit 2 has one untreated row, which cannot give it a trend.
  data <- data[!(data$id == 2 & data$t < 2005), ]
  fit <- fit_policy(y ~ staggered(g, impute = TRUE) | id[t] + t, data)
  expect_match(fit$notes$text[note_codes(fit) == "treated_rows_dropped"], "3 rows.*adopted in 2006")
  others <- data[data$id != 2, ]
  expect_close(coef(fit), mean(imputed_gaps(others, "factor(id):t")[others$on == 1]))
})

test_that("the check's notes name `impute` and `history`, and following them ends them", {
  set.seed(4)
  data <- policy_panel(150, 2001:2010, c(2007, 2009, NA))
  data$x2 <- data$x2 + data$on
  varying <- transform(data, y = y + 3 * on * x2)
  fit <- fit_policy(y ~ staggered(g), varying)
  expect_match(fit$notes$text[note_codes(fit) == "imputed_differs"], "impute = TRUE")
  expect_output(print(summary(fit)), "Imputed +differs")
  expect_null(fit_policy(y ~ staggered(g, impute = TRUE), varying)$check$imputed)

  trending <- transform(data, y = y + (rnorm(150)[id] + !is.na(g)) * (t - 2000))
  fit <- fit_policy(y ~ staggered(g), trending, NULL)
  expect_match(fit$notes$text[note_codes(fit) == "history_differs"], "history = 3")
  expect_null(fit_policy(y ~ staggered(g, history = 3), trending, NULL)$check$history)
  expect_refusal(fit_policy(y ~ staggered(g, history = 3), data[data$t > 2005, ]), "two periods")
})

test_that("an event study with `history` reports no lead that the history has matched", {
  set.seed(5)
  data <- policy_panel(60, 2001:2010, c(2006, 2009, NA))
  study <- fit_policy(y ~ staggered(g, by = "event", history = 2), data)
  expect_named(coef(study), paste0("event::", c(-3:-2, 0:4)))
  expect_output(print(summary(study)), "on 2 effects.*`history`\\s+has\\s+matched")
  single <- fit_policy(y ~ staggered(g, by = "event", history = 2), data[data$id %% 3 != 2, ])
  expect_named(coef(single), paste0("event::", 0:4))
  expect_null(single$pretrend)
  expect_output(print(summary(single)), "not tested. `history`")
})
