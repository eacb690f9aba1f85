# shellcheck shell=sh disable=SC2034
# The R packages that the setup scripts install.

# The suggested packages that one source lacks. Their tests run on the other source's R.
not_in_debian="did fixest marginaleffects modelsummary texreg"
not_in_conda="clubSandwich pwt9"

# The packages in one field of DESCRIPTION, less any in the second argument.
listed_in() {
  for package in $(sed -n "/^$1:/,/^[^ ]/s/^  *\([A-Za-z0-9.]*\).*/\1/p" DESCRIPTION | xargs); do
    case " ${2:-} " in *" $package "*) ;; *) echo "$package" ;; esac
  done
}
