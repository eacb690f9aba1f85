# shellcheck shell=sh
# Adds to the path the places where rustup puts cargo, which an R started from a desktop lacks.
# On Windows, R's HOME is the Documents folder, and rustup's is USERPROFILE.

for home in "${CARGO_HOME:-}" "${HOME:+$HOME/.cargo}" "${USERPROFILE:+$USERPROFILE/.cargo}"; do
  # A drive's colon would split the path.
  case $home in ?:*) home=$(cygpath -u "$home") ;; esac
  PATH="$PATH${home:+:$home/bin}"
done
