# Holds this build to a release: random scripts of that release must give the same numbers here, and
# the fits that it saves must open here and answer as it did. Results that NEWS.md lists as
# corrected are not compared.
# Usage: Rscript tools/check-promises.R LIBRARY_OF_THE_RELEASE [CALLS]

released <- commandArgs(TRUE)[1]
count <- as.integer(c(commandArgs(TRUE)[-1], 100)[1])
is_first <- utils::packageVersion("factorlasso", released) < "0.2.0"

# A call, with its data in the environment of its formula.
random_script <- function(seed) {
  set.seed(seed)
  pick <- function(...) sample(list(...), 1)[[1]]
  sometimes <- function(value) if (stats::runif(1) < 0.3) value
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
    vcov = sometimes(if (is_first) pick("CR0", "CR3") else pick("CR0", "CR2", "CR3")), threads = 1
  )
  later <- list(
    guard = if (method == "factor_lasso") sometimes(pick(TRUE, 0.1)),
    absorb = if (periods > 1) sometimes(quote(~ region^t))
  )
  formula <- pick(quote(y ~ d), quote(y ~ d), quote(y ~ d + d2))
  controls <- grep("^x", names(data), value = TRUE)
  options <- Filter(length, c(options, if (!is_first) later))
  call <- rlang::expr(factorlasso::factor_lasso(!!formula, data, !!controls, !!!options))
  list(call = call, env = list2env(list(data = data), parent = globalenv()))
}

# What a script would read from each fit: the `saved` one, or else a new one.
answer <- function(scripts, saved = NULL) {
  library(factorlasso)
  grDevices::pdf(NULL)
  Map(scripts, saved = if (length(saved)) saved else list(NULL), f = function(script, saved) {
    quietly <- function(code) suppressMessages(suppressWarnings(code))
    fit <- if (length(saved)) saved$fit else quietly(eval(script$call, script$env))
    utils::capture.output(print(fit), summary(fit), if (fit$n_factors) plot(fit))
    set.seed(1)
    drawn <- quietly(kstep_bootstrap(fit, 19, threads = 1))
    settings <- as.list(script$call)
    is_plain <- !any(c("guard", "absorb") %in% names(settings)) && !identical(settings$vcov, "CR2")
    has_set <- is_plain && length(fit$first_stage) && length(coef(fit)) == 1
    list(fit = fit, numbers = quietly(list(
      fields = fit[c("coefficients", "vcov", "n_factors", "selected", "nobs", "residuals")],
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
then <- callr::r(answer, list(scripts), libpath = c(released, .libPaths()))
faults <- 0
for (saved in list(NULL, then)) {
  verdicts <- Map(then, answer(scripts, saved), f = function(a, b) {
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
