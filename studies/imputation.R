# Staggered adoption with the ridge guard: an effect for each cohort and period, beside imputation.

source("studies/common.R")

cells_and_imputed <- function(draw) {
  data <- draw()
  truth <- true_effect(data)
  imputed <- fit_design(data, y ~ staggered(adopted, impute = TRUE), guard = "ridge")
  c(
    cells = judge(data, y ~ staggered(adopted), guard = "ridge", truth = truth),
    imputed.rejects = misses(imputed, truth = truth),
    imputed.mse = (stats::coef(imputed)[[1]] - truth)^2
  )
}

designs <- c(study_designs("varying"), study_designs("adoption"))
tabulate_study("adoption-imputed", designs, cells_and_imputed)
