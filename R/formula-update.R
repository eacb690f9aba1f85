# `update()`, for formulas with bars and for a `.` among the new controls.

#' @export
update.factor_lasso <- function(object, formula., ..., # nolint: object_name_linter.
                                evaluate = TRUE) {
  object <- check_fit(object)
  request <- match.call(expand.dots = FALSE)$...
  call <- do.call(stats::update.default, c(list(object), request, evaluate = FALSE))
  if (!missing(formula.)) {
    call$formula <- update_parts(object, stats::as.formula(formula.))
    # Other effects must not lose an index that the old ones gave, and with it the clusters.
    if (length(object$formula_parts) && !"index" %in% c(names(call), names(request))) {
      call$index <- c(object$inputs$unit$name, object$inputs$period$name)
    }
  }
  # NULL takes an argument out of the call, but `controls` has no default.
  if ("controls" %in% names(request)) call["controls"] <- request["controls"]
  if (!evaluate) {
    return(call)
  }
  guard <- eval(request[["guard"]], parent.frame())
  earlier <- with_notes({
    note_other_guard(guard, object$settings)
    list()
  })
  fit <- eval(call, parent.frame())
  fit$notes <- rbind(earlier$notes, fit$notes)
  controls <- request[["controls"]]
  if (is.name(controls)) controls <- eval(controls, parent.frame())
  with_notes({
    caution_new_columns(controls, fit, object)
    fit
  })
}

note_other_guard <- function(guard, old) {
  if (is_ridge(old) && length(guard) && check_guard(guard) > 0 && !names_ridge(guard)) {
    text <- "this `guard` is the forward guard. To keep the ridge, write `guard = c(ridge = %s)`."
    note("forward_guard", sprintf(text, check_guard(guard)))
  }
}

# In each part of the new formula `.` is that part of the old one. A part that it lacks is kept.
update_parts <- function(fit, formula) {
  old <- fit$formula_parts %||% split_formula(fit$formula)
  new <- split_formula(formula)
  env <- environment(fit$formula)
  # `stats::update()` would reduce `x^2` to `x`, in silence.
  if (length(fit$formula_parts)) old$first <- for_each_variable(old$first, as_power)
  if (length(c(fit$formula_parts, new$effects, new$endogenous))) {
    new$first <- for_each_variable(new$first, as_power)
  } else if ("^" %in% all.names(new$first)) {
    expand_formula(new$first, env, "formula", unlist(fit$inputs$treatments$terms))
  }
  # It would also take the several terms of `l(x, 0:1)` for one.
  as_terms <- function(x) call("(", sum_of(for_each_fixest_shift(list(x), x, env)))
  spell_out <- function(x) rlang::new_formula(x$outcome, for_each_variable(x$first, as_terms), env)
  main <- stats::update(spell_out(old), spell_out(new))
  part <- function(name, otherwise = 0) {
    before <- old[[name]] %||% otherwise
    if (rlang::is_call(before, "-")) before <- call("(", before)
    do.call(substitute, list(new[[name]], list(. = before))) %||% old[[name]]
  }
  effects <- part("effects", sum_of(lapply(indexed_effects(fit), as.name)) %||% 0)
  main[[3]] <- Reduce(function(a, b) call("|", a, b), c(main[[3]], effects, part("endogenous")))
  if (is.null(part("instruments"))) {
    return(main)
  }
  rlang::new_formula(call("~", main[[2]], main[[3]]), part("instruments"), env)
}

# In the formula `.` is what the fit had, so a user may well take it for that among the controls.
caution_new_columns <- function(controls, fit, old) {
  if (!is.call(controls) || !"." %in% all.vars(controls) || identical(controls[[2]], quote(.))) {
    return()
  }
  columns <- function(fit) {
    part <- fit$inputs$controls
    setdiff(unlist(part$terms), part$computed)
  }
  had <- c(columns(old), names(old$dropped), all.vars(old$formula), all.vars(controls))
  new <- setdiff(columns(fit), had)
  if (length(new)) {
    problem <- "In `controls`, `.` is every column not otherwise used, so it adds %s to the fit."
    caution(
      "controls", sprintf(problem, listed(ticked(new))),
      "To start from the fit's own controls, name them again."
    )
  }
}
