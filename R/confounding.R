#' How strong would an omitted variable have to be?
#'
#' Measures an omitted variable by two partial R-squareds: its share `b` of the treatment's
#' variation that the fit's other regressors leave, and its share `a` of the outcome's variation
#' that they and the treatment leave. The *robustness value* is the `a = b` that would move the
#' estimate to zero; several variables with those shares together move it no further. The method is
#' Cinelli and Hazlett's (2020), and `vignette("method")` has the formulas.
#'
#' The factors, the selected controls and any interactive paths are held. The interval is the fit's
#' asymptotic one, so clusters and `vcov` matter only for significance. Where `b` exceeds `a`, the
#' interval widens by the root of `(1 - a) / (1 - b)`, as a classical one does. It never narrows.
#' With weights the shares are weighted. With several treatments, or the effects of `staggered()`,
#' each is taken in turn, with the others among the regressors.
#'
#' Under the ridge guard the variable enters unshrunken, the penalty is held, and the shares are
#' those of the penalised sums of squares. A fit with instruments is refused: pass its reduced form,
#' the fit of the outcome on the instrument, whose effect is zero exactly when the treatment's is.
#'
#' @section Benchmarks:
#' A benchmark's strength is its two partial R-squareds in the fit's regression without it. A
#' multiple of 2 describes a variable with twice each, unrelated to the fit's regressors. For
#' selected controls and `always` variables, `a` and `b` follow from Cinelli and Hazlett's
#' formulas. This package extends those to controls that are shrunken or not selected; for the
#' latter, a multiple of 1 is as strong as adding the control itself.
#'
#' Choose benchmarks for what they mean, and prefer strong ones. A control counts only for what the
#' fixed effects, the factors and the other controls leave of it, and one that the lassos passed
#' over is weak for that very reason. Controls that measure the same thing belong in one group.
#'
#' @inheritParams confint.factor_lasso
#' @param fit A result of [factor_lasso()].
#' @param benchmark Controls or `always` variables to compare with, as names or a one-sided formula:
#'   each is a benchmark of its own. In a list, such as `list(wages = c("w1", "w2"))`, each element
#'   is one group. A factor's name stands for all its dummies.
#' @param multiples How many times as strong as each benchmark the omitted variable is.
#' @param x A result of `confounding_sensitivity()`.
#' @param digits The significant digits to print.
#' @param ... For `plot()`, graphical parameters such as `xlim`, `ylim` and `main`.
#' @return A list. These have an element for each treatment:
#'   * `robustness_value`, and `robustness_value_significance`, at which the interval reaches zero;
#'     it is 0 if the interval holds zero already.
#'   * `estimate`, the interval's half-width `margin`, and `scale`, the formulas' `S`.
#'
#'   `bounds` has a row for each `term`, `benchmark` and `multiple`. It holds `r2_treatment` (`b`),
#'   `r2_outcome` (`a`, at most 1) and the `bias`, then the `estimate`, `conf.low` and `conf.high`
#'   once that bias is taken off towards zero. They are `NA` where `b` would reach 1.
#'
#'   `plot()` draws the contours of that estimate for one treatment, by default the first.
#' @examples
#' set.seed(1)
#' fit <- factor_lasso(y ~ d, simulate_panel(), controls = ~., index = c("id", "t"))
#' sensitivity <- confounding_sensitivity(fit, list("x1", "x2 to x4" = ~ x2 + x3 + x4))
#' sensitivity
#' plot(sensitivity)
#' @export
confounding_sensitivity <- function(fit, benchmark = NULL, multiples = 1:3, parm, level = 0.95,
                                    vcov = NULL) {
  fit <- check_fit(fit)
  if (is_instrumented(fit)) {
    refuse(
      "confounding", "The bound on an omitted variable's bias does not hold with instruments.",
      "Pass the reduced form: the fit with the instrument in the treatment's place."
    )
  }
  if (!is.numeric(multiples) || !length(multiples) || !all(is.finite(multiples) & multiples > 0)) {
    refuse_argument(multiples, "multiples", "positive numbers")
  }
  terms <- if (missing(parm)) names(fit$coefficients) else unique(check_parm(parm, fit))
  benchmarks <- read_benchmarks(benchmark, fit)
  tests <- test_effects(with_vcov(fit, vcov), level = check_probability(level, "level"))
  estimate <- fit$coefficients
  margin <- tests$conf.high - estimate
  each <- core_held(
    rust_confounding, fit, benchmarks = benchmarks, multiples = as.double(multiples),
    distances = rbind(abs(estimate), abs(estimate) - margin)
  )
  each <- stats::setNames(each, names(estimate))[terms]
  for (name in names(benchmarks)[!each[[1]]$varies]) {
    refuse(
      "benchmark", sprintf("The fit's other regressors leave nothing of the benchmark `%s`.", name),
      "Group it with collinear controls, `list(c(...))`. If the factors span it, make it `always`."
    )
  }
  structure(class = "factor_lasso_confounding", list(
    robustness_value = vapply(each, function(it) it$robustness[1], 0),
    robustness_value_significance = vapply(each, function(it) it$robustness[2], 0),
    bounds = tabulate_bounds(each, as.character(names(benchmarks)), multiples, estimate, margin),
    estimate = estimate[terms], margin = margin[terms], scale = vapply(each, `[[`, 0, "scale"),
    level = level, outcome = fit$inputs$outcome$names
  ))
}

