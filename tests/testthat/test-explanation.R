# Gelbach's formula: each term's coefficient in the fit, times the treatment's in a regression of
# the term on the treatments and the `short` columns. `terms` is a named list of matrices.
gelbach <- function(data, m, short, terms, d = as.matrix(data[m$treatments]), penalty = NULL) {
  root <- sqrt(weights_of(data, m) / mean(weights_of(data, m)))
  free <- function(x, on) as.matrix(lm.fit(on, as.matrix(x))$residuals)
  z <- if (length(m$instruments)) as.matrix(data[m$instruments]) else d
  iv <- function(y, d, z, others) {
    fitted <- free(d, others) - free(free(d, others), free(z, others))
    solve(crossprod(fitted), crossprod(fitted, y))
  }
  all <- do.call(cbind, terms)
  source <- rep(names(terms), vapply(terms, NCOL, 0))
  added <- diag(ncol(all))[source %in% names(penalty), , drop = FALSE] * sqrt(c(penalty, 0)[[1]])
  pad <- function(x) rbind(as.matrix(x) * root, matrix(0, nrow(added), NCOL(x)))
  others <- cbind(pad(short), rbind(all * root, added))
  effects <- iv(pad(data$y), pad(d), pad(z), others)
  slopes <- lm.fit(others, pad(data$y - d %*% effects))$coefficients[-seq_len(ncol(short))]
  reach <- iv(cbind(data$y, all) * root, d * root, z * root, short * root)[1, ]
  shifts <- rowsum(reach[-1] * slopes, source, na.rm = TRUE)
  list(without = reach[1], shifts = shifts[, 1])
}

# The fit's factors by period, and its controls free of those.
expect_gelbach <- function(fit, data, m, d = as.matrix(data[m$treatments]), cells = NULL) {
  absorbed <- do.call(cbind, lapply(absorbed_terms(data, m$options$absorb), `[[`, "columns"))
  effects <- cbind(effect_dummies(data, m), absorbed)
  by_row <- fit$factors[as.character(data$id), , drop = FALSE]
  if (length(fit$factors_by_period)) {
    by_row[] <- fit$factors_by_period[cbind(data$id, data$t, c(col(by_row)))]
  }
  factors <- lapply(asplit(by_row, 2), function(f) by_period(cbind(f), data$t))
  x <- standardised(data, m, x_names(data))
  common <- cbind(if (m$effect != "none") effects, do.call(cbind, factors))
  x <- lm.wfit(common, x, weights_of(data, m))$residuals
  used <- if (is_ridge(fit$settings)) x_names(data) else fit$selected
  penalty <- rlang::rep_named(setdiff(used, fit$selected), fit$guard$penalty %||% 0)
  short <- cbind(effects, as.matrix(data[m$always]), cells)
  right <- gelbach(data, m, short, c(factors, as.data.frame(x)[used]), d, penalty)

  found <- explain_controls(fit)
  parts <- found$parts[found$parts$kind != "other", ]
  expect_close(found$without, right$without)
  expect_setequal(parts$source, names(right$shifts))
  expect_close(parts$shift, right$shifts[parts$source], 1e-7)
  expect_close(sum(found$parts$shift), found$without - coef(fit)[[1]], 1e-10)
  invisible(found)
}

test_that("for least squares the parts are Gelbach's, by lm()", {
  set.seed(1)
  data <- make_data(200, 1, 5)
  found <- explain_controls(factor_lasso(y ~ d, data, x_names(data), method = "ols", weights = v))
  long <- lm(reformulate(c("d", x_names(data)), "y"), data, weights = v)
  auxiliary <- lm(as.matrix(data[x_names(data)]) ~ d, data, weights = v)
  right <- coef(auxiliary)["d", ] * coef(long)[x_names(data)]
  expect_close(found$without, coef(lm(y ~ d, data, weights = v))[["d"]])
  expect_close(found$parts$shift, right[order(-abs(right))])
  expect_identical(found$parts$source, names(right)[order(-abs(right))])
})

