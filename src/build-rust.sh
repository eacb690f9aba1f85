#!/bin/sh
# Builds the Rust library and leaves it here as libfactorlasso.a.
# Usage: sh build-rust.sh [target triple]
#
# A release tarball carries its crates in rust/vendor.tar.xz, and builds offline without touching
# the user's cargo folder. A developer's build sets FACTORLASSO_TARGET_DIR instead, which keeps
# cargo's own copies of the crates compiled there between builds, or FACTORLASSO_RUST_LIBRARY, a
# library that is already compiled from these sources.
set -eu

if [ -n "${FACTORLASSO_RUST_LIBRARY:-}" ]; then
  exec cp "$FACTORLASSO_RUST_LIBRARY" libfactorlasso.a
fi

. ./find-cargo.sh
# With a target, even that of this machine, cargo builds in a folder of that name.
triple=${1:-${CARGO_BUILD_TARGET:-}}
target=${FACTORLASSO_TARGET_DIR:-rust/target}
trap 'rm -rf rust/target rust/vendor rust/cargo-home' EXIT

set -- --release --locked -j 2 --package factorlasso --manifest-path rust/Cargo.toml
if [ -n "$triple" ]; then
  set -- "$@" --target "$triple"
fi
if [ -f rust/vendor.tar.xz ] && [ -z "${FACTORLASSO_TARGET_DIR:-}" ]; then
  # R reads xz itself, whereas stock macOS has no program for it.
  "$R_HOME/bin/Rscript" --vanilla \
    -e 'quit(status = utils::untar("rust/vendor.tar.xz", exdir = "rust", tar = "internal"))'
  CARGO_HOME="$(pwd)/rust/cargo-home"
  export CARGO_HOME
  set -- "$@" --offline --config 'source.crates-io.replace-with="bundled"' \
    --config 'source.bundled.directory="rust/vendor"'
fi

cargo build "$@" --target-dir "$target"
cp "$target/$triple/release/libfactorlasso.a" .
