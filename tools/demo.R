# Runs the README's example.

readme <- readLines("README.md")
start <- match("library(factorlasso)", readme)
fences <- grep("^```", readme)
fences <- fences[fences > start]
source(exprs = parse(text = readme[start:(fences[1] - 1)]), print.eval = TRUE)
