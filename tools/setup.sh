#!/bin/sh
# Installs what a make target needs and lacks, by apt where there is apt. Elsewhere it says what
# to install. Usage: sh tools/setup.sh demo|dist|test|bench|studies|installs|platforms
set -eu

. tools/packages.sh

# Each program is `command or file:Debian package`.
programs="R:r-base-core cc:gcc make:make"
packages=$(listed_in Imports)
case $1 in
  demo) packages="$packages plm" ;;
  dist)
    programs="$programs xz:xz-utils pandoc:pandoc"
    packages="$packages plm haven jsonlite knitr rmarkdown"
    ;;
  test)
    programs="$programs xz:xz-utils pandoc:pandoc qpdf:qpdf checkbashisms:devscripts"
    packages="$packages $(listed_in Suggests "$not_in_debian") codetools jsonlite lintr roxygen2"
    ;;
  bench)
    programs="$programs git:git"
    packages="$packages callr glmnet knitr RSpectra"
    ;;
  studies) packages="$packages future knitr lmtest" ;;
  installs)
    programs="$programs git:git"
    packages="$packages remotes"
    ;;
  platforms)
    programs="$programs qemu-aarch64:qemu-user aarch64-linux-gnu-gcc:gcc-aarch64-linux-gnu"
    programs="$programs /usr/aarch64-linux-gnu/lib/libc.so:libc6-dev-arm64-cross"
    programs="$programs x86_64-w64-mingw32-gcc:gcc-mingw-w64-x86-64-posix"
    programs="$programs wine:wine /usr/lib/wine/wine64:wine64"
    ;;
esac

has() { case $1 in /*) [ -e "$1" ] ;; *) command -v "$1" >/dev/null 2>&1 ;; esac; }

missing_programs() {
  for program in $programs; do
    has "${program%:*}" || echo "$program"
  done
}

missing_packages() {
  if has Rscript; then
    # shellcheck disable=SC2086
    Rscript -e 'writeLines(setdiff(commandArgs(TRUE), .packages(all.available = TRUE)))' $packages
  fi
}

# Debian has the newest package lists only after an update, which is needed at most once.
updated=
apt_install() {
  [ $# -gt 0 ] && has apt-get || return 0
  as_root=
  [ "$(id -u)" -eq 0 ] || as_root=sudo
  echo "Installing $*"
  [ -n "$updated" ] || $as_root apt-get update -qq || true
  updated=yes
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@" \
    >/dev/null || true
}

sh ./configure

# r-base-dev has the libraries that a package is linked to.
# shellcheck disable=SC2046
apt_install $(missing_programs | sed 's/.*://; s/r-base-core/r-base-dev/')
absent=$(missing_programs | sed 's/:.*//' | xargs)
if [ -n "$absent" ]; then
  echo "Install these programs, then run make again: $absent" >&2
  exit 1
fi

# shellcheck disable=SC2046
apt_install $(missing_packages | tr '[:upper:]' '[:lower:]' | sed 's/^/r-cran-/')
absent=$(missing_packages | sed 's/.*/"&"/' | paste -s -d , -)
if [ -n "$absent" ]; then
  echo "Run this in R, then run make again: install.packages(c($absent))" >&2
  exit 1
fi

case $1 in
  test)
    cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
    cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
    ;;
  bench)
    # The baseline deserves a fast BLAS.
    Rscript -e 'q(status = grepl("/blas/|Rblas", extSoftVersion()[["BLAS"]]))' ||
      apt_install libopenblas0-pthread
    ;;
esac
