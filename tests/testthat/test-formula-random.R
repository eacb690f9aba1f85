# Random formulas, fitted here and by fixest. FACTORLASSO_DRAWS sets the number of draws.

set.seed(1)
data <- expand.grid(t = 1:8, id = 1:50)
data[c("y", "d", "x", "w", "z", "v")] <- rnorm(6 * 400)
data <- transform(
  data,
  d = d + z + v, k = sample(4, 400, TRUE), h = sample(c("p", "q", "r"), 400, TRUE),
  big = runif(400) > 0.5, late = t > 4, state = id %% 5, pop = runif(400, 1, 3)
)
data <- data[-sample(400, 15), ]
data$w[sample(385, 5)] <- NA

draw <- function(...) sample(c(...), 1)

# Each variable enters a formula once, so that few terms are collinear.
draw_variable <- function(name) {
  form <- switch(name,
    k = draw(
      "factor(k)", "i(k)", "i(k, ref = 2)", "i(k, ref = TRUE)", "i(k, keep = 2:3)", "i(k, 3)",
      "i(k, bin = 3:2)", "i(k, bin = c(4, 1))", "i(k, bin = list('9' = 1:2))", "i(k, pop)",
      "i(k, bin = list(low = 1:2), ref = 4)", "i(var = pop, factor_var = k, ref = 1)", "k"
    ),
    h = draw(
      "h", "i(h)", "i(h, ref = 'q')", "i(h, bin = list(z = 'p'))", "i(t, h, ref = TRUE)",
      "i(t, h, keep = 2:3)", "i(t, h, ref = 3, ref2 = 'p')"
    ),
    big = draw("big", "big", "i(big)", "i(big, ref = TRUE)", "l(big)", "I(!big)", "big^2"),
    late = "late",
    draw(
      "@", "@", "@", "@^2", "(@)^3", "(@ - 1)^2", "(@ + pop)^2", "(@ * pop)^2", "abs(@)^0.5",
      "I(@ > 0)", "(@ > 0 | pop > 2)", "l(@)", "l(@, 0:1)", "f(@, 1)", "d(@)", "l(@)^2", "exp(@)"
    )
  )
  gsub("@", name, form, fixed = TRUE)
}

draw_terms <- function(names) {
  joints <- c(sample(c(" + ", " + ", ":", " * ", "/"), length(names) - 1, TRUE), "")
  paste0(vapply(names, draw_variable, ""), joints, collapse = "")
}

# The formula for fixest, and the `first` and the `change` that `update()` makes it from.
draw_model <- function() {
  names <- sample(c("x", "w", "k", "h", "big", "late"), draw(2, 2, 3, 4))
  stage <- draw("", "", " | d ~ z", " | d + d^2 ~ z + v + z^2", " | d ~ z:late", " | l(d) ~ l(z)")
  effects <- c("id + t", "id + t", "id", "t", "id[t] + t", "id + state^t", "id + t[pop]", "0")
  effects <- draw(paste(" |", effects), if (nzchar(stage)) "")
  terms <- draw_terms(names[-1])
  if (nzchar(stage)) terms <- paste0(draw("", "", "", "0 + "), terms)
  extra <- draw_variable(names[1])
  text <- function(...) paste0("y ~ ", ..., stage)
  switch(draw("none", "none", "same", "add", "remove", "effects"),
    none = list(formula = text(terms, effects)),
    same = list(formula = text(terms, effects), first = text(terms, effects), change = ". ~ ."),
    add = list(
      formula = text(terms, " + ", extra, effects), first = text(terms, effects),
      change = paste(". ~ . +", extra)
    ),
    remove = list(
      formula = text(terms, effects), first = text(terms, " + ", extra, effects),
      change = paste(". ~ . -", extra)
    ),
    effects = list(
      formula = text(terms, " | id"), first = text(terms, " | id + t"), change = ". ~ . | . - t"
    )
  )
}

# The fit or the refusal, and whether a note told of a meaning that differs from fixest's.
fit_here <- function(model) {
  told <- FALSE
  listen <- function(note) {
    codes <- c("power", "logical_product", "reference", "default_effects")
    told <<- told || any(note$notes$code %in% codes)
    rlang::cnd_muffle(note)
  }
  run <- function() {
    formula <- as.formula(model$first %||% model$formula)
    fit <- factor_lasso(formula, data, NULL, c("id", "t"), method = "ols", vcov = "CR0")
    if (is.null(model$change)) fit else update(fit, as.formula(model$change))
  }
  fit <- withCallingHandlers(
    tryCatch(run(), factorlasso_error = identity),
    factorlasso_note = listen, factorlasso_warning = listen,
    warning = function(other) stop(toString(model), ": ", conditionMessage(other))
  )
  list(fit = fit, told = told)
}

# A coefficient's name, whatever the order of its factors and the spelling of a logical's dummy.
plain_names <- function(x) {
  names <- gsub("(?<!::)TRUE", "", sub("^fit_", "", names(x)), perl = TRUE)
  parts <- strsplit(names, "(?<!:):(?!:)", perl = TRUE)
  stats::setNames(x, vapply(parts, function(part) paste(sort(part), collapse = ":"), ""))
}

# The same rows and residuals, and then the same estimates and errors under the same names. Where
# fixest drops a collinear column, the two may drop different ones, and it sometimes names a lone
# dummy of `i()` after the call.
agrees <- function(fit, other) {
  near <- function(a, b) isTRUE(all.equal(unname(c(a)), unname(c(b)), tolerance = 1e-5))
  is_named_alike <- !length(other$collin.var) && !any(startsWith(names(coef(other)), "i("))
  if (!near(residuals(fit), residuals(other)) || !is_named_alike) {
    return(near(residuals(fit), residuals(other)))
  }
  unadjusted <- fixest::ssc(K.adj = FALSE, G.adj = FALSE)
  errors <- plain_names(fixest::se(other, cluster = ~id, ssc = unadjusted))
  names <- names(plain_names(coef(fit)))
  near(coef(fit), plain_names(coef(other))[names]) && near(sqrt(diag(vcov(fit))), errors[names])
}

test_that("a random formula gives fixest's fit, or a refusal, or a note", {
  skip_if_not_installed("fixest")
  withr::local_package("fixest")
  draws <- as.integer(Sys.getenv("FACTORLASSO_DRAWS", 100))
  outcome <- function(model) {
    ours <- fit_here(model)
    formula <- as.formula(model$formula)
    other <- tryCatch(error = function(failure) NULL, suppressWarnings(suppressMessages(
      fixest::feols(formula, data, panel.id = ~ id + t, fixef.tol = 1e-9)
    )))
    if (inherits(ours$fit, "factorlasso_error")) {
      "refused"
    } else if (is.null(other)) {
      "refused by fixest"
    } else if (agrees(ours$fit, other)) {
      if (ours$told) "agrees, though told" else "agrees"
    } else if (ours$told) {
      "told"
    } else {
      "differs"
    }
  }
  models <- replicate(draws, draw_model(), simplify = FALSE)
  outcomes <- vapply(models, outcome, "")
  expect_identical(vapply(models[outcomes == "differs"], toString, ""), character())
  expect_gt(mean(outcomes == "agrees"), 0.4)
})
