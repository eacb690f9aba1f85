# How the plain fit, the two guards and interactive effects fare outside the paper's design.

source("studies/common.R")

designs <- c(study_designs("stress"), study_designs("further"))
designs$paper_iv <- function() factorlasso::simulate_iv()

# The ridge fit's own check, and what is left to try when it fires.
remedies <- function(draw) {
  data <- draw()
  check <- fit_design(data, guard = "ridge", check = TRUE)$check
  interactive <- judge(data, guard = "ridge", interactive = 3)
  c(drifts = check$drifts, differs = isTRUE(check$interactive$differs), interactive = interactive)
}

others <- function(draw) {
  data <- draw()
  c(plain = judge(data), forward = judge(data, guard = TRUE))
}

needing_paths <- c("hidden", "decaying", "unseen", "unseen_persistent")
tables <- list(
  ridge = list(designs, function(draw) judge(draw(), guard = "ridge")),
  interactive = list(designs[c(needing_paths, "equal", "staggered")], remedies),
  others = list(designs, others, ifelse(startsWith(names(designs), "counties"), 400, 1000))
)

for (name in asked_for(names(tables))) {
  do.call(tabulate_study, c(paste0("stress-", name), tables[[name]]))
}
