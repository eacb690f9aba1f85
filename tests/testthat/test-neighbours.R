set.seed(1)
data <- adopting_data()
data$region <- data$id %% 3
quiet_fit <- function(formula, ...) suppressMessages(fit_panel(data, ..., formula = formula))
plain <- quiet_fit(y ~ d)
events <- quiet_fit(y ~ staggered(on, "event"), guard = "ridge")

test_that("modelsummary fills the same fixed-effect rows as for fixest", {
  for (package in c("modelsummary", "fixest")) skip_if_not_installed(package)
  foot <- function(...) {
    table <- modelsummary::modelsummary(list(...), "data.frame")
    as.matrix(`rownames<-`(table[table$part == "gof", -(1:3)], table$term[table$part == "gof"]))
  }
  expect_same_effects <- function(ours, formula) {
    rows <- foot(ours, fixest::feols(formula, data, notes = FALSE))
    effects <- rows[startsWith(rownames(rows), "FE: "), , drop = FALSE]
    expect_gt(nrow(effects), 0)
    expect_true(all(effects == "X"), label = deparse1(formula))
  }
  for (formula in c(
    y ~ d | id + t, y ~ d | id, y ~ d | region + t, y ~ d | id + region^t, y ~ d | id[t] + t,
    y ~ d | region[[t]] + id, y ~ d | region^half[t] + t
  )) {
    expect_same_effects(quiet_fit(formula), formula)
  }
  expect_same_effects(events, y ~ sunab(adopted, t) | id + t)
  expect_same_effects(quiet_fit(y ~ d, absorb = ~ region:t), y ~ d | id + t + region^t)
  flat <- factor_lasso(y ~ d, data, x_names(data), check = FALSE)
  rows <- foot(plain, events, quiet_fit(y ~ d, cluster = ~ id + t), flat)
  expect_equal(unname(rows["Std.Errors", ]), c("by: id", "by: id (CR2)", "by: id & t", "HC1"))
  expect_equal(unname(rows["FE: id", ]), c("X", "X", "X", ""))
})

test_that("hypotheses() gives the fit's tests, and says where it cannot", {
  skip_if_not_installed("marginaleffects")
  hypotheses <- marginaleffects::hypotheses
  columns <- c("estimate", "std.error", "p.value", "conf.low", "conf.high")
  for (vcov in list(TRUE, "CR2", ~g)) {
    theirs <- expect_silent(hypotheses(plain, vcov = vcov, df = "residual"))
    ours <- tidy(plain, conf.int = TRUE, vcov = if (!isTRUE(vcov)) vcov)
    expect_equal(unlist(as.data.frame(theirs)[columns]), unlist(ours[columns]), tolerance = 1e-6)
  }
  growth <- hypotheses(plain, "exp(d) = 1")
  expect_close(growth$std.error, exp(coef(plain)) * sqrt(vcov(plain)), 1e-5)
  own <- hypotheses(events, "`event::1` = 0", df = events$df[["event::1"]])
  expect_close(own$p.value, tidy(events, keep = "::1")$p.value, 1e-5)
  expect_equal(unique(hypotheses(events, df = "residual")$df), min(events$df))
  expect_note(hypotheses(events), "normal quantiles")
  expect_equal(nrow(expect_note(hypotheses(events, joint = "::-"), "waldtest()")), 1)
  expect_refusal(hypotheses(plain, vcov = "HC3"), "clustered")
  expect_refusal(marginaleffects::avg_slopes(plain), "only `hypotheses()`")
})

test_that("fixest's coefplot() draws the fit's intervals", {
  skip_if_not_installed("fixest")
  withr::local_pdf(NULL)
  drawn <- function(...) as.matrix(fixest::coefplot(...)$prms[c("ci_low", "ci_high")])
  expect_gt(diff(range(events$df)), 1)
  expect_close(drawn(events), confint(events))
  normal <- quiet_fit(y ~ d, vcov = "CR0")
  both <- rbind(confint(plain, level = 0.8), confint(normal, level = 0.8))
  expect_close(drawn(plain, normal, ci_level = 0.8), both)
  given <- tidy(plain, conf.int = TRUE, df = 3)
  expect_close(drawn(plain, df.t = 3), c(given$conf.low, given$conf.high))
  expect_identical(nobs(events), nrow(data))
})
