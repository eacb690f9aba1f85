fit_staggered <- function(data, term, m = model(), controls = x_names(data)) {
  fit_model(data, replace(m, "treatments", term), controls)
}

# Event times that fewer than three clusters reach join their nearest, as METHOD has it.
literal_events <- function(data, in_cell, cluster) {
  reach <- tapply(cluster[in_cell], data$event[in_cell], function(g) length(unique(g)))
  hosts <- as.numeric(names(reach)[reach >= 3])
  home <- function(e) {
    own <- hosts[(hosts < 0) == (e < 0)]
    c(own[order(abs(own - e), abs(own))], sign(e + 0.5))[1]
  }
  events <- replace(rep(NA, nrow(data)), in_cell, vapply(data$event[in_cell], home, 0))
  literal_cells(data, events, in_cell, rep(1, nrow(data)))$d
}

test_that("a staggered fit is the regression on the cells, with pooled CR2", {
  set.seed(1)
  whole <- adopting_data(p = 70)
  for (data in list(whole, whole[-sample(which(whole$t > 2 & whole$id > 1), 20), ])) {
    treated <- data$on == 1
    cells <- !data$event %in% c(-1, NA)
    cases <- list(
      list("staggered(adopted)", ifelse(treated, 1, NA), treated, model()),
      list(
        "staggered(adopted, 'cohort')", ifelse(treated, data$adopted, NA), treated,
        model(guard = TRUE)
      ),
      list(
        "staggered(adopted, 'period', 'never')", ifelse(treated, data$t, NA), cells,
        model(weights = "v", always = "a1")
      ),
      list(
        "sunab(adopted, t)", ifelse(cells, data$event, NA), cells,
        model(guard = "ridge", weights = "w")
      ),
      list(
        "staggered(adopted, 'event', window = c(-3, 2))",
        ifelse(cells, pmin(pmax(data$event, -3), 2), NA),
        cells, model(cluster = "g", absorb = ~ half:t, method = "double_selection")
      )
    )
    for (case in cases) {
      m <- case[[4]]
      fit <- fit_staggered(data, case[[1]], m)
      design <- literal_cells(data, case[[2]], case[[3]], weights_of(data, m))
      fixed <- unpenalised(fit, data, m)
      errors <- cbind(fixed, literal_events(data, case[[3]], cluster_of(data, m)))
      expect_literal_pooled(
        fit, literal_pooled(fit, data, m, cbind(fixed, design$contrasts), design$d, errors)
      )
    }
  }
})

test_that("every method and guard selects as if the contrasts were `always` variables", {
  set.seed(2)
  data <- adopting_data(p = 30)
  design <- literal_cells(data, ifelse(data$on == 1, data$event, NA), data$on == 1, data$w)
  data[c("groups", "contrasts")] <- design
  options <- c(lapply(names(method_labels), function(method) list(method = method)), list(
    list(guard = TRUE), list(guard = "ridge"), list(interactive = 1)
  ))
  for (option in options) {
    m <- rlang::inject(model("groups", weights = "w", vcov = "CR1", check = FALSE, !!!option))
    ours <- fit_staggered(data, "staggered(on, 'event', 'not_yet')", m)
    dense <- suppressWarnings(fit_model(data, replace(m, "always", "contrasts")))
    expect_same_fit(ours, dense, 1e-7)
  }
})

test_that("without controls it is the imputation estimator", {
  set.seed(3)
  data <- adopting_data()
  untreated <- lm(y ~ factor(id) + factor(t), data, weights = w, subset = on == 0)
  effects <- data$y - predict(untreated, data)
  fit <- fit_staggered(data, "staggered(adopted)", model(method = "ols", weights = "w"), NULL)
  expect_close(coef(fit), weighted.mean(effects, data$w * data$on))
})

test_that("without controls it is fixest's sunab() and did's estimator", {
  for (package in c("fixest", "did")) skip_if_not_installed(package)
  castle <- public_data("castle_cspp.csv.gz")
  castle$first <- ave(ifelse(castle$post == 1, castle$year, 10000), castle$sid, FUN = min)
  frame <- function(data, names) setNames(data[names], c("y", "id", "t", "first"))
  sets <- list(
    frame(did::mpdta, c("lemp", "countyreal", "year", "first.treat")),
    frame(fixest::base_stagg, c("y", "id", "year", "year_treated")),
    frame(castle, c("l_homicide", "sid", "year", "first"))
  )
  sunab <- fixest::sunab
  for (data in sets) {
    data$first[data$first %in% c(0, 10000)] <- 10000
    ours <- function(term, ...) fit_staggered(data, term, model(method = "ols", ...), NULL)
    theirs <- fixest::feols(y ~ sunab(first, t) | id + t, data, cluster = ~id)
    expect_equal(coef(ours("sunab(first, t)")), coef(theirs))
    expect_equal(
      sqrt(diag(vcov(ours("sunab(first, t)", vcov = "CR1")))), c(fixest::se(theirs)),
      tolerance = 1e-6
    )
    expect_equal(coef(ours("sunab(first, t, att = TRUE)")), coef(summary(theirs, agg = "att")))
    by_did <- suppressWarnings(did::att_gt(
      "y", "t", "id", "g", data = transform(data, g = ifelse(first == 10000, 0, first)),
      base_period = "universal", bstrap = FALSE
    ))
    dynamic <- did::aggte(by_did, "dynamic", bstrap = FALSE, cband = FALSE)
    expect_close(coef(ours("staggered(first, 'event')")), dynamic$att.egt[dynamic$egt != -1])
    simple <- did::aggte(by_did, "simple", bstrap = FALSE, cband = FALSE)
    expect_close(coef(ours("staggered(first, compare = 'never')")), simple$overall.att)
    untreated <- lm(y ~ factor(id) + factor(t), data, subset = t < first)
    expect_close(
      coef(ours("staggered(first)")), with(data, mean((y - predict(untreated, data))[t >= first]))
    )
  }
})

