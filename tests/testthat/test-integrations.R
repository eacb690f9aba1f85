set.seed(1)
data <- make_data(40)
data$f <- factor(sample(3, nrow(data), TRUE))
fit <- suppressMessages(
  fit_panel(data, formula = y ~ d + d2 + f, weights = w, vcov = "CR2", bootstrap = 39)
)
tests <- tidy(fit, conf.int = TRUE)

test_that("each treatment's degrees of freedom reach lmtest and car", {
  for (package in c("lmtest", "car")) skip_if_not_installed(package)
  expect_gt(diff(range(tests$df)), 1)
  expect_equal(tests$p.value, 2 * pt(-abs(tests$statistic), tests$df))
  expect_equal(unname(lmtest::coeftest(fit)[, 4]), tests$p.value)
  expect_equal(confint(lmtest::coeftest(fit), 2:3, 0.9), confint(fit, 2:3, 0.9))
  expect_equal(lmtest::coefci(fit, "d2", 0.9), confint(fit, "d2", 0.9))
  expect_equal(unname(lmtest::coeftest(fit, df = 0)[, 4]), 2 * pnorm(-abs(tests$statistic)))
  for (k in 1:4) {
    expect_equal(car::linearHypothesis(fit, tests$term[k])$Pr[2], tests$p.value[k])
    expect_equal(car::linearHypothesis(fit, diag(4)[k, ])$Pr[2], tests$p.value[k])
    expect_equal(lmtest::waldtest(fit, tests$term[k])$Pr[2], tests$p.value[k])
  }
  expect_equal(unname(lmtest::coeftest(fit, "CR1")[, 4]), tidy(fit, vcov = "CR1")$p.value)
})

test_that("waldtest() is car's test of the effects that the smaller model lacks", {
  for (package in c("lmtest", "car")) skip_if_not_installed(package)
  smaller <- fit_model(data, model(c("d", "d2"), weights = "w"))
  expect_like_car <- function(actual, terms, ...) {
    expect_equal(unlist(actual[2, 3:4]), unlist(car::linearHypothesis(fit, terms, ...)[2, 3:4]))
  }
  for (other in list("f", 3, . ~ . - f, smaller)) {
    expect_like_car(lmtest::waldtest(fit, other), c("f2", "f3"))
  }
  expect_like_car(lmtest::waldtest(smaller, fit), c("f2", "f3"))
  expect_like_car(
    lmtest::waldtest(fit, vcov = diag(4), test = "Chisq"), tests$term, vcov. = diag(4),
    test = "Chisq"
  )
  expect_refusal(lmtest::waldtest(fit, fit_model(data[-1, ])), "fewer treatments")
  expect_refusal(lmtest::waldtest(fit, . ~ . + z1), "fewer treatments")
  expect_refusal(lmtest::waldtest(fit, "x1"), "treatments")
  expect_refusal(lmtest::waldtest(fit, vcov = matrix(1, 4, 4)), "singular")
})

test_that("vcovHC() is that of the final regression, or says why not", {
  skip_if_not_installed("sandwich")
  flat <- factor_lasso(y ~ d + d2, data, x_names(data), check = FALSE)
  final <- lm(y ~ . + flat$factors, data[c("y", "d", "d2", flat$selected)])
  for (type in paste0("HC", 0:3)) {
    expect_equal(sandwich::vcovHC(flat, type), sandwich::vcovHC(final, type)[2:3, 2:3])
  }
  expect_equal(tidy(flat, vcov = "HC3"), tidy(flat, vcov = sandwich::vcovHC))
  expect_refusal(sandwich::vcovHC(fit), "clustered", "~ state")
  expect_refusal(sandwich::vcovHC(update(flat, weights = v)), "weights", "CR3")
  expect_refusal(sandwich::vcovBS(fit), "kstep_bootstrap")
})

test_that("parameters treats its options as it does for lm", {
  for (package in c("parameters", "sandwich")) skip_if_not_installed(package)
  ours <- factor_lasso(y ~ d + d2 + z1, data, "x1", method = "ols")
  theirs <- lm(y ~ d + d2 + z1 + x1, data)
  columns <- c("Parameter", "Coefficient", "SE", "CI_low", "CI_high", "df_error", "p")
  for (options in list(list(ci = 0.8), list(exponentiate = TRUE), list(drop = "^d$"))) {
    table <- function(model) {
      arguments <- c(list(model, vcov = "HC3", keep = "^[dz]"), options)
      unname(unclass(do.call(parameters::model_parameters, arguments))[columns])
    }
    expect_equal(table(ours), table(theirs), ignore_attr = TRUE)
  }
  adjusted <- parameters::model_parameters(fit, p_adjust = "holm", keep = "f")
  expect_equal(adjusted$p, p.adjust(tests$p.value)[3:4])
  expect_equal(adjusted$df_error, tests$df[3:4])
  expect_output(print(adjusted), "Holm")
})

