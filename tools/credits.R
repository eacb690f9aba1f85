# Prints the authors and licences of the bundled crates.
# Usage: Rscript tools/credits.R FILE, where FILE is the output of `cargo metadata`.

crates <- jsonlite::read_json(commandArgs(TRUE))$packages
bundled <- Filter(function(crate) !is.null(crate$source), crates)

credit <- function(crate) {
  authors <- sub("\\s*<.*", "", unlist(crate$authors))
  if (!length(authors)) authors <- sprintf("the %s developers", crate$name)
  stopifnot(is.character(crate$license))
  c(
    "", paste(crate$name, crate$version),
    strwrap(paste("Authors:", toString(authors)), 80, indent = 2, exdent = 4),
    paste("  Licence:", crate$license)
  )
}

writeLines(useBytes = TRUE, c(
  "factorlasso is by the factorlasso developers. The file src/rust/vendor.tar.xz",
  "holds these Rust crates, as their authors published them.",
  unlist(lapply(bundled, credit))
))
