set.seed(1)
data <- transform(make_data(40, 12, 10), wave = sample(9, 480, replace = TRUE))

# The rule for two-way clusters, from sandwich's one-way terms, with k counted as given.
expect_clustered <- function(data, by, nested, m = model()) {
  skip_if_not_installed("sandwich")
  fit <- fit_model(data, modifyList(m, list(cluster = by)))
  regression <- defining_regression(fit, data, m)
  at <- seq_along(coef(fit))
  term <- function(cluster) {
    diag(sandwich::vcovCL(regression, cluster, type = "HC0", cadjust = FALSE))[at]
  }
  one_way <- lapply(data[by], term)
  larger <- Reduce(pmax, one_way)
  both <- Reduce(`+`, one_way) - (length(by) - 1) * term(interaction(data[by], drop = TRUE))
  clusters <- min(lengths(lapply(data[by], unique)))
  rows <- nrow(data)
  correction <- clusters / (clusters - 1) * (rows - 1) / (rows - regression$rank + nested)
  expect_close(coef(fit), coef(regression)[at])
  expect_close(diag(vcov(fit)), correction * pmax(both, larger))
  expect_equal(df.residual(fit), clusters - 1)
  expect_identical(names(coef(fit)) %in% names(fit$one_way_errors), unname(both < larger))
  invisible(fit)
}

test_that("clusters may cut across units, and be two-way", {
  expect_clustered(data, "t", 11)
  expect_clustered(with_gaps(data), "wave", 0, model(weights = "v"))
  expect_clustered(data, c("id", "t"), 50, model(c("d", "d2")))
  expect_clustered(with_gaps(data), c("wave", "g"), 39, model("d", c("z1", "z3"), weights = "w"))
  expect_clustered(data, c("g", "wave"), 0, model(index = NULL))
})

test_that("a one-way error that is larger stands in, with a note", {
  replaced <- vapply(1:8, function(seed) {
    set.seed(seed)
    data <- make_data(30, 8, 6)
    fit <- expect_clustered(data, c("id", "t"), 36, model(c("d", "d2")))
    expect_gte(min(eigen(vcov(fit))$values), -1e-12)
    if (length(fit$one_way_errors)) expect_output(print(summary(fit)), "smaller than a one-way")
    length(fit$one_way_errors)
  }, 0)
  expect_true(any(replaced > 0) && any(replaced < 2))
})

test_that("the penalty uses the same clusters", {
  for (by in list("t", c("id", "t"))) {
    fit <- fit_model(data, model(cluster = by))
    s <- literal_sample(data, model())
    fixed <- cbind(s$effects, factor_terms(fit$factors, s))
    u <- residual_of(s$x, fixed)
    scores <- u * residual_of(data$d, cbind(fixed, u[, fit$selected_for$d]))
    squares <- function(cluster) colSums(rowsum(scores, cluster)^2)
    expected <- squares(data$t)
    if (length(by) == 2) {
      both <- squares(data$id) + expected - colSums(scores^2)
      expected <- ifelse(both > 0, both, pmax(expected, squares(data$id)))
    }
    expect_close(fit$penalty$loadings[, "d"], sqrt(expected / 480))
    expect_close(fit$penalty$level, 2.2 / sqrt(480) * qnorm(1 - 0.1 / log(12) / 20))
  }
})

test_that("what has no valid form there is refused", {
  for (vcov in c("CR2", "CR3")) {
    expect_refusal(fit_panel(data, cluster = ~ id + t, vcov = vcov), vcov, "two-way")
    expect_refusal(fit_panel(data, cluster = ~t, vcov = vcov), vcov, "cut across units")
  }
  fit <- fit_model(data, model("d", "z1", cluster = c("id", "t")))
  expect_refusal(confint(fit, type = "anderson_rubin"), "two-way", "sup_score")
  for (end in confint(fit, type = "sup_score")) {
    scores <- fit$partialled[, "z1"] * drop(fit$partialled[, 1:2] %*% c(1, -end))
    one_way <- c(sum(rowsum(scores, data$id)^2), sum(rowsum(scores, data$t)^2))
    variance <- max(one_way, sum(one_way) - sum(scores^2))
    expect_close(abs(sum(scores)) / sqrt(variance), 1.1 * qnorm(0.975))
  }
})

test_that("effective clusters follow their definition, and few of them get a note", {
  data$w[data$id == 3] <- 60
  fit <- expect_note(fit_panel(data, weights = w), "effective clusters, so the interval")
  shares <- prop.table(rowsum((data$w * fit$partialled[, "d"])^2, data$id))
  expect_close(fit$effective_clusters, 1 / sum(shares^2))
  expect_silent(fit_panel(data, weights = w, vcov = "CR2", factors = 0, check = FALSE))
})

test_that("a factor that is mostly one unit is named", {
  data <- transform(data, id = state.name[id], w = ifelse(id == 5, 8, 1))
  data[data$id == "California", x_names(data)] <- 3 * data[data$id == "California", x_names(data)]
  fit <- expect_note(fit_panel(data, weights = w, factors = 1), "id California is")
  squares <- fit$factors[, 1]^2 * ifelse(rownames(fit$factors) == "California", 8, 1)
  expect_close(fit$concentration, max(squares) / sum(squares))
})

test_that("a single cluster that identifies an effect gets a warning, and two do not", {
  policy <- function(units) transform(data, d = as.double(id %in% units & t > 6))
  for (options in list(list(), list(guard = TRUE), list(weights = "v", method = "ols"))) {
    expect_warning(fit_model(policy(7), do.call(model, options)), "`d` \\(id 7\\).*no clustered")
    expect_no_warning(fit_model(policy(7:8), do.call(model, options)))
  }
  expect_warning(fit_model(policy(2:40)), "\\(id 1\\)")
  expect_warning(fit_model(policy(c(1, 11)), model(cluster = "g")), "\\(g 1\\)")
  expect_warning(fit <- fit_model(with_gaps(policy(7)), model(c("d2", "d"))), "effect of `d` \\(")
  expect_output(print(fit), "single cluster")
})
