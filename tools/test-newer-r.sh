#!/bin/sh
# Installs a copy of the package for the R in FOLDER, and runs the R tests there.
# Usage: sh tools/test-newer-r.sh FOLDER [FILTER]
set -eu

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/library" "$work/factorlasso"
tar cf - --exclude=target --exclude='*.o' --exclude='*.so' --exclude='*.a' \
  DESCRIPTION NAMESPACE LICENSE configure R inst man src tests | tar xf - -C "$work/factorlasso"

# No package that was built for another R may be seen.
export PATH="$1/bin:$PATH" R_LIBS="$work/library" R_LIBS_USER="$work/library" OPENBLAS_NUM_THREADS=1
unset R_HOME R_LIBS_SITE
cd "$work/factorlasso"
R --version | head -n 1
R CMD INSTALL --library="$R_LIBS" . >../install.log 2>&1 || { cat ../install.log; exit 1; }

# A shell's background job ignores Ctrl-C, and so then does R 4.5, unless the signal is restored.
cd tests
NOT_CRAN=true FILTER=${2:-} perl -e '$SIG{INT} = "DEFAULT"; exec @ARGV' \
  Rscript --vanilla -e 'testthat::test_check(
  "factorlasso", source(Sys.getenv("FACTORLASSO_REPORTER"))$value, filter = Sys.getenv("FILTER")
)'
