# Lints all R code, and checks that man/ and NAMESPACE are what roxygen2 writes. Any finding fails.

options(warn = 2)
folders <- c("R", "bench", "studies", "tests", "tools", "vignettes")
files <- list.files(folders, "\\.(R|Rmd|Rmd\\.orig)$", full.names = TRUE, recursive = TRUE)
# The linter looks here for the functions that tests, benchmarks and studies take from other files.
library(testthat)
invisible(source_test_helpers("tests/testthat", globalenv()))
for (file in c("bench/common.R", "bench/baseline.R")) source(file)
for (file in c("studies/common.R", "studies/designs-stress.R")) source(file)
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (found in lints) print(found)
cat(sprintf("lintr: %d files, %d findings\n", length(files), length(lints)))
if (length(lints)) quit(status = 1)

copy <- tempfile()
dir.create(copy)
stopifnot(file.copy(c("DESCRIPTION", "NAMESPACE", "R", "man"), copy, recursive = TRUE))
generated <- function(root) {
  files <- c("NAMESPACE", file.path("man", list.files(file.path(root, "man"), "\\.Rd$")))
  lapply(stats::setNames(file.path(root, files), files), readLines)
}
# Another version of roxygen2 lays the same pages out differently.
if (packageVersion("roxygen2") == read.dcf("DESCRIPTION", "RoxygenNote")[1]) {
  roxygen2::roxygenise(copy, load_code = "source")
  stopifnot("man/ is out of date: run `make man`" = identical(generated(copy), generated(".")))
}
