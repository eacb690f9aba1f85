# Runs the README's example, and saves its figure.

readme <- readLines("README.md")
start <- match("library(factorlasso)", readme)
fences <- grep("^```", readme)
fences <- fences[fences > start]
dir.create("_build", showWarnings = FALSE)
grDevices::pdf("_build/demo.pdf", width = 8, height = 4)
source(exprs = parse(text = readme[start:(fences[1] - 1)]), print.eval = TRUE)
invisible(grDevices::dev.off())
message("The figure is in _build/demo.pdf.")
