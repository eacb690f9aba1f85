#!/bin/sh
# Runs each branch of configure and configure.win, and build-rust.sh, among mock programs.
set -eu

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/package/src/rust" "$work/shell"
cp configure configure.win "$work/package"
cp src/*.sh "$work/package/src"
cp src/rust/Cargo.toml "$work/package/src/rust"
for program in sh cat cut grep head rm sed sort; do
  ln -s "$(command -v $program)" "$work/shell"
done
machine=$work/machine
rust="$machine/Users/A Name/.cargo/bin"

mock() {
  mkdir -p "$(dirname "$1")"
  printf '#!/bin/sh\n%s\n' "$2" >"$1"
  chmod +x "$1"
}

# Rust's version, its host, and the status with which it links a program.
mock_rustc() {
  mock "$rust/rustc" "case \$1 in
    --version) echo 'rustc $1 (mock)' ;;
    -vV) echo 'host: $2' ;;
    --print) echo \"$machine/targets/\$4\" ;;
    *) exit $3 ;;
  esac"
}

# A Windows that has all it needs, with Rust off the path and R's home in Documents.
reset() {
  rm -rf "$machine"
  mkdir -p "$machine/targets/x86_64-pc-windows-gnu"
  mock "$rust/cargo" "echo 'cargo (mock)'"
  mock_rustc 1.84.0 x86_64-pc-windows-msvc 0
  mock "$machine/rtools/cygpath" "printf '%s\\n' \"\$2\" | sed 's|\\\\|/|g; s|^C:|$machine|'"
  mock "$machine/rtools/make" :
  mock "$machine/rtools/gcc" :
  mock "$machine/R/bin/R" "echo 'gcc -std=gnu2x'"
  mock "$machine/R/bin/Rscript" "printf x86_64"
}

# The exit status, a text that the output holds, and any variables to set.
passed=0
expect() {
  status=0 wanted=$1 text=$2
  shift 2
  output=$(cd "$work/package" && env -i PATH="$work/shell:$machine/rtools" R_HOME="$machine/R" \
    HOME='C:/Users/A Name/Documents' USERPROFILE='C:\Users\A Name' "$@" sh configure.win 2>&1) ||
    status=$?
  case $status:$output in
    "$wanted":*"$text"*) passed=$((passed + 1)) ;;
    *) printf 'Expected status %s and "%s", but got %s:\n%s\n' "$wanted" "$text" $status "$output"
       exit 1 ;;
  esac
  reset
}

ready="Using the target x86_64-pc-windows-gnu"
reset
expect 0 "$ready"
expect 0 "$ready" USERPROFILE= CARGO_HOME='C:\Users\A Name\.cargo'
expect 0 "$ready" USERPROFILE= HOME="$machine/Users/A Name"
expect 1 "cargo was not found" USERPROFILE=
rm "$rust/rustc" && expect 1 "rustc was not found"
mock_rustc 1.83.9 x86_64-pc-windows-msvc 0 && expect 1 "this is rustc 1.83.9"
mock_rustc 1.100.0 x86_64-pc-windows-msvc 0 && expect 0 "$ready"
rm "$machine/rtools/make" && expect 1 "Install the Rtools"
rm "$machine/rtools/gcc" && expect 1 "Install the Rtools"
rm -r "$machine/targets" && expect 1 "rustup target add x86_64-pc-windows-gnu"
mock "$machine/R/bin/Rscript" "printf aarch64" && expect 1 "add aarch64-pc-windows-gnullvm"
mock "$machine/R/bin/Rscript" "printf i386" && expect 1 "no Rust target for Windows on i386"
mock_rustc 1.84.0 x86_64-pc-windows-msvc 1 && expect 1 "default stable-x86_64-pc-windows-gnu"
mock_rustc 1.84.0 x86_64-pc-windows-gnu 1 && expect 0 "$ready"

# The library is found wherever cargo puts it for the target that the environment or R names.
mock "$rust/cargo" 'triple=$CARGO_BUILD_TARGET
  while [ $# -gt 0 ]; do [ "$1" != --target ] || triple=$2; shift; done
  mkdir -p "rust/target/$triple/release" && echo "$triple" >"rust/target/$triple/release/libfactorlasso.a"'
expect_library() {
  (cd "$work/package/src" && env -i PATH="$rust:/usr/bin:/bin" HOME="$machine" \
    CARGO_BUILD_TARGET="$2" sh build-rust.sh "$3" && [ "$(cat libfactorlasso.a)" = "$1" ]) ||
    { echo "Expected the library for the target '$1'."; exit 1; }
  passed=$((passed + 1))
}
expect_library "" "" ""
expect_library named-by-conda named-by-conda ""
expect_library named-by-r named-by-conda named-by-r
echo "configure: $passed passed, 0 failed"
