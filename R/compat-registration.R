# Methods that NAMESPACE cannot register: texreg's generic is S4, and those of modelsummary and
# marginaleffects are not exported.

.onLoad <- function(...) {
  once_loaded("texreg", function(namespace) {
    where <- new.env(parent = namespace)
    methods::setOldClass("factor_lasso", where = where)
    methods::setMethod(namespace$extract, "factor_lasso", texreg_model, where = where)
  })
  once_loaded("marginaleffects", join_marginaleffects)
  once_loaded("modelsummary", function(namespace) {
    if (is.function(namespace$glance_custom_internal)) {
      registerS3method("glance_custom_internal", "factor_lasso", design_rows, namespace)
    }
  })
}

once_loaded <- function(package, action) {
  act <- function(...) action(asNamespace(package))
  if (isNamespaceLoaded(package)) act()
  setHook(packageEvent(package, "onLoad"), act)
}
