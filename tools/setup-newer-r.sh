#!/bin/sh
# Installs R 4.5 from conda-forge, with the packages that it lacks for the tests.
# Usage: sh tools/setup-newer-r.sh FOLDER
set -eu

. tools/packages.sh
: "${MICROMAMBA:?R 4.5 is installed with micromamba, which was not found.}"

# R brings the base packages, and only the vignettes need rmarkdown.
spare="$not_in_conda graphics grDevices methods parallel splines stats tools utils rmarkdown"
missing=$(
  for package in $(listed_in Imports "$spare") $(listed_in Suggests "$spare") remotes; do
    [ -d "$1/lib/R/library/$package" ] || echo "r-$package"
  done | tr '[:upper:]' '[:lower:]' | xargs
)
[ -n "$missing" ] || exit 0

echo "Installing R 4.5 with $missing"
if [ -d "$1/conda-meta" ]; then verb=install; else verb=create; fi
# shellcheck disable=SC2086
"$MICROMAMBA" "$verb" --yes --quiet --prefix "$1" --channel conda-forge r-base=4.5 $missing
