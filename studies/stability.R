# Jitter: how much the estimate moves, in standard errors, when a random 5% of the candidate
# controls is left out. It is the standard deviation over 100 such subsets.

source("studies/common.R")

read <- function(file) {
  utils::read.csv(file.path(Sys.getenv("FACTORLASSO_DATA", "../shared/data"), file))
}

# The joined files have five columns of their own, the unit first, and then the controls.
as_design <- function(data, outcome, treatment) {
  own <- list(id = data[[1]], t = data$year, y = data[[outcome]], d = data[[treatment]])
  data.frame(own, x = data[-(1:5)])
}

castle <- read("castle_cspp.csv.gz")
designs <- list(
  castle_weighted = cbind(as_design(castle, "l_homicide", "post"), w = castle$popwt),
  castle = as_design(castle, "l_homicide", "post"),
  abortion = as_design(read("levitt_cspp.csv.gz"), "lpc_viol", "efaviol")
)

jitter_of <- function(data, guard) {
  set.seed(1)
  controls <- which(startsWith(names(data), "x"))
  estimates <- replicate(100, {
    stats::coef(fit_design(data[-sample(controls, length(controls) %/% 20)], guard = guard))
  })
  round(stats::sd(estimates) / sqrt(stats::vcov(fit_design(data, guard = guard))[[1]]), 2)
}

table <- data.frame(
  design = names(designs), forward = vapply(designs, jitter_of, 0, guard = TRUE),
  ridge = vapply(designs, jitter_of, 0, guard = "ridge")
)
utils::write.csv(table, "studies/results/stability.csv", row.names = FALSE, quote = FALSE)
print(knitr::kable(table, row.names = FALSE))
