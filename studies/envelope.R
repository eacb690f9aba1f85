# The envelope of `compare_assumptions()` in every design, beside the interval of the ridge guard.
# A design without controls starts from least squares.

source("studies/common.R")

in_set <- function(set, prefix = "") {
  designs <- study_designs(set)
  stats::setNames(designs, paste0(prefix, names(designs)))
}
designs <- c(
  in_set("stress"), in_set("further"), in_set("feedback"), in_set("faint"),
  in_set("adoption", "policy_"), in_set("varying", "policy_"), in_set("benchmark")
)

envelope <- function(draw) {
  data <- draw()
  truth <- if (is.null(data$tau)) 1 else true_effect(data)
  formula <- if (is.null(data$adopted)) y ~ d else y ~ staggered(adopted)
  fit <- if (is.null(data$x1)) {
    fit_design(data, formula, method = "ols")
  } else {
    fit_design(data, formula, guard = "ridge")
  }
  table <- factorlasso::compare_assumptions(fit, threads = 1)
  rows <- table[match(c(attr(table, "own"), "any"), table$assumption), ]
  missed <- truth < rows$conf.low | truth > rows$conf.high
  width <- rows$conf.high - rows$conf.low
  c(
    fit.rejects = missed[1], fit.length = width[1],
    envelope.rejects = missed[2], envelope.length = width[2]
  )
}

tabulate_study("envelope", designs, envelope, 500)