test_that("an ordinary fit is compared with the staggered one, and told if they differ", {
  set.seed(4)
  data <- adopting_data(61)
  m <- model("on", method = "factor_lasso")
  fit <- expect_note(fit_panel(data, formula = y ~ on), "Use `staggered(on)`")
  own <- literal_pooled(fit, data, m)
  design <- literal_cells(data, ifelse(data$on == 1, 1, NA), data$on == 1, rep(1, 427))
  fixed <- unpenalised(fit, data, m)
  errors <- cbind(fixed, literal_events(data, data$on == 1, data$id))
  wider <- literal_pooled(fit, data, m, cbind(fixed, design$contrasts), design$d, errors)
  test <- pooled_cr2(wider$weights - own$weights, errors, wider$residuals, data$id)
  expect_close(fit$check$staggered$estimate, wider$estimate)
  expect_close(fit$check$staggered$std.error, test$errors, 1e-7)
  expect_output(print(summary(fit)), "Staggered +differs")
  expect_null(fit_model(data)$check$staggered)

  # The units treated throughout, and the periods with no comparison, count for nothing.
  data <- transform(data[!is.na(data$adopted), ], on = pmax(on, id < 4), x1 = 1e-9 * rnorm(259))
  data$y <- with(data, id + t + ifelse(on == 1, 1 + 2 * event, 0) + x1)
  counted <- with(data, on == 1 & id >= 4 & t < 6)
  fit <- fit_model(data, model("on", factors = 0, tuning = list(c0 = 100)), "x2")
  expect_close(fit$check$staggered$estimate, mean(1 + 2 * data$event[counted]), 1e-6)
})

test_that("the summary, the tables and the figure describe the cohorts", {
  set.seed(5)
  data <- adopting_data()
  fit <- fit_staggered(data, "staggered(on, by = 'event')", model(guard = "ridge"))
  expect_named(coef(fit), paste0("event::", c(-5:-2, 0:4)))
  expect_equal(fit$pretrend$p_value, min(p.adjust(tidy(fit)$p.value[1:4], "bonferroni")))
  expect_identical(fit$cohorts, c("3" = 6L, "4" = 6L, "5" = 1L, "6" = 6L, never = 12L))
  text <- paste(capture.output(summary(fit)), collapse = " ")
  expect_match(
    text, "3 \\(6\\), 4 \\(6\\), 5 \\(1\\) and 6 \\(6\\).*12 units never treated.*Pre-trend +p"
  )
  withr::local_pdf(NULL)
  points <- plot(fit, "effects")
  expect_equal(points$value[points$reference], -1)
  expect_equal(points$joint.low[!points$reference], unname(confint(fit, joint = TRUE)[, 1]))
  expect_equal(guard_sensitivity(fit, 0.2)$std.error, tidy(fit)$std.error)
  expect_equal(nrow(factor_sensitivity(fit, 0:1)), 18)
  expect_equal(vcov(fit, vcov = "CR1"), vcov(suppressMessages(update(fit, vcov = "CR1"))))
  expect_equal(nrow(augment(fit, data)), 217)
  expect_equal(dim(score_bootstrap(fit, 19)$bootstrap$draws), c(19, 9))
  expect_refusal(kstep_bootstrap(fit), "score_bootstrap()")
})

test_that("what cannot be trusted, or compared, is said", {
  set.seed(6)
  data <- adopting_data()
  call <- function(data, ...) fit_panel(data, formula = y ~ staggered(on, "event"), ...)
  expect_note(call(data, vcov = "CR1"), "1 cohort lies in one cluster")
  expect_note(call(transform(data, y = y + 9 * t * !is.na(adopted))), "trend differs before")
  expect_warning(suppressMessages(call(transform(data, on = on * (id == 1)))), "single cluster")
  expect_refusal(call(data, absorb = ~ is.na(adopted):t), "without a comparison")
  withr::local_options(factorlasso.max_memory = 1e5)
  expect_refusal(call(data), "memory")
})
