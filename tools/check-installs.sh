#!/bin/sh
# Installs the package by each route, outside the checkout, and runs the README's example. It uses
# the R on the path, and then the one in FOLDER. The first two routes take the last commit.
# Usage: sh tools/check-installs.sh TARBALL [FOLDER]
set -eu

root=$(pwd)
tarball=$root/$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone --quiet . "$work/clone"
git -C "$work/clone" checkout --quiet -B installed
cd "$work"
unset R_LIBS FACTORLASSO_TARGET_DIR FACTORLASSO_RUST_LIBRARY MAKEFLAGS
# The routes that take their crates from the network share the compiled ones.
export CARGO_TARGET_DIR="$work/target"
# Each route compiles the package, but only `make check` waits for the optimiser.
export CARGO_PROFILE_RELEASE_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_LTO=off

by_demo() {
  git -C clone clean -dfqx && make -C clone demo && mv clone/_build/library/factorlasso "$R_LIBS"
}

# remotes reads an index of packages even when it needs none, so it gets an empty one.
by_git() {
  mkdir -p index/src/contrib && : >index/src/contrib/PACKAGES
  FACTORLASSO_TARGET_DIR=$CARGO_TARGET_DIR Rscript -e 'url <- commandArgs(TRUE)' \
    -e 'remotes::install_git(url[1], git = "external", dependencies = FALSE, repos = url[2])' \
    "file://$work/clone" "file://$work/index"
}

by_tarball() {
  CARGO_NET_OFFLINE=true Rscript \
    -e 'install.packages(commandArgs(TRUE), repos = NULL, type = "source")' "$tarball"
}

try_routes() {
  version=$(Rscript -e 'cat(format(getRversion()))')
  for route in demo git tarball; do
    export R_LIBS="$work/$version-$route"
    mkdir "$R_LIBS"
    { "by_$route" && [ -d "$R_LIBS/factorlasso" ] &&
      Rscript "$root/tools/check-readme.R" "$root/README.md"; } >log 2>&1 || { cat log; exit 1; }
    echo "R $version, $route: the example prints what the README shows."
  done
}

try_routes
if [ $# -gt 1 ]; then
  export PATH="$2/bin:$PATH" R_LIBS_USER="$work/none"
  unset R_LIBS R_LIBS_SITE
  try_routes
fi
