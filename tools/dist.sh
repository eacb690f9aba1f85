#!/bin/sh
# Builds the release tarball, with its crates bundled and credited. Usage: sh tools/dist.sh FOLDER
set -eu

mkdir -p "$1"
out=$(cd "$1" && pwd)
stage=$out/stage/factorlasso
rm -rf "$out/stage" "$out"/factorlasso_*.tar.gz
mkdir -p "$stage"
trap 'rm -rf "$out/stage"' EXIT
tar cf - --exclude=target --exclude='*.o' --exclude='*.so' --exclude='*.a' \
  .Rbuildignore DESCRIPTION NAMESPACE LICENSE README.md NEWS.md \
  configure configure.win R inst man src tests vignettes | tar xf - -C "$stage"

manifest=src/rust/Cargo.toml
cargo vendor --quiet --locked --manifest-path $manifest "$out/stage/vendor" >/dev/null
cargo metadata --locked --format-version 1 --manifest-path $manifest >"$out/stage/crates.json"
Rscript tools/credits.R "$out/stage/crates.json" >"$stage/inst/AUTHORS"
tar cf - -C "$out/stage" vendor | xz -9 >"$stage/src/rust/vendor.tar.xz"

cd "$out"
R CMD build --no-manual "$stage"
size=$(cat factorlasso_*.tar.gz | wc -c)
echo "The tarball has $size bytes."
[ "$size" -lt 5000000 ] || { echo "CRAN's limit is 5 MB." >&2; exit 1; }