tabulate_bounds <- function(each, benchmarks, multiples, estimate, margin) {
  rows <- rev(expand.grid(
    multiple = multiples, benchmark = benchmarks, term = names(each), stringsAsFactors = FALSE
  ))
  values <- matrix(unlist(lapply(each, `[[`, "bounds")), 4)
  values[is.nan(values)] <- NA
  moved <- estimate[rows$term] - ifelse(estimate[rows$term] < 0, -1, 1) * values[3, ]
  margin <- margin[rows$term] * values[4, ]
  data.frame(
    rows, r2_treatment = values[2, ], r2_outcome = values[1, ], bias = values[3, ],
    estimate = moved, conf.low = moved - margin, conf.high = moved + margin, row.names = NULL
  )
}

# Each benchmark's positions among the `always` variables and the candidates that the core kept.
read_benchmarks <- function(benchmark, fit) {
  labels_of <- function(x) {
    if (is.character(x)) x else term_labels(read_terms(x, "benchmark", character())$terms)
  }
  groups <- if (is.list(benchmark)) lapply(benchmark, labels_of) else as.list(labels_of(benchmark))
  if (!all(lengths(groups))) refuse("benchmark", "A group in `benchmark` is empty.")
  labels <- rlang::names2(groups)
  labels[!nzchar(labels)] <- vapply(groups[!nzchar(labels)], listed, "", 3)
  screened <- names(fit$dropped)[fit$dropped %in% screening_reasons]
  kept <- list(always = setdiff(fit$inputs$always$names, screened), controls = fit$candidates)
  stats::setNames(lapply(groups, function(group) {
    columns <- unlist(lapply(group, benchmark_columns, fit, unlist(kept)))
    lapply(kept, function(names) which(names %in% columns))
  }), make.unique(labels))
}

# The reasons for which the core itself leaves a column out, as `fit$dropped` has them.
screening_reasons <- c("constant", "absorbed by the fixed effects", "varying only in treated rows")

term_labels <- function(terms) vapply(terms, paste, "", collapse = ":")

# The column of this name, or else those of this term. Fits of version 0.1.0 hold no terms.
benchmark_columns <- function(name, fit, kept) {
  columns <- if (name %in% kept) name
  for (part in if (is.null(columns)) fit$inputs[c("always", "controls")]) {
    blocks <- which(term_labels(part$terms) == name)
    columns <- c(columns, part$names[column_blocks(part) %in% blocks])
  }
  if (any(columns %in% kept)) {
    return(columns)
  }
  for (reason in stats::na.omit(fit$dropped[c(name, columns)])) {
    refuse("benchmark", sprintf("`%s` is no benchmark: the fit dropped it as %s.", name, reason))
  }
  distance <- utils::adist(name, kept, ignore.case = TRUE)
  near <- kept[which(startsWith(kept, name) | distance <= nchar(name) %/% 4)]
  refuse(
    "benchmark", sprintf("`%s` is not among the fit's controls or `always` variables.", name),
    if (length(near)) sprintf("Did you mean %s?", listed(ticked(near), 3, "or"))
  )
}
