#' factorlasso: the factor-lasso and its k-step bootstrap
#'
#' Inference on a treatment effect in a panel or cross-section whose many controls share a few
#' latent factors. Start with [factor_lasso()] or
#' `vignette("factorlasso", package = "factorlasso")`.
#'
#' @section Options:
#' * `factorlasso.threads`: the default number of threads.
#' * `factorlasso.max_memory`: the bytes of working memory that one job may use; 32e9 by default.
#'   A job needs between one and two and a half times the size of its controls.
#'
#' @section Limits:
#' A job is sized before it starts. It is refused if it needs more than `factorlasso.max_memory`, or
#' than the system will give. The other limits are 10 million replicates in a bootstrap or samples
#' in a study, 10,000 dummies from one term of a formula, a million products from one interaction,
#' and 1,024 threads.
#'
#' @section Conditions:
#' Errors have class `factorlasso_error`, warnings `factorlasso_warning`, and notes, which are
#' messages, `factorlasso_note`.
#'
#' @useDynLib factorlasso, .registration = TRUE
#' @importFrom rlang %||%
#' @name factorlasso-package
#' @aliases factorlasso
NULL
