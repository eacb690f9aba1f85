set.seed(1)
data <- make_data(40)
fit <- suppressMessages(fit_panel(data, formula = y ~ d + d2, weights = w, bootstrap = 99))

test_that("a fit draws its four labelled plots", {
  expect_drawn(
    plot(fit, parm = "d2"), sprintf("Used (K = %d)", fit$n_factors), "Effect of d2", "d2, residual",
    paste("Slope", signif(coef(fit)[["d2"]], 3)),
    names(which.max(fit$bootstrap$selection_frequency))
  )
  expect_drawn(plot(fit, "partial", main = "Mine"), "Mine")
  expect_drawn(
    plot(fit_model(data, model("d", "z1", method = "ols"))), "d, predicted by the instruments"
  )
})

test_that("a plot that does not apply says what it needs", {
  expect_refusal(plot(fit_panel(data), "bootstrap"), "kstep_bootstrap")
  expect_refusal(plot(score_bootstrap(fit), "selection"), "kstep_bootstrap")
  expect_refusal(plot(fit_panel(data, method = "ols"), "eigenvalues"), "factors")
  expect_refusal(plot(fit, "qq"), "`which`")
})

test_that("tables and studies draw their labels", {
  expect_drawn(plot(compare_methods(fit, bootstrap = 19)), method_labels, "95% bootstrap")
  expect_drawn(plot(factor_sensitivity(fit, 0:3), parm = 2), "Effect of d2", "95% asymptotic")
  cells <- expand.grid(n = c(20, 30), periods = 3, p = 8, share_y = 0:1, share_d = 0:1)
  study <- monte_carlo(cells, 2, c("factor_lasso", "factor"), bootstrap = 19)
  expect_refusal(plot(study), "differ in more than")
  expect_drawn(
    plot(study[study$n == 20, ]), "Factor-lasso", "Factor", "RMSE", "Factors' share in d"
  )
  expect_drawn(
    plot(study[study$share_y == 0, ], "bootstrap", along = "n"), "Units", "Score bootstrap"
  )
})

test_that("the plots keep their numbers, and \"effects\" is drawn only when asked for", {
  expect_drawn(plot(fit, 3), "Partialled-out data")
  expect_false("Effects" %in% drawn_text(plot(fit)))
  expect_refusal(plot(fit, c("partial", "effects")), "alone")
})

test_that("the effects plot returns the intervals of confint()", {
  expect_drawn(
    drawn <- plot(fit, "effects", level = 0.9, type = "studentized"),
    "d", "d2", "90% studentized", "Simultaneous", "Effect on y"
  )
  bounds <- function(joint) confint(fit, level = 0.9, type = "studentized", joint = joint)
  expect_close(as.matrix(drawn[interval_ends]), cbind(bounds(FALSE), bounds(TRUE)))
  expect_drawn(drawn <- plot(fit, "effects", "d2"), "d2")
  expect_close(as.matrix(drawn[interval_ends]), rep(confint(fit, "d2"), 2))
})

test_that("an event study has its reference at zero, and the never treated off the axis", {
  for (never in c(-1000, 99, Inf, NA)) {
    data$time <- ifelse(data$id %% 3 == 0, never, data$t - 1 - data$id %% 3)
    study <- fit_panel(data, formula = y ~ i(time, ref = c(-1, never)), check = FALSE)
    text <- drawn_text({
      drawn <- plot(study, "effects")
      span <- par("usr")[1:2]
    })
    expect_match(text, sprintf("time \\(references: .*%s", never), all = FALSE)
    expect_lt(diff(span), 6)
    expect_equal(drawn$value, -2:2)
    expect_equal(drawn$estimate, append(unname(coef(study)), 0, 1))
    expect_equal(drawn$joint.high, append(unname(confint(study, joint = TRUE)[, 2]), 0, 1))
  }
})

test_that("the effects plot shows every treatment, and names every reference", {
  data$k <- sample(c(-1000, 1:3), nrow(data), TRUE)
  data$f <- sample(c("a", "b"), nrow(data), TRUE)
  data$h <- sample(c("p", "q"), nrow(data), TRUE)
  mixed <- fit_panel(data, formula = y ~ d + f + i(k, ref = 1) + i(h, ref = "q"))
  text <- drawn_text(drawn <- plot(mixed, "effects"))
  expect_setequal(drawn$term[!drawn$reference], names(coef(mixed)))
  expect_equal(drawn$level[drawn$reference], c("1", "q"))
  expect_true(all(c("-1000", "3", "h::q (reference)") %in% text))
  expect_match(paste(text, collapse = " "), "reference: f = a")
})

test_that("long names fit the figure, and stay distinct", {
  long <- paste0(strrep("before_", 12), 1:3, strrep("_after", 12))
  names(data)[match(c("y", "d", "d2"), names(data))] <- long
  wordy <- fit_panel(data, formula = reformulate(long[2:3], long[1]), bootstrap = 19)
  for (text in list(drawn_text(plot(wordy)), drawn_text(plot(factor_sensitivity(wordy, 0:1))))) {
    expect_lt(max(nchar(text)), 90)
  }
  labels <- grep("^before.*_after", drawn_text(plot(wordy, "effects")), value = TRUE)
  expect_match(labels, "2_after", all = FALSE)
  expect_match(labels, "3_after", all = FALSE)
})
