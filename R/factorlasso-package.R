#' factorlasso: the factor-lasso and its k-step bootstrap
#'
#' Inference on a treatment effect in a panel or cross-section whose many controls share a few
#' latent factors. Start with [factor_lasso()] or
#' `vignette("factorlasso", package = "factorlasso")`.
#'
#' @section Options:
#' * `factorlasso.threads`: the default number of threads, or else [parallelly::availableCores()].
#' * `factorlasso.max_memory`: the bytes of working memory that one job may use. A job needs between
#'   one and two and a half times the size of its controls.
#'
#' @section Limits:
#' A job is sized before it starts, and is refused if it needs more than `factorlasso.max_memory`.
#' The default is the least of what the machine has free, counting the cache of files and not swap,
#' and what Linux's control groups or a Slurm job leave. Workers of a [future::plan()] on one
#' machine get equal shares. The size is an estimate, so the system can still end a job that only
#' just fits.
#'
#' Ctrl-C ends a job with an interrupt, and [setTimeLimit()] ends it with an error.
#'
#' `absorb` takes any number of groups. Where rows link more than 2,000 effects beside those of the
#' largest term, as workers link firms, they are found by iteration, and a failure to converge is an
#' error. CR2 and CR3 need at least 8 bytes times the square of the number of effects that cross the
#' clusters, and time that grows with its cube, as does the k-step bootstrap of a guarded fit.
#' `vcov = "CR1"` and [score_bootstrap()] have no such limit.
#'
#' The other limits are 10 million replicates in a bootstrap or samples in a study, 10,000 dummies
#' from one term of a formula, a million products from one interaction, and 1,024 threads.
#'
#' @section Conditions:
#' Errors have class `factorlasso_error`, warnings `factorlasso_warning`, and notes, which are
#' messages, `factorlasso_note`. The note on what was dropped, filled or assumed also has class
#' `factorlasso_housekeeping`. [factorlasso-notes] lists every warning and note, with its code.
#'
#' @useDynLib factorlasso, .registration = TRUE
#' @importFrom rlang %||%
#' @name factorlasso-package
#' @aliases factorlasso
NULL
