expect_figures <- function(fit, estimate, cr0, cr1, factors, selected) {
  expect_close(coef(fit), estimate, 1e-6)
  expect_close(sqrt(vcov(fit)), cr1, 1e-6)
  plain <- suppressMessages(eval(update(fit, vcov = "CR0", evaluate = FALSE), parent.frame()))
  expect_close(sqrt(vcov(plain)), cr0, 1e-6)
  expect_equal(fit$n_factors, factors)
  expect_setequal(fit$selected, selected)
}

test_that("crime in North Carolina", {
  crime <- crime_data()
  fit <- expect_note(
    factor_lasso(lcrmrte ~ lprbarr, crime, ~., index = c("county", "year")), "`lpctmin`"
  )
  selected <- c("lprbconv", "lprbpris", "lwmfg", "lmix")
  expect_figures(fit, -0.23788646, 0.09098081, 0.09275251, 1, selected)
})

test_that("growth: the estimate and the selection are those of hdm", {
  growth <- public_data("hdm_growth.csv")
  fit <- expect_note(factor_lasso(Outcome ~ gdpsh465, growth, ~., factors = 0), "`intercept`")
  selected <- c("bmp1l", "freetar", "hm65", "sf65", "lifee065", "humanf65", "pop6565")
  expect_figures(fit, -0.05000585, 0.01507321, 0.01588856, 0, selected)
})

test_that("abortion and crime: the error is Stata's", {
  levitt <- public_data("donohue_levitt.csv")
  controls <- grep("^xx", names(levitt), value = TRUE)
  fit <- factor_lasso(
    lpc_viol ~ efaviol, levitt, controls, c("statenum", "year"),
    subset = !statenum %in% c(2, 9, 12) & year %in% 85:97, method = "ols"
  )
  expect_figures(fit, -0.13044758, 0.04200638, 0.04318498, 0, controls)
})

test_that("guns and homicide", {
  guns <- public_data("cook_ludwig_guns.csv.gz")
  scaled <- setdiff(names(guns), c("county", "year", "weight"))
  guns[scaled] <- guns[scaled] / sqrt(guns$weight)
  fit <- factor_lasso(logghomr ~ logfssl, guns, ~., c("county", "year"), weights = weight)
  selected <- c("BPS030D", "HSG445D", "HSG380D", "LND110D")
  expect_figures(fit, 0.20220892, 0.06023489, 0.06072572, 1, selected)
})

test_that("institutions and growth", {
  ajr <- public_data("ajr_geography.csv")
  hdm <- public_data("ajr_hdm.csv")
  continents <- c("Africa", "Asia", "Namer", "Samer")
  ajr[continents] <- hdm[match(sub("ZAR", "COD", ajr$shortnam), hdm$iso3), continents]
  controls <- c(
    "lat_abst", paste0("temp", 1:5), paste0("humid", 1:4), "steplow", "deslow", "stepmid", "desmid",
    "drystep", "drywint", "landlock", "goldm", "iron", "silv", "zinc", "oilres", continents
  )
  fit <- expect_note(factor_lasso(logpgp95 ~ avexpr, ajr, controls, instruments = ~logem4), "weak")
  expect_figures(fit, 0.91976565, 0.34923850, 0.37006215, 2, c("temp1", "humid2", "Africa"))
})

test_that("the castle-doctrine file runs as it is", {
  castle <- public_data("castle_doctrine.csv")
  m <- model("post", outcome = "l_homicide", index = c("sid", "year"), weights = "popwt")
  expect_warning(fit <- fit_model(castle, m, ~.), "copied by the controls `homicide`")
  expect_gt(length(fit$dropped), 0)
  expect_defining_property(fit, castle, m, 1e-7)
  expect_true(all(is.finite(kstep_bootstrap(fit, 19)$bootstrap$draws)))
})

test_that("the 401(k) file runs as it is", {
  pension <- public_data("hdm_pension.csv.gz")
  for (instruments in list(NULL, "e401")) {
    m <- model("p401", instruments, outcome = "net_tfa", index = NULL)
    assets <- c("tfa", "tfa_he", "net_n401", "a401", "tw", "e401")
    fit <- fit_model(pension, m, reformulate(paste(c(".", assets), collapse = "-")))
    expect_defining_property(fit, pension, m, 1e-7)
    expect_true(all(is.finite(kstep_bootstrap(fit, 19)$bootstrap$draws)))
  }
})

test_that("the 284 collinear abortion controls run as they are", {
  levitt <- public_data("donohue_levitt_bch284_viol.csv.gz")
  for (method in c("factor_lasso", "double_selection")) {
    m <- model(
      "DxV", outcome = "DyV", index = c("statenum", "year"), effect = "time", method = method
    )
    fit <- fit_model(levitt, m, ~.)
    expect_equal(fit$n_controls + length(fit$dropped), 284)
    expect_defining_property(fit, levitt, m, 1e-7)
    expect_true(all(is.finite(kstep_bootstrap(fit, 19, steps = Inf)$bootstrap$draws)))
  }
})

