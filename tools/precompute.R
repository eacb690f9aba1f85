# Runs the vignettes on public data, so that installing needs none, and the README's example.
# Usage: Rscript tools/precompute.R FOLDER [NAME ...]
#
# A NAME is guns, institutions, castle or readme, and the default is all four. FOLDER holds the
# public files that the vignettes say where to find. The tests' CSV copies of them also serve.
# The castle vignette needs fixest and modelsummary.

arguments <- commandArgs(TRUE)
folder <- normalizePath(arguments[1], mustWork = TRUE)
vignettes <- normalizePath("vignettes")
work <- tempfile()
dir.create(work)

provide <- function(file, copy = file, convert = NULL) {
  if (file.exists(file.path(folder, file))) {
    invisible(file.copy(file.path(folder, file), work))
  } else if (file.exists(file.path(folder, copy))) {
    convert(read.csv(file.path(folder, copy)), file.path(work, file))
  } else {
    stop(folder, " has no ", paste(unique(c(file, copy)), collapse = " or "), call. = FALSE)
  }
}

save_guns <- function(copy, path) {
  public <- cbind(CountyCode = copy$county, copy[!names(copy) %in% c("county", "year", "weight")])
  save(list = "data", envir = list2env(list(data = public)), file = path)
}

options(cli.progress_show_after = Inf, width = 90)
knitr::opts_knit$set(root.dir = work, base.dir = vignettes)
knitr::opts_chunk$set(
  error = FALSE, collapse = TRUE, comment = "#>", fig.width = 7, dpi = 110, out.width = "100%",
  fig.cap = ""
)

knit <- function(name) {
  knitr::opts_chunk$set(fig.path = sprintf("figures/%s-", name))
  file <- file.path(vignettes, paste0(name, ".Rmd"))
  knitr::knit(paste0(file, ".orig"), file, quiet = TRUE, envir = new.env())
}

jobs <- list(
  guns = function() {
    provide("gun_clean.RData", "cook_ludwig_guns.csv.gz", save_guns)
    knit("guns")
  },
  institutions = function() {
    provide("AJR.dta", "ajr_geography.csv", haven::write_dta)
    knit("institutions")
  },
  castle = function() {
    provide("castle_doctrine.csv")
    provide("cspp_correlates.rda")
    knit("castle")
  },
  readme = function() {
    options(width = 80) # R's default, under which check-readme.R compares the output
    demo <- new.env()
    demo$printed <- utils::capture.output(source("tools/demo.R", local = demo))
    with(demo, writeLines(
      c(readme[1:fences[2]], printed, readme[fences[3]:length(readme)]), "README.md"
    ))
    png("man/figures/crime.png", width = 900, height = 420, res = 110)
    on.exit(dev.off())
    plot(assumptions)
  }
)
wanted <- if (length(arguments) > 1) arguments[-1] else names(jobs)
for (name in match.arg(wanted, names(jobs), several.ok = TRUE)) jobs[[name]]()
