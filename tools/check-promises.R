# Holds this build to a release: random scripts of that release must give the same numbers here, and
# the fits that it saves must open here and answer as it did. Results that NEWS.md lists as
# corrected are not compared.
# Usage: Rscript tools/check-promises.R LIBRARY_OF_THE_RELEASE [CALLS]

released <- commandArgs(TRUE)[1]
count <- as.integer(c(commandArgs(TRUE)[-1], 100)[1])
version <- utils::packageVersion("factorlasso", released)

pick <- function(...) sample(list(...), 1)[[1]]

sometimes <- function(value, applies = TRUE) if (applies && stats::runif(1) < 0.3) value

# A call, with its data in the environment of its formula.
random_script <- function(seed) {
  set.seed(seed)
  periods <- pick(1, 4, 7, 7)
  units <- if (periods == 1) 150 else pick(36, 60)
  data <- factorlasso::simulate_panel(units, periods, pick(15, 60), 2)
  data[c("a", "z", "z2", "d2")] <- matrix(stats::rnorm(4 * nrow(data)), ncol = 4)
  data[c("d", "d2")] <- list(data$d + data$z, data$d / 2 + data$z2 + data$d2)
  data[c("g", "region", "w")] <- list(data$id %/% 2, data$id %% 3, exp(data$id %% 5 / 3))
  if (periods > 1) data <- data[pick(TRUE, TRUE, -sample(nrow(data), units %/% 2)), ]
  method <- pick("factor_lasso", "factor_lasso", "factor_lasso", "double_selection", "factor")
  options <- list(
    index = if (periods > 1) c("id", "t"), instruments = sometimes(c("z", "z2")),
    always = sometimes("a"), weights = sometimes("w"), cluster = sometimes("g"), method = method,
    effect = if (periods > 1) sometimes(pick("individual", "time")),
    factors = if (method != "double_selection") sometimes(pick(2, "GR", "IC2")),
    vcov = sometimes(pick("CR0", if (version >= "0.2.0") "CR2" else "CR3", "CR3")), threads = 1
  )
  formula <- pick(quote(y ~ d), quote(y ~ d), quote(y ~ d + d2))
  if (version >= "0.2.0") {
    options$guard <- sometimes(pick(TRUE, 0.1), method == "factor_lasso")
    options$absorb <- sometimes(quote(~ region^t), periods > 1)
  }
  if (version >= "0.3.0") {
    ridge <- sometimes(pick("ridge", c(ridge = 0.3)), method == "factor_lasso")
    if (length(ridge)) options$guard <- ridge
    options$interactive <- sometimes(pick(1, 2), periods == 7)
    policy <- sometimes(random_policy(), periods == 7)
    if (length(policy)) {
      data$adopted <- c(3, 5, 6, NA, NA)[data$id %/% 2 %% 5 + 1]
      data$on <- as.numeric(!is.na(data$adopted) & data$t >= data$adopted)
      options[c("instruments", "effect", "interactive")] <- NULL
      formula <- policy
    }
  }
  controls <- grep("^x", names(data), value = TRUE)
  options <- Filter(length, options)
  call <- rlang::expr(factorlasso::factor_lasso(!!formula, data, !!controls, !!!options))
  list(call = call, env = list2env(list(data = data), parent = globalenv()))
}

random_policy <- function() {
  pick(
    quote(y ~ on), quote(y ~ staggered(on)), quote(y ~ staggered(adopted, compare = "never")),
    quote(y ~ staggered(adopted, by = "event", window = c(-3, 2))), quote(y ~ sunab(adopted, t)),
    quote(y ~ staggered(on, by = "cohort")), quote(y ~ staggered(adopted, by = "period"))
  )
}

# What a script would read from each fit: the `saved` one, or else a new one.
answer <- function(scripts, version, saved = NULL) {
  library(factorlasso)
  grDevices::pdf(NULL)
  Map(scripts, saved = if (length(saved)) saved else list(NULL), f = function(script, saved) {
    quietly <- function(code) suppressMessages(suppressWarnings(code))
    fit <- if (length(saved)) saved$fit else quietly(eval(script$call, script$env))
    utils::capture.output(print(fit), summary(fit), if (fit$n_factors) plot(fit))
    settings <- as.list(script$call)
    # Release 0.3.0 has no k-step bootstrap for these, and corrected some tests of the others.
    has_kstep <- !length(c(fit$guard$df, fit$paths, fit$cohorts))
    is_plain <- version >= "0.3.0" ||
      !any(c("guard", "absorb") %in% names(settings)) && !identical(settings$vcov, "CR2")
    set.seed(1)
    drawn <- quietly(if (has_kstep) kstep_bootstrap(fit, 19, threads = 1) else score_bootstrap(fit))
    has_set <- is_plain && length(fit$first_stage) && length(coef(fit)) == 1
    list(fit = fit, numbers = quietly(list(
      fields = fit[c("coefficients", "vcov", "n_factors", "selected", "nobs", "residuals")],
      later_fields = if (version >= "0.3.0") {
        list(
          fit[["df"]], fit$guard, fit$cohorts, fit$pretrend, as.double(fit$check$wider$p.value),
          fit$check$interactive$estimate, fit$check$staggered$estimate, confint(fit, joint = TRUE)
        )
      },
      first_stage = fit$first_stage$f_statistic, interval = confint(fit),
      tidied = tidy(fit)[c("estimate", "std.error", "p.value")], draws = drawn$bootstrap$draws,
      studentized = confint(drawn, type = "studentized"),
      score = if (is_plain) confint(score_bootstrap(fit, 99), type = "bootstrap"),
      set = if (has_set) confint(fit, type = "anderson_rubin"),
      table = compare_methods(fit, c("factor_lasso", "double_selection"), threads = 1)$estimate
    )))
  })
}

scripts <- lapply(seq_len(count), random_script)
then <- callr::r(answer, list(scripts, version), libpath = c(released, .libPaths()))
faults <- 0
for (saved in list(NULL, then)) {
  verdicts <- Map(then, answer(scripts, version, saved), f = function(a, b) {
    all.equal(a$numbers, b$numbers, tolerance = 1e-6)
  })
  same <- vapply(verdicts, isTRUE, TRUE)
  for (k in which(!same)) {
    writeLines(c(paste(k, deparse1(scripts[[k]]$call[-4])), paste("  ", verdicts[[k]])))
  }
  what <- if (length(saved)) "saved fits" else "scripts"
  cat(sprintf("%s: %d of %d %s agree\n", basename(released), sum(same), count, what))
  faults <- faults + sum(!same)
}
quit(status = as.integer(faults > 0))
