#!/bin/sh
# Prints the Rust target that links with this R on Windows. It is R's architecture that counts, not
# the machine's, since an ARM machine also runs the x86-64 R. Rtools for ARM is built on LLVM.
set -eu

architecture=$("$R_HOME/bin/Rscript" --vanilla -e 'cat(R.version$arch)')
case $architecture in
  x86_64) echo x86_64-pc-windows-gnu ;;
  aarch64) echo aarch64-pc-windows-gnullvm ;;
  *) echo "factorlasso has no Rust target for Windows on $architecture." >&2; exit 1 ;;
esac
