set.seed(1)
data <- make_data(n = 50, periods = 10)
rows <- nrow(data)
start <- ifelse(data$id <= 25, 4 + data$id %% 5, Inf)
data$policy <- as.numeric(data$t >= start)

# The controls that are found to be copies, without a fit.
copies_in <- function(formula, data, controls = ~., index = c("id", "t")) {
  inputs <- suppressMessages(read_inputs(formula, data, controls, index, na_controls = "fill"))
  as.character(find_copies(inputs, 1)$same$name)
}

test_that("monotone functions of the outcome are found, exact or nearly so", {
  y <- data$y / sd(data$y)
  forms <- data.frame(
    level = exp(3 * y), cube = -y^3, rounded = round(y), high = y > 1, rank = rank(y),
    source = y + 0.05 * rnorm(rows), other = exp(y + 0.05 * rnorm(rows)) * 1e-200,
    holed = replace(exp(y), data$t %in% 3:4, NA)
  )
  both <- cbind(data[c("id", "t", "y", "d", x_names(data))], forms)[sample(rows), ]
  expect_identical(copies_in(y ~ d, both), names(forms))
  expect_identical(copies_in(y ~ d, both, index = NULL), names(forms))
  expect_identical(copies_in(d ~ y, with_gaps(both)), names(forms))
})

test_that("a count is found beside its rate, and a nominal value beside a real one", {
  population <- exp(2 * rnorm(50) + 8)[data$id] * exp(0.01 * data$t * rnorm(50)[data$id])
  rate <- exp(data$y / 10)
  forms <- transform(data, rate = rate, count = round(rate * population), nominal = rate * 2^t)
  expect_identical(copies_in(y ~ d, forms, c("x1", "count", "nominal")), c("count", "nominal"))
  expect_identical(copies_in(rate ~ d, forms, c("x1", "count")), "count")
  expect_identical(copies_in(count ~ d, forms, c("x1", "y")), "y")
})

test_that("a dummy treatment is found when it is recoded, misdated or split by event time", {
  forms <- with(data, data.frame(
    recoded = 2 - policy, late = t > start, partly = id < 23 & t >= start - id %% 2,
    miscoded = ifelse(seq_len(rows) %% 50 == 0, 1 - policy, policy), second_year = t == start + 1
  ))
  others <- with(data, data.frame(
    treated = id <= 25, other_law = id %% 2 == 0 & t > 5, coin = runif(rows) < 0.5,
    own_trend = (id == 1) * t, after = t > 5
  ))
  both <- cbind(data[c("id", "t", "y", "policy", "x1")], forms, others)
  expect_identical(copies_in(y ~ policy, both, names(both)[-(1:4)]), names(forms))
})

test_that("lags, strong predictors, trends and rare dummies are no copies", {
  walk <- function(steps) ave(steps, data$id, FUN = cumsum)
  before <- function(x, k) ave(x, data$id, FUN = function(x) c(rep(NA, k), head(x, -k)))
  for (y in list(walk(rnorm(rows)), walk(walk(walk(rnorm(rows)))), 1 * (walk(rnorm(rows)) > 0))) {
    lags <- data.frame(data[c("id", "t", "d")], y, sapply(1:4, before, x = y))
    expect_length(copies_in(y ~ d, lags), 0)
  }
  sound <- transform(data, y = 100 * id + 50 * t + y, size = id + rnorm(rows))
  sound$cause <- sound$d + 0.4 * sd(sound$d) * rnorm(rows)
  expect_length(copies_in(y ~ d, sound), 0)
  expect_length(copies_in(y ~ policy, data, diag(rows)), 0)
  expect_length(copies_in(y ~ I(id > 10 & t > 5), data, ~ I(t > 5) + I(id > 10) + factor(t)), 0)
  expect_length(copies_in(y ~ I(x1 > 0), data, x_names(data), index = NULL), 0)
})

test_that("one warning lists every copy, and the argument that holds it", {
  more <- data[c("id", "t", "y", "policy", x_names(data))]
  more[c(paste0("level", 1:6), "the law")] <- c(lapply(1:6, function(k) exp(more$y / k)), list(
    data$t > start
  ))
  warning <- expect_warning(
    fit <- fit_panel(more, ~ . - x2 + `the law`, formula = y ~ policy),
    class = "factorlasso_warning_outcome_copy"
  )
  expect_s3_class(warning, "factorlasso_warning_treatment_copy")
  expect_identical(fit$outcome_copies, paste0("level", 1:6))
  expect_identical(fit$treatment_copies, c(policy = "the law"))
  expect_output(print(summary(fit)), "the treatment is copied by `the law`")
  expect_match(conditionMessage(warning), "out of `controls`")
  expect_warning(fit_panel(more, "x1", always = ~level1, formula = y ~ policy), "out of `always`")
})

test_that("a copy that absorbs the treatment is named in the error", {
  expect_refusal(
    fit_panel(transform(data, x13 = 1 - policy), formula = y ~ policy, method = "ols"),
    "absorbed", "copied by the control `x13`"
  )
})

test_that("a copy is named if it costs one of several treatments, and not if it is dropped", {
  quietly <- function(...) suppressMessages(fit_panel(...))
  twice <- transform(data, x13 = 2 * d2)
  expect_warning(quietly(twice, formula = y ~ d + d2, method = "ols"), "`d2` is copied by")
  coded <- transform(data, x13 = replace(c("no", "yes")[policy + 1], 1, NA))
  expect_no_warning(quietly(coded, formula = y ~ policy, na_controls = "drop_controls"))
  expect_no_warning(quietly(transform(data, x13 = t^2), formula = y ~ d + t))
  expect_no_warning(quietly(data, ~ x1 + lag(policy), formula = y ~ policy))
  expect_no_warning(quietly(transform(data, treat = id <= 25, post = t > 5), ~ x1 + factor(t),
    formula = y ~ treat * post
  ))
})

test_that("the public data raise no false alarm", {
  expect_none <- function(file, formula, index = NULL) {
    data <- public_data(file)
    inputs <- suppressMessages(
      read_inputs(formula, Filter(is.numeric, data), ~., index, na_controls = "fill")
    )
    expect_length(unlist(find_copies(inputs, 1)), 0)
  }
  expect_none("castle_cspp.csv.gz", l_homicide ~ post, c("sid", "year"))
  expect_none("levitt_cspp.csv.gz", lpc_viol ~ efaviol, c("statenum", "year"))
  expect_none("cook_ludwig_guns.csv.gz", logghomr ~ logfssl, c("county", "year"))
  expect_none("hdm_growth.csv", Outcome ~ gdpsh465)
  expect_none("hdm_pension.csv.gz", net_tfa ~ e401)
  expect_none("ajr_geography.csv", logpgp95 ~ avexpr)
  expect_none("blp_cars.csv.gz", y ~ price)
  expect_length(copies_in(lcrmrte ~ lprbarr, crime_data(), index = c("county", "year")), 0)
})

test_that("laws passed near an event study's dates are not copies of its dummies", {
  castle <- public_data("castle_cspp.csv.gz")
  enacted <- ave(ifelse(castle$post == 1, castle$year, Inf), castle$sid, FUN = min)
  castle$since <- castle$year - enacted
  expect_warning(class = "factorlasso_warning_cluster", fit <- suppressMessages(factor_lasso(
    l_homicide ~ factor(since), castle, ~ . - post, c("sid", "year"),
    subset = is.finite(since), check = FALSE
  )))
  expect_length(fit$treatment_copies, 0)
})
