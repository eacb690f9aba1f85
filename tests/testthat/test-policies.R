test_that("anticipating rows are no comparisons, and are not in the average effect", {
  set.seed(1)
  data <- policy_panel(80, cohorts = c(2004, 2006, 2009, NA))
  early <- (data$t >= data$g - 1) %in% TRUE
  data$y <- data$y + 5 * (early & data$on == 0)
  gaps <- cell_gaps(data, ifelse(early, paste(data$g, data$t), NA))
  fit <- fit_policy(y ~ staggered(g, anticipation = 1), data)
  expect_close(coef(fit), mean(gaps[data$on == 1]))
  expect_identical(fit$cohorts, c("2004" = 20L, "2006" = 20L, "2009" = 20L, never = 20L))
  study <- fit_policy(y ~ staggered(g, by = "event", anticipation = 1), data)
  shifted <- fit_policy(y ~ staggered(g - 1, by = "event"), data)
  expect_close(coef(study), coef(shifted))
  expect_named(coef(study), paste0("event::", c(-8:-3, -1:4)))
  expect_identical(study$pretrend$terms, paste0("event::", -8:-3))
  expect_output(print(study), "Reference: event = -2")
  expect_refusal(
    fit_policy(y ~ staggered(g, "event", window = c(-2, 2), anticipation = 1), data), "start at -3"
  )
})

test_that("effects by cell and by subgroup are those of the regression on the cells", {
  set.seed(2)
  data <- policy_panel()
  treated <- data$on == 1
  by_cell <- fit_policy(y ~ staggered(g, by = "cell"), data)
  cells <- sprintf("cohort::%s:t::%s", data$g, data$t)
  right <- tapply(cell_gaps(data)[treated], cells[treated], mean)
  expect_equal(coef(by_cell), c(right))

  data$law <- ifelse(is.na(data$g), NA, c("lax", "strict")[data$id %% 2 + 1])
  data$y <- data$y + 2 * (treated & data$law == "strict")
  fit <- fit_policy(y ~ staggered(g, by = ~law), data, weights = w)
  gaps <- cell_gaps(data, ifelse(treated, paste(data$g, data$t, data$law), NA), w = data$w)
  means <- unname(coef(lm(gaps ~ 0 + law, data, treated, w)))
  expect_equal(coef(fit), c("law::lax" = means[1], "law::strict" = means[2]))
  expect_identical(nobs(fit), nrow(data))
  # The errors do not take the subgroups' difference for noise.
  expect_lt(max(sqrt(diag(vcov(fit)))), 0.1)
  expect_equal(unname(fit$subgroups$difference), diff(c(means)))
  expect_output(print(fit), "law::strict less law::lax is .*p <\\s+0.001")
  expect_false("subgroup_trends" %in% note_codes(fit))
  halves <- function(formula) note_codes(fit_policy(formula, transform(data, half = id %% 2)))
  expect_true("subgroup_trends" %in% halves(y ~ staggered(g, by = ~half)))
  expect_false("subgroup_trends" %in% halves(y ~ staggered(g, by = ~half) | id + half^t))
  expect_refusal(fit_policy(y ~ staggered(g):law, data), "`by = ~ law`")
  expect_refusal(fit_policy(y ~ staggered(g, by = ~ law + id), data), "one term")

  skip_if_not_installed("clubSandwich")
  data <- transform(data[data$t %in% 2002:2004, ], strict = on * (law %in% "strict"))
  fit <- fit_policy(y ~ staggered(g, by = ~law), data)
  regression <- lm(y ~ on + strict + x1 + x2 + x3 + factor(id) + factor(t), data)
  test <- clubSandwich::coef_test(regression, "CR2", cluster = data$id, coefs = "strict")
  expect_close(unlist(fit$subgroups), c(test$beta, test$SE, test$p_Satt), 1e-7)
  expect_close(fit$subgroups$p_value, test$p_Satt, 1e-5)
})

test_that("one comparison cluster gets a warning, as one adopter does", {
  set.seed(3)
  lone <- policy_panel(20, cohorts = c(rep(2005, 19), NA))
  for (term in c(y ~ staggered(g), y ~ staggered(g, by = "event"))) {
    expect_warning(fit_policy(term, lone), "single cluster.*id 20")
  }
  few <- transform(policy_panel(40, cohorts = c(rep(2005, 36), rep(NA, 4))), state = (id - 1) %/% 4)
  expect_warning(fit_policy(y ~ staggered(g), few, cluster = ~state), "state 9")
  expect_no_warning(fit_policy(y ~ staggered(g), few))
  pairs <- fit_policy(y ~ staggered(g), few, cluster = ~ I((id + 1) %/% 2))
  expect_output(print(pairs), "4 units never treated in 2 clusters")
  late <- policy_panel(21, cohorts = c(rep(c(2003, 2006), 10), NA))
  expect_warning(fit <- fit_policy(y ~ staggered(g, by = "period"), late), "id 21")
  expect_named(fit$sole_clusters, paste0("t::", 2006:2008))
  adopter <- policy_panel(20, cohorts = c(2005, rep(NA, 19)))
  warning <- expect_warning(fit_policy(y ~ staggered(g, by = "event"), adopter), "placebo")
  expect_no_match(conditionMessage(warning), "Merge")
})

