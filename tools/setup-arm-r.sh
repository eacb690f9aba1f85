#!/bin/sh
# Unpacks Debian's R for ARM, with the packages that most tests need, in FOLDER. FOLDER/usr/lib/R/bin
# then has an R that runs under QEMU and compiles with the cross compiler. Nothing is installed.
# Usage: sh tools/setup-arm-r.sh FOLDER
set -eu

. tools/packages.sh
root=$1
home=$root/usr/lib/R
[ ! -e "$root/complete" ] || exit 0
rm -rf "$root"
mkdir -p "$root/apt/lists/partial" "$root/apt/archives/partial"

apt_for_arm() {
  apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::State="$root/apt" \
    -o Dir::State::status=/dev/null -o Dir::Cache="$root/apt" -o Debug::NoLocking=true "$@"
}
packages=$(for package in $(listed_in Imports) callr glmnet lmtest plm sandwich testthat withr; do
  case $package in graphics | grDevices | methods | stats | utils) ;; *) echo "r-cran-$package" ;; esac
done)
apt_for_arm update
# shellcheck disable=SC2086
apt_for_arm install --download-only --no-install-recommends r-base-core libblas3 liblapack3 $packages
for archive in "$root"/apt/archives/*.deb; do dpkg --extract "$archive" "$root"; done
rm -rf "$root/apt"

# Links and R's own paths must stay inside the folder.
find "$root" -type l -lname '/*' | while read -r link; do
  ln -sfn "$root$(readlink "$link")" "$link"
done
cp "$home/etc/Renviron.ucf" "$root/etc/R/Renviron"
sed -i -E "s#([=:'])(/usr/(lib|share)/R)#\1$root\2#g" "$home/bin/R" "$root/etc/R/Renviron"
sed -i -E "s#^CC = .*#CC = aarch64-linux-gnu-gcc#; s#^LIBR = .*#LIBR = -L$home/lib -lR#" \
  "$root/etc/R/Makeconf"

# Each of R's two programs becomes a script that emulates it, so that R can start R.
libraries=$root/usr/lib/aarch64-linux-gnu
for program in "$home/bin/exec/R" "$home/bin/Rscript"; do
  mv "$program" "$program.arm"
  cat >"$program" <<END
#!/bin/sh
export RHOME="$home"
exec qemu-aarch64 -L "$root" -E LD_LIBRARY_PATH="$home/lib:$libraries/blas:$libraries/lapack" \\
  "$program.arm" "\$@"
END
  chmod +x "$program"
done
touch "$root/complete"
