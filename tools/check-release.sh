#!/bin/sh
# Tries a tarball as a user and CRAN would: away from the checkout, with cargo offline.
# Usage: sh tools/check-release.sh TARBALL
set -eu

root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$1" "$work/"
cd "$work"
tarball=$(basename "$1")
mkdir library
unset CARGO_TARGET_DIR FACTORLASSO_TARGET_DIR FACTORLASSO_RUST_LIBRARY

echo "Installing into an empty library"
CARGO_NET_OFFLINE=true Rscript -e 'options(warn = 2)' \
  -e 'install.packages(commandArgs(TRUE), "library", repos = NULL, type = "source")' "$tarball" \
  >install.log 2>&1 || { cat install.log; exit 1; }

echo "Running the README's example"
R_LIBS="$work/library${R_LIBS:+:$R_LIBS}" Rscript "$root/tools/check-readme.R" "$root/README.md"

# The check reads that installation and its log. What it would ask of other machines is left out:
# the time, the links, and an index of packages, for which an empty one stands in. A suggested
# package may be absent, since Debian lacks some.
mkdir -p index/src/contrib index/web/packages
: >index/src/contrib/PACKAGES
Rscript -e 'none <- character()' \
  -e 'saveRDS(cbind(Package = none, Maintainer = none), "index/web/packages/packages.rds")'
echo "options(repos = c(CRAN = 'file://$work/index'))" >profile.R
# In an ASCII locale the check switches to en_US.UTF-8, and warns if that is not installed.
if [ "$(locale charmap 2>/dev/null)" != UTF-8 ]; then
  export LC_ALL=C.UTF-8
fi
status=0
# The tests that send signals or cap memory skip on CRAN, and must run here.
export NOT_CRAN=true
R_PROFILE_USER=$work/profile.R _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  _R_CHECK_FORCE_SUGGESTS_=false _R_CHECK_TESTS_NLINES_=0 OPENBLAS_NUM_THREADS=1 \
  R CMD check --as-cran --no-manual --library=library --install=check:install.log "$tarball" ||
  status=$?

sed -n 's/.*\[ FAIL \(.*\) | WARN .* | SKIP \(.*\) | PASS \(.*\) \].*/\3 passed, \1 failed, \2 skipped/p' \
  factorlasso.Rcheck/tests/testthat.Rout* | tail -n 1
[ $status -eq 0 ] && ! grep -E '^Status:.*(ERROR|WARNING)' factorlasso.Rcheck/00check.log