test_that("a code for the never treated that may mean something else is told of", {
  set.seed(4)
  codes_of <- function(cohorts, periods = 1:8) {
    note_codes(fit_policy(y ~ staggered(g), policy_panel(24, periods, cohorts), check = FALSE))
  }
  for (cohorts in list(c(3, 5, 0, NA), c(3, 5, -2, NA), c(3, 5, -2), c(3, 5, 10000, NA))) {
    expect_true("never_treated_code" %in% codes_of(cohorts))
  }
  expect_true("never_treated_code" %in% codes_of(c(2003, 2005, 999), 2001:2008))
  expect_identical(codes_of(c(3, 5, 0)), "never_treated_zero")
  for (never in c(NA, -99, 10000)) expect_length(codes_of(c(3, 5, never)), 0)
  expect_length(codes_of(c(2003, 2005, 0), 2001:2008), 0)
  months <- seq(as.Date("2015-01-01"), by = "month", length.out = 8)
  data <- transform(policy_panel(24, 1:8, c(3, 5, NA)), t = months[t], g = months[g])
  data$g[is.na(data$g)] <- as.Date("1960-01-01")
  expect_match(fit_policy(y ~ staggered(g), data)$notes$text, "1960-01-01.*never", all = FALSE)
})

test_that("a date that is missing for the never treated cannot also group the rows", {
  set.seed(9)
  data <- policy_panel()
  expect_refusal(fit_policy(y ~ staggered(g), data, cluster = ~g), "`g` is missing for the never")
  expect_refusal(fit_policy(y ~ staggered(g), data, absorb = ~ g[t]), "such as 0")
  data$g[is.na(data$g)] <- 0
  expect_identical(nobs(fit_policy(y ~ staggered(g), data, absorb = ~ g[t])), nrow(data))
})

test_that("sunab() counts event times as fixest does", {
  set.seed(5)
  data <- policy_panel(30, seq(1980, 2015, 5), c(1995, 2005, NA))
  steps <- fit_policy(y ~ staggered(g, by = "event"), data)
  expect_output(print(steps), "in steps of 5")
  years <- fit_policy(y ~ sunab(g, t, ref.p = -5), data)
  expect_equal(coef(years), setNames(coef(steps), paste0("t::", 5 * c(-5:-2, 0:4))))
  data$binned <- ifelse(is.na(data$g), -1000, pmin(pmax(data$since, -3), 2))
  window <- fit_policy(y ~ staggered(g, by = "event", window = c(-3, 2)), data)
  expect_same_fit(fit_policy(y ~ sunab(g, binned), data), window)
  expect_refusal(fit_policy(y ~ sunab(g, pmax(since, -1)), data), "only reference")
  data$near <- replace(data$since, abs(data$since) > 2, NA)
  trimmed <- fit_policy(y ~ sunab(g, near, att = TRUE), data)
  expect_identical(trimmed$rows, which(is.na(data$g) | !is.na(data$near)))

  skip_if_not_installed("fixest")
  data$g[is.na(data$g)] <- 10000
  theirs <- fixest::feols(y ~ sunab(g, t, ref.p = -5) + x1 + x2 + x3 | id + t, data)
  expect_equal(coef(years), coef(theirs)[names(coef(years))], tolerance = 1e-6)
})

test_that("the reference is the last period before adoption, and jumps of the periods are told", {
  set.seed(6)
  data <- policy_panel(30, c(1990:1993, seq(1995, 2001, 2)), c(1993, 1997, NA))
  fit <- fit_policy(y ~ staggered(g, compare = "never"), data)
  cells <- ifelse(!data$since %in% c(-1, NA), paste(data$g, data$t), NA)
  expect_close(coef(fit), mean(cell_gaps(data, cells)[data$on == 1]))
  study <- fit_policy(y ~ staggered(g, by = "event"), data)
  expect_identical(nobs(study), nrow(data))
  expect_true("missing_periods" %in% note_codes(study))
})

test_that("treated rows with no comparison in their group are dropped, and their cohort named", {
  set.seed(7)
  data <- policy_panel(80, cohorts = c(2004, 2006, NA, NA))
  for (first in c(0, 20)) {
    data$region <- ifelse(data$g %in% 2004 & data$id > first, 0, 1 + (data$id %/% 4) %% 3)
    fit <- fit_policy(y ~ staggered(g) | id + region^t, data)
    expect_match(fit$notes$text[note_codes(fit) == "treated_rows_dropped"], "adopted in 2004")
    kept <- data[data$region > 0 | data$on == 0, ]
    expect_identical(nobs(fit), nrow(kept))
    gaps <- cell_gaps(kept, terms = "factor(region):factor(t)")
    expect_close(coef(fit), mean(gaps[kept$on == 1]))
  }
  expect_refusal(fit_policy(y ~ sunab(g, t) | id[t] + t, data), "own trend", "not_yet")
})

test_that("the figures draw the event study and the counterfactual, and name the comparison", {
  set.seed(8)
  data <- policy_panel()
  study <- fit_policy(y ~ staggered(g, by = "event"), data, weights = w)
  caption <- "Comparison: 20 units never treated, against the period before adoption"
  expect_output(print(study), caption)
  expect_drawn(plot(study), "Event study", "Simultaneous", caption)
  expect_false("Simultaneous" %in% drawn_text(plot(study, "effects", joint = FALSE)))
  expect_drawn(means <- plot(study, "counterfactual"), "Without the policy", caption)
  expect_close(with(means, observed - counterfactual)[means$event != -1], coef(study))

  fit <- fit_policy(y ~ staggered(g), data)
  drawn_text(means <- plot(fit, "counterfactual"))
  expect_close(means$observed, tapply(data$y, data$since, mean))
  untreated <- tapply(data$y - cell_gaps(data), data$since, mean)
  expect_close(means$counterfactual[means$event >= 0], untreated[means$event >= 0])
  one_cohort <- fit_policy(y ~ staggered(g), data[data$id %% 3 != 1, ])
  expect_drawn(plot(one_cohort, "counterfactual"), "2006")
  expect_refusal(plot(fit_policy(y ~ on, data), "counterfactual"), "`staggered()`")
})
