# Lists the tests that ran on no R. With two lanes that is a failure, unless the test needs the
# public data or another system.
# Usage: Rscript tools/compare-skips.R FILE [FILE], where reporter.R wrote each file.

lanes <- lapply(commandArgs(TRUE), function(file) {
  skips <- utils::read.csv(file, colClasses = "character")
  skips[!grepl("FACTORLASSO_DATA|sysname|^On (Mac|Windows)", skips$reason), ]
})

skips_in <- function(lane, file, test) any(lane$file == file & lane$test %in% c(test, ""))
all_skips <- do.call(rbind, lanes)
is_unrun <- function(file, test) all(vapply(lanes, skips_in, TRUE, file, test))
unrun <- unique(all_skips[as.logical(Map(is_unrun, all_skips$file, all_skips$test)), ])

writeLines(sprintf("Not run: %s, \"%s\": %s", unrun$file, unrun$test, unrun$reason))
if (nrow(unrun) == 0) {
  writeLines("No test was left out for want of a package.")
} else if (length(lanes) == 1) {
  writeLines("With micromamba, `make test` also runs these on R 4.5.")
} else {
  stop("these tests skip on both versions of R.", call. = FALSE)
}
