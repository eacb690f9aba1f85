# Runs the two replication vignettes and the README's figure, so that installing needs no data.
# Usage: Rscript tools/precompute.R FOLDER
#
# FOLDER holds the public files gun_clean.RData and AJR.dta, which the vignettes say where to find.
# The tests' CSV copies of them also serve.

folder <- normalizePath(commandArgs(TRUE), mustWork = TRUE)
vignettes <- normalizePath("vignettes")
work <- tempfile()
dir.create(work)

provide <- function(file, copy, convert) {
  if (file.exists(file.path(folder, file))) {
    invisible(file.copy(file.path(folder, file), work))
  } else if (file.exists(file.path(folder, copy))) {
    convert(read.csv(file.path(folder, copy)), file.path(work, file))
  } else {
    stop(sprintf("%s has neither %s nor %s.", folder, file, copy), call. = FALSE)
  }
}

provide("gun_clean.RData", "cook_ludwig_guns.csv.gz", function(copy, path) {
  public <- cbind(CountyCode = copy$county, copy[!names(copy) %in% c("county", "year", "weight")])
  save(list = "data", envir = list2env(list(data = public)), file = path)
})
provide("AJR.dta", "ajr_geography.csv", haven::write_dta)

options(cli.progress_show_after = Inf, width = 90)
knitr::opts_knit$set(root.dir = work, base.dir = vignettes)
knitr::opts_chunk$set(
  error = FALSE, collapse = TRUE, comment = "#>", fig.width = 7, dpi = 110, out.width = "100%",
  fig.cap = ""
)
for (name in c("guns", "institutions")) {
  knitr::opts_chunk$set(fig.path = sprintf("figures/%s-", name))
  file <- file.path(vignettes, paste0(name, ".Rmd"))
  knitr::knit(paste0(file, ".orig"), file, quiet = TRUE, envir = new.env())
}

source("tools/demo.R")
dir.create("man/figures", showWarnings = FALSE)
png("man/figures/crime.png", width = 1100, height = 400, res = 110)
layout(t(1:2), widths = c(2, 3))
par(mar = c(4.1, 4.1, 4.1, 1.1))
plot(fit, "bootstrap")
plot(factorlasso::compare_methods(fit, bootstrap = 999))
invisible(dev.off())
