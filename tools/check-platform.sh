#!/bin/sh
# Tries the code for another platform, from x86-64 Debian, with toolchains from conda-forge.
# Usage: sh tools/check-platform.sh oldest|apple|arm|arm-r|windows
set -eu

: "${MICROMAMBA:?The toolchains are installed with micromamba, which was not found.}"
root=$(pwd)
work=$root/_build/platforms

# Puts a toolchain first on the path. The arguments are its name and its packages.
use() {
  name=$1
  shift
  [ -x "$work/$name/bin/cargo" ] ||
    "$MICROMAMBA" create --yes --quiet --prefix "$work/$name" --channel conda-forge "$@"
  export PATH="$work/$name/bin:$PATH" CARGO_TARGET_DIR="$work/target-$name"
  rustc --version
}

use_cross() {
  use rust-cross rust=1.94.0 rust-src=1.94.0 rust-std-aarch64-unknown-linux-gnu=1.94.0 \
    rust-std-aarch64-apple-darwin=1.94.0
}

# conda-forge has no standard library for Windows, so cargo builds it, but for two start-up objects.
build_startup() {
  for object in rsbegin rsend; do
    rustc --target "$1" --emit obj -o "$2/$object.o" \
      "$(rustc --print sysroot)/lib/rustlib/src/rust/library/rtstartup/$object.rs"
  done
}

# Rust takes its random seeds from a function that Wine 8 lacks.
build_process_prng() {
  x86_64-w64-mingw32-gcc -shared -x c -o "$1/bcryptprimitives.dll" - <<'END'
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
    return RtlGenRandom(data, size);
}
END
}

# Links the package as Makevars.win does. R.dll's place is taken by the names that this R exports.
link_for_windows() {
  { echo EXPORTS; nm -D --defined-only "$(R RHOME)/lib/libR.so" |
    awk '{ print "\"" $3 "\"", ($2 == "T" ? "" : "DATA") }'; } >R.def
  x86_64-w64-mingw32-dlltool --input-def R.def --dllname R.dll --output-lib libR.a
  # shellcheck disable=SC2046
  x86_64-w64-mingw32-gcc -shared -o factorlasso.dll $(R CMD config --cppflags) \
    "$root/src/entrypoint.c" "$root/src/factorlasso-win.def" \
    $(sed -n 's/^PKG_LIBS = //p' "$root/src/Makevars.win") libR.a
}

# Installs the package in Debian's R for ARM, and runs the README's example and the R tests whose
# file names match ARM_TESTS. cargo learns of the target as it does from conda-forge's Rust.
test_in_arm_r() {
  export PATH="$work/r-arm/usr/lib/R/bin:$PATH" R_LIBS="$work/r-arm/library" NOT_CRAN=true
  export R_LIBS_USER="$R_LIBS" R_LIBS_SITE="$work/r-arm/usr/lib/R/site-library"
  export CARGO_BUILD_TARGET=aarch64-unknown-linux-gnu FACTORLASSO_TARGET_DIR="$CARGO_TARGET_DIR"
  unset R_HOME FACTORLASSO_RUST_LIBRARY
  # The copy keeps the checkout's own object files out of the link.
  rm -rf "$work/package"
  mkdir -p "$work/package" "$R_LIBS"
  (cd "$root" && tar cf - --exclude=target --exclude='*.o' --exclude='*.so' --exclude='*.a' \
    DESCRIPTION NAMESPACE LICENSE configure R inst man src tests) | tar xf - -C "$work/package"
  R CMD INSTALL --no-byte-compile --no-docs --library="$R_LIBS" "$work/package"
  Rscript -e 'stopifnot(R.version$arch == "aarch64")'
  Rscript "$root/tools/check-readme.R" "$root/README.md"
  cd "$work/package/tests"
  Rscript -e 'testthat::test_check("factorlasso", filter = Sys.getenv("ARM_TESTS"))'
}

# The tests keep their assertions, but are optimised, since emulation is slow.
export CARGO_PROFILE_TEST_OPT_LEVEL=3 CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
cd src/rust
case $1 in
  oldest)
    oldest=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    use "rust-$oldest" "rust=$oldest"
    cargo build --locked --workspace --all-targets
    ;;
  apple)
    use_cross
    cargo build --locked --package factorlasso --target aarch64-apple-darwin
    ;;
  arm)
    use_cross
    export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu"
    cargo test --locked --package factorlasso-core --lib --tests --target aarch64-unknown-linux-gnu
    ;;
  arm-r)
    use_cross
    (cd "$root" && sh tools/setup-arm-r.sh "$work/r-arm")
    test_in_arm_r
    ;;
  windows)
    use_cross
    triple=x86_64-pc-windows-gnu
    export RUSTC_BOOTSTRAP=1 CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=wine WINEDEBUG=-all
    export WINEPREFIX="$work/wine" WINEDLLOVERRIDES="mscoree,mshtml="
    libraries=$(rustc --print target-libdir --target $triple)
    output=$CARGO_TARGET_DIR/$triple/debug
    mkdir -p "$libraries" "$output/deps"
    build_startup $triple "$libraries"
    build_process_prng "$output/deps"
    set -- --locked --profile test --target $triple -Zbuild-std
    cargo test "$@" --package factorlasso-core --lib --tests
    cargo build "$@" --package factorlasso
    (cd "$output" && link_for_windows)
    ;;
  *)
    echo "There is no platform '$1'." >&2
    exit 1
    ;;
esac
