# Builds a binary package for this R, and checks that it installs and runs the README's example.
# Usage: Rscript tools/binary.R TARBALL FOLDER

options(warn = 2) # a failed installation is only a warning
arguments <- commandArgs(TRUE)
new_folder <- function(path = tempfile()) {
  dir.create(path, showWarnings = FALSE, recursive = TRUE)
  normalizePath(path, "/")
}
tarball <- normalizePath(arguments[1], "/")
folder <- new_folder(arguments[2])

root <- setwd(new_folder())
status <- tools::Rcmd(c("INSTALL", "--build", "-l", shQuote(new_folder()), shQuote(tarball)))
stopifnot(status == 0)

# The name says which R the file is for. On Windows, R expects only a version after the underscore.
built <- list.files()
windows <- .Platform$OS.type == "windows"
series <- format(getRversion()[, 1:2])
mark <- if (windows) paste0("-", series) else paste0("_R", series, "_", R.version$arch)
binary <- file.path(folder, sub("(\\.zip|\\.tgz|\\.tar\\.gz)$", paste0(mark, "\\1"), built))
stopifnot(file.copy(built, binary, overwrite = TRUE))
setwd(root)

fresh <- new_folder()
install.packages(binary, fresh, repos = NULL, type = .Platform$pkgType)
stopifnot(dir.exists(file.path(fresh, "factorlasso")))
Sys.setenv(R_LIBS = paste(c(fresh, .libPaths()), collapse = .Platform$path.sep))
quit(status = system2(file.path(R.home("bin"), "Rscript"), c("tools/check-readme.R", "README.md")))
