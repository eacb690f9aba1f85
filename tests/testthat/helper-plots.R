# Every piece of text that `code` draws, which must leave the graphical parameters as they were.
drawn_text <- function(code) {
  file <- withr::local_tempfile()
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, {
    before <- par(c("mar", "mfrow", "oma", "cex", "las"))
    code
    expect_equal(par(names(before)), before)
  })
  lines <- grep("\\) Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\\\", "", sub("^[^(]*\\((.*)\\) Tj$", "\\1", lines))
}

expect_drawn <- function(code, ...) expect_identical(setdiff(c(...), drawn_text(code)), character())
