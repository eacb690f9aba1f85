# Installs a tarball in the user's own library, which it creates if no library can be written to.
# Usage: Rscript tools/install.R TARBALL

library <- .libPaths()[1]
if (file.access(library, 2) != 0) {
  library <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  dir.create(library, recursive = TRUE, showWarnings = FALSE)
}
options(warn = 2) # a failed installation is only a warning
install.packages(commandArgs(TRUE), library, repos = NULL, type = "source")