test_that("factors, shrunken controls, missing rows and instruments follow the same formula", {
  set.seed(2)
  whole <- make_grouped_data(n = 20, periods = 5, p = 60)
  models <- list(
    model(factors = 2), model(c("d", "d2"), always = "a2", weights = "v", factors = 3),
    model(guard = "ridge", weights = "w"), model(guard = "ridge", absorb = ~job, always = "a1"),
    model(effect = "none", factors = 2), model(instruments = "z1", guard = "ridge"),
    model(instruments = c("z1", "z3"), method = "factor", factors = 2),
    model(predetermined = TRUE, guard = "ridge"), model(predetermined = TRUE, weights = "w"),
    model(tuning = factor_lasso_tuning(components = "weighted"), factors = 2)
  )
  for (k in seq_along(models)) {
    data <- if (k %% 2) whole else with_gaps(whole, 0.1)
    found <- expect_gelbach(fit_model(data, models[[k]]), data, models[[k]])
    expect_equal(sum(found$parts$kind == "other"), as.integer(k == 7))
  }
})

test_that("a staggered fit is compared with the staggered estimate without controls", {
  set.seed(3)
  data <- adopting_data(n = 21, p = 70)
  m <- model("staggered(adopted, by = 'cohort')", weights = "w", guard = "ridge")
  cells <- literal_cells(data, ifelse(data$on == 1, data$adopted, NA), data$on == 1, data$w)
  expect_gelbach(fit_model(data, m), data, m, cells$d, cells$contrasts)

  m <- model("staggered(adopted, impute = TRUE)", weights = "w", guard = "ridge", check = FALSE)
  d <- cbind(data$on)
  contrasts <- round(lm.wfit(d, diag(nrow(data))[, data$on == 1], data$w)$residuals, 13)
  imputed <- expect_gelbach(fit_model(data, m), data, m, d, contrasts)
  m$treatments <- "staggered(adopted, impute = TRUE, history = 1)"
  found <- explain_controls(fit_model(data, m))
  expect_close(found$without, imputed$without)
  expect_close(sum(found$parts$shift), found$without - found$estimate, 1e-10)
  expect_identical(found$parts$source[found$parts$kind == "other"], "the outcome's history")
})

test_that("the parts add up for every other kind of fit, and for any treatment", {
  set.seed(4)
  data <- make_data(30, 6, 20)
  models <- list(
    model(c("d", "d2"), interactive = 2, guard = "ridge"), model(guard = TRUE),
    model(method = "double_selection"), model(method = "double_selection_u"),
    model("d", c("z1", "z2", "z3"), select_instruments = TRUE, method = "double_selection_f"),
    model(index = NULL, guard = "ridge")
  )
  for (m in models) {
    fit <- fit_model(data, m)
    term <- utils::tail(m$treatments, 1)
    found <- explain_controls(fit, term)
    bare <- model(m$treatments, fit$selected_instruments, index = m$index, method = "ols")
    expect_close(found$without, coef(fit_model(data, bare, NULL))[[term]])
    expect_close(sum(found$parts$shift), found$without - coef(fit)[[term]], 1e-10)
  }
  # In a cross-section the factors span part of the controls, and no control gains by its place.
  shuffled <- explain_controls(fit_model(data, m, rev(x_names(data))))
  expect_equal(shuffled$parts, found$parts, tolerance = 1e-6)
})

test_that("loadings are the correlations of the controls with their fits on each factor", {
  set.seed(5)
  data <- make_data(40, 4, 8)
  flat <- fit_model(data, model(index = NULL, factors = 2))
  expect_close(explain_controls(flat)$loadings, cor(data[x_names(data)], flat$factors))
  fit <- fit_model(data, model(factors = 2))
  x <- standardised(data, model(), "x3")
  on_second <- lm(x ~ 0 + factor(data$t):fit$factors[data$id, 2])
  right <- sqrt(summary(on_second)$r.squared) * sign(coef(on_second)[[4]])
  expect_close(explain_controls(fit)$loadings["x3", "F2"], right)
})

test_that("the print and the plot show the largest parts, and the sum of the rest", {
  set.seed(6)
  withr::local_pdf(NULL)
  data <- make_data()
  fit <- fit_model(data, model(c("d", "d2"), guard = "ridge"))
  found <- explain_controls(fit, 2)
  lines <- capture.output(print(found, n = 2, digits = 9))
  values <- as.double(sub(".* ", "", grep("^(With|  less)", lines, value = TRUE)))
  expect_close(values[1] - sum(values[-c(1, length(values))]), coef(fit)[["d2"]], 1e-3)
  expect_match(lines, "less [0-9]+ other controls", all = FALSE)
  expect_silent(plot(found, main = "Mine"))
  none <- explain_controls(fit_model(data, model(method = "ols"), NULL))
  expect_equal(c(nrow(none$parts), none$without), c(0, none$estimate))
  expect_output(print(none), "With controls")
  expect_silent(plot(none))
  expect_refusal(explain_controls(fit, 1:2), "one treatment")
})