test_that("parameters' other functions work in silence", {
  for (package in c("parameters", "insight", "sandwich")) skip_if_not_installed(package)
  expect_equal(expect_silent(parameters::ci(fit))$CI_low, tests$conf.low)
  expect_equal(parameters::ci(fit, c(0.9, 0.95))$CI_high[5:8], tests$conf.high)
  expect_equal(parameters::standard_error(fit, vcov = diag(4))$SE, rep(1, 4))
  expect_equal(parameters::p_value(fit)$p, tests$p.value)
  expect_equal(insight::get_df(fit), tests$df)
  tables <- lapply(list(a = fit, b = fit_model(data)), parameters::model_parameters)
  expect_equal(expect_silent(parameters::compare_parameters(tables))$SE.a, tests$std.error)

  # These are the two steps by which modelsummary applies `vcov = ~ t`.
  variance <- insight::get_varcov(fit, vcov = "vcovCL", vcov_args = list(cluster = ~t))
  expect_equal(parameters::model_parameters(fit, vcov = variance)$p, tidy(fit, vcov = ~t)$p.value)
})

test_that("modelsummary shows the variance that it names", {
  skip_if_not_installed("modelsummary")
  table <- expect_silent(expect_note(modelsummary::modelsummary(
    fit, "data.frame", fmt = 8, vcov = list(~t, "CR1", "iid"), statistic = "{p.value}"
  ), "cut across units, so these are CR1"))
  cells <- function(rows) unlist(table[rows, -(1:3)], use.names = FALSE)
  expected <- lapply(list(~t, "CR1", NULL), function(vcov) tidy(fit, vcov = vcov)$p.value[3])
  expect_equal(as.double(cells(which(table$term == "f2")[2])), unlist(expected), tolerance = 1e-6)
  expect_equal(cells(table$term == "Std.Errors"), c("by: t", "CR1", "by: id (CR2)"))
  expect_equal(cells(table$term == "Clusters"), c("", "40", "40"))
  expect_equal(cells(table$term == "Factors"), rep(format(fit$n_factors), 3))
})

test_that("a table's count of clusters is that of its errors, or blank", {
  for (package in c("modelsummary", "texreg", "sandwich")) skip_if_not_installed(package)
  plain <- factor_lasso(y ~ d, data, x_names(data), c("id", "t"), check = FALSE)
  clusters <- function(...) {
    table <- suppressMessages(modelsummary::modelsummary(plain, "data.frame", ...))
    unlist(table[table$term %in% c("Clusters", "G"), -(1:3)], use.names = FALSE)
  }
  expect_equal(clusters(vcov = "CR2", cluster = ~g), "10")
  others <- list("CR3", ~g, "PL", sandwich::vcovCL(plain, ~g))
  expect_equal(clusters(vcov = others), c("40", "", "", ""))
  map <- list(list(raw = "n_clusters", clean = "G", fmt = 0))
  expect_equal(clusters(vcov = list("CR3", ~g), gof_map = map), c("40", ""))
  expect_refusal(clusters(vcov = "classical"), "iid")

  in_texreg <- function(...) {
    model <- suppressMessages(asNamespace("texreg")$extract(plain, ...))
    model@gof[model@gof.names == "Clusters"]
  }
  expect_equal(in_texreg(vcov = ~g), 10)
  expect_equal(in_texreg(vcov = "CR2", cluster = ~g), 10)
  expect_length(in_texreg(vcov = "PL"), 0)
})

test_that("modelsummary gets its rows in words, except those that the user's map names", {
  instrumented <- fit_model(data, model("d", "z1", guard = TRUE, check = FALSE))
  rows <- glance(instrumented, gof_map = list(list(raw = "nobs"), list(raw = "n_factors")))
  expect_equal(grep("_", names(rows), value = TRUE), "n_factors")
  expect_equal(c(rows$Guard, rows$Drift, rows$Method), c("0.2", "not checked", "Factor-lasso"))
  expect_equal(as.double(rows$`First-stage F`), round(glance(instrumented)$first_stage_f, 2))
})

test_that("texreg shows the fit's tests and intervals", {
  skip_if_not_installed("texreg")
  texreg <- asNamespace("texreg")
  expect_match(expect_silent(texreg$screenreg(list(fit, fit))), "Selected controls")
  expect_equal(texreg$extract(fit)@pvalues, tests$p.value)
  expect_equal(
    texreg$extract(fit, type = "bootstrap")@ci.low, unname(confint(fit, type = "bootstrap")[, 1])
  )
})

test_that("a fit with two-way clusters gives sandwich both", {
  skip_if_not_installed("sandwich")
  both <- suppressMessages(fit_panel(data, cluster = ~ id + t))
  expect_equal(sandwich::vcovCL(both), sandwich::vcovCL(both, data[c("id", "t")]))
})
