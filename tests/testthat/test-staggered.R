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

# `data` has `y`, `id`, `t` and the period of adoption, `first`, which is 0 or 10000 for never.
expect_like_neighbours <- function(data, weights = NULL) {
  ours <- function(term, ...) {
    fit_staggered(data, term, model(method = "ols", weights = weights, ...), NULL)
  }
  never <- data$first %in% c(0, 10000)
  coded <- function(code) replace(data, "first", replace(as.double(data$first), never, code))
  w <- if (is.null(weights)) rep(1, nrow(data)) else data[[weights]]

  theirs <- fixest::feols(y ~ sunab(first, t) | id + t, coded(10000), weights = w, cluster = ~id)
  pairs <- list(
    list(ours("sunab(first, t)", vcov = "CR1"), theirs),
    list(ours("sunab(first, t, att = TRUE)", vcov = "CR1"), summary(theirs, agg = "att"))
  )
  for (pair in pairs) {
    expect_equal(coef(pair[[1]]), coef(pair[[2]]), tolerance = 1e-6)
    expect_close(sqrt(diag(vcov(pair[[1]]))), fixest::se(pair[[2]]), 1e-6)
  }

  cells <- suppressWarnings(did::att_gt(
    "y", "t", "id", "first", data = coded(0), weightsname = weights, base_period = "universal",
    bstrap = FALSE
  ))
  by_did <- function(type) did::aggte(cells, type, bstrap = FALSE, cband = FALSE)
  by_us <- function(by) coef(ours(sprintf("staggered(first, '%s', 'never')", by)))
  dynamic <- by_did("dynamic")
  expect_close(by_us("event"), dynamic$att.egt[dynamic$egt != -1])
  expect_close(by_us("cohort"), by_did("group")$att.egt)
  expect_close(by_us("period"), by_did("calendar")$att.egt)
  expect_close(by_us("all"), by_did("simple")$overall.att)

  data$on <- !never & data$t >= data$first
  untreated <- lm(y ~ factor(id) + factor(t), data[!data$on, ], weights = w[!data$on])
  imputed <- weighted.mean(data$y - predict(untreated, data), w * data$on)
  for (term in c("staggered(first)", "staggered(on)")) expect_close(coef(ours(term)), imputed)
}

test_that("without controls it is fixest's, did's and the imputation estimator on their data", {
  for (package in c("fixest", "did")) skip_if_not_installed(package)
  frame <- function(data, names) setNames(data[names], c("y", "id", "t", "first"))
  expect_like_neighbours(frame(did::mpdta, c("lemp", "countyreal", "year", "first.treat")))
  expect_like_neighbours(frame(fixest::base_stagg, c("y", "id", "year", "year_treated")))
})

test_that("so it is on the castle data, with and without weights", {
  for (package in c("fixest", "did")) skip_if_not_installed(package)
  castle <- with(public_data("castle_doctrine.csv"), data.frame(
    y = l_homicide, id = sid, t = year, first = ave(ifelse(post == 1, year, 10000), sid, FUN = min),
    popwt
  ))
  expect_like_neighbours(castle)
  expect_like_neighbours(castle, "popwt")
})

test_that("controls that cannot serve are named, or get the recipe that makes them vary", {
  set.seed(7)
  data <- adopting_data()
  data$truth <- ifelse(data$on == 1, data$event + data$adopted^2, 0)
  data$y <- data$y + data$truth
  call <- function(controls) {
    fit_panel(data, controls, formula = y ~ staggered(on, "event"), method = "ols")
  }
  expect_refusal(call(~ x1 + truth), "determine it")
  expect_refusal(
    fit_panel(data, ~truth, formula = y ~ staggered(on), factors = 4), "cohort and period alone"
  )
  expect_refusal(fit_panel(data, ~w, formula = y ~ staggered(on)), "initial(.):factor(t)")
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
  expect_refusal(confint(fit, type = "bootstrap"), "kstep_bootstrap(fit)")
})

test_that("what cannot be trusted, or compared, is said", {
  set.seed(6)
  data <- adopting_data()
  call <- function(data, ...) fit_panel(data, formula = y ~ staggered(on, "event"), ...)
  expect_note(call(data, vcov = "CR1"), "1 cohort lies in one cluster")
  expect_note(call(transform(data, y = y + 9 * t * !is.na(adopted))), "trend differs before")
  expect_warning(suppressMessages(call(transform(data, on = on * (id == 1)))), "single cluster")
  expect_refusal(call(data, absorb = ~ is.na(adopted):t), "without a comparison")
  expect_refusal(call(data, interactive = 2), "leave `interactive` out")
  expect_note(fit_panel(data, formula = y ~ staggered(on), interactive = 1), "many times wider")
  withr::local_options(factorlasso.max_memory = 1e5)
  expect_refusal(call(data), "memory")
})
