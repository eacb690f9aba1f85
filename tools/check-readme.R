# Runs the README's example, and fails unless it prints what the README shows.
# Usage: Rscript tools/check-readme.R README.md

readme <- readLines(commandArgs(TRUE))
fences <- matrix(grep("^```", readme), 2)
blocks <- Map(function(from, to) readme[(from + 1):(to - 1)], fences[1, ], fences[2, ])
example <- which(vapply(blocks, function(block) "library(factorlasso)" %in% block, TRUE))[1]

grDevices::pdf(NULL)
printed <- utils::capture.output(source(exprs = parse(text = blocks[[example]]), print.eval = TRUE))
writeLines(printed)
stopifnot(
  "the README shows other output" = identical(trimws(printed), trimws(blocks[[example + 1]]))
)