test_that("guarded fits, with clubSandwich's errors and degrees of freedom", {
  expect_guarded <- function(data, m, figures, factors, controls) {
    fit <- suppressWarnings(fit_model(data, modifyList(m, list(options = list(guard = TRUE))), ~.))
    expect_close(c(coef(fit), sqrt(vcov(fit))) / figures[1:2], c(1, 1), 1e-6)
    expect_equal(round(df.residual(fit), 4), figures[3])
    expect_equal(c(fit$n_factors, length(fit$selected)), c(factors, controls))
  }
  m <- model("lprbarr", outcome = "lcrmrte", index = c("county", "year"))
  expect_guarded(crime_data(), m, c(-0.35506855, 0.06331142, 44.0191), 18, 17)
  m <- model("efaviol", outcome = "lpc_viol", index = c("statenum", "year"))
  levitt <- public_data("levitt_cspp.csv.gz")
  expect_guarded(levitt[names(levitt) != "popwt"], m, c(-0.10397081, 0.12243942, 33.3850), 9, 50)
  m <- model("post", outcome = "l_homicide", index = c("sid", "year"), weights = "popwt")
  castle <- public_data("castle_cspp.csv.gz")
  expect_guarded(castle, m, c(0.05198373, 0.07116736, 18.6407), 10, 40)
  expect_output(print(summary(fit_model(castle, m, ~.))), "sid 5 is 79% of the only factor")
})

test_that("car prices: the estimates and the instruments are ivlasso's", {
  cars <- public_data("blp_cars.csv.gz")
  expect_cars <- function(controls, pattern, figures, chosen) {
    fit <- fit_model(controls = controls, cars, model(
      "price", grep(pattern, names(cars), value = TRUE),
      index = NULL, factors = 0, vcov = "CR0", tuning = list(q = 0.12980421),
      select_instruments = TRUE
    ))
    expect_equal(round(unname(c(coef(fit), sqrt(vcov(fit)))), 7), figures)
    expect_identical(fit$selected_instruments, chosen)
  }
  chosen <- c(paste0("sum_othbig_", c(1, 3, 5)), "sum_rivbig_1")
  expect_cars(c("hpwt", "air", "mpd", "space"), "^sum_", c(-0.1867778, 0.0142960), chosen)
  many <- c("hpwt", "air", names(cars)[match("mpdu", names(cars)):match("spaceu_tu", names(cars))])
  expect_cars(many, "^Z_", c(-0.2400588, 0.0165342), paste0("Z_", c(1, 3, 11, 29)))
})

test_that("the ridge guard, interactive effects and staggered adoption match their figures", {
  castle <- public_data("castle_cspp.csv.gz")
  levitt <- public_data("levitt_cspp.csv.gz")
  crime <- function(...) factor_lasso(lcrmrte ~ lprbarr, crime_data(), ~., c("county", "year"), ...)
  states <- function(formula, data = castle, controls = names(data)[-(1:5)], ...) {
    factor_lasso(formula, data, controls, names(data)[1:2], ..., check = FALSE)
  }
  bare <- function(model, ...) states(model, castle, NULL, weights = ~popwt, method = "ols", ...)
  expect_figures <- function(fit, figures) {
    fit <- suppressMessages(fit)
    expect_lt(max(abs(c(coef(fit), sqrt(vcov(fit))) - figures[1:2])), 1e-8)
    expect_equal(c(round(fit$df.residual, 4), fit$n_factors), figures[3:4])
  }
  all <- l_homicide ~ staggered(post)
  never <- l_homicide ~ staggered(post, compare = "never")
  growth <- public_data("hdm_growth.csv")
  expect_figures(crime(guard = "ridge"), c(-0.35506855, 0.05839821, 44.3824, 18))
  expect_figures(crime(interactive = 2), c(-0.38271247, 0.06244131, 39.7937, 1))
  expect_figures(
    factor_lasso(Outcome ~ gdpsh465, growth, ~., guard = "ridge"),
    c(-0.00666892, 0.03119503, 15.0677, 18)
  )
  expect_figures(
    states(lpc_viol ~ efaviol, levitt, guard = "ridge"), c(-0.06471472, 0.11209282, 35.8556, 9)
  )
  expect_figures(
    states(l_homicide ~ post, weights = ~popwt, guard = "ridge"),
    c(0.01412384, 0.06003933, 18.3064, 10)
  )
  expect_figures(bare(all), c(0.07514164, 0.04030184, 7.0985, 0))
  expect_figures(bare(never), c(0.07854299, 0.05819121, 6.1615, 0))
  expect_figures(bare(all, vcov = "CR1"), c(0.07514164, 0.02868152, 49, 0))
  expect_figures(bare(never, vcov = "CR1"), c(0.07854299, 0.02803205, 49, 0))
  expect_figures(states(all, weights = ~popwt), c(0.13081278, 0.06299936, 5.5613, 1))
  expect_figures(
    states(all, weights = ~popwt, guard = "ridge"), c(0.06146831, 0.08796762, 25.0784, 10)
  )
})
