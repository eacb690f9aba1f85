# Names the controls that together determine a variable.

most_culprits <- 30
# The most values of controls that an error message is worth copying.
most_searched <- 1e7

# Greedy least squares, free of the effects and of `given` columns, until nothing is left of
# `target`. NULL if that takes more than a few controls, or the factors, or too much memory.
find_culprits <- function(target, given, inputs, settings) {
  rows <- inputs$rows
  if (length(rows) * as.double(length(inputs$controls$names)) > most_searched) {
    return(NULL)
  }
  groups <- c(list(rep(1L, length(rows))), effect_groups(inputs, settings))
  controls <- cbind(block_values(inputs$controls, rows), block_values(inputs$always, rows))
  free <- without_groups(cbind(target, given, controls), groups)
  own <- seq_len(1 + ncol(given))
  sizes <- colSums(free^2)
  free <- qr.resid(qr(free[, own[-1], drop = FALSE]), free)
  left <- free
  chosen <- integer()
  while (sum(left[, 1]^2) > 1e-9 * sizes[1] && length(chosen) < most_culprits) {
    squares <- colSums(left^2)
    gains <- replace(crossprod(left, left[, 1])^2 / squares, squares <= 1e-9 * sizes, 0)
    best <- which.max(replace(gains, own, -1))
    if (best %in% own || gains[best] == 0) break
    chosen <- c(chosen, best)
    left <- qr.resid(qr(left[, best]), left)
  }
  if (length(chosen) && sum(left[, 1]^2) <= 1e-9 * sizes[1]) {
    slopes <- qr.coef(qr(free[, chosen]), free[, 1])
    needed <- chosen[which(slopes^2 * sizes[chosen] > 1e-8 * sizes[1])]
    colnames(controls)[sort(needed) - length(own)]
  }
}

# The controls of a staggered fit that are set by cohort and period alone, as its effects are.
cell_culprits <- function(inputs) {
  adopted <- inputs$adoption$adopted[inputs$unit$codes]
  cell <- match(adopted, adopted) + length(adopted) * as.double(inputs$period$codes)
  rows <- inputs$rows
  if (length(adopted) && length(rows) * as.double(length(inputs$controls$names)) <= most_searched) {
    controls <- cbind(block_values(inputs$controls, rows), block_values(inputs$always, rows))
    by_cell <- function(x) is_function_of(x, cell) && !is_function_of(x, inputs$period$codes)
    colnames(controls)[apply(controls, 2, function(x) by_cell(x) && !is_function_of(x, adopted))]
  }
}

# Columns less their means in each of the `groups`, by turns.
without_groups <- function(x, groups) {
  for (round in 1:50) {
    before <- sum(x[, 1]^2)
    for (codes in groups) x <- x - (rowsum(x, codes) / tabulate(codes))[codes, , drop = FALSE]
    if (sum(x[, 1]^2) > (1 - 1e-14) * before) break
  }
  x
}

# Controls that add up to the outcome leave an effect of zero, with no error at all.
caution_exact_fit <- function(fit) {
  outcome <- block_values(fit$inputs$outcome, fit$rows)[, 1]
  if (!isTRUE(sum(fit$partialled[, 1]^2) < 1e-9 * sum((outcome - mean(outcome))^2))) {
    return()
  }
  culprits <- find_culprits(outcome, matrix(0, length(outcome), 0), fit$inputs, fit$settings)
  if (length(culprits)) {
    caution(
      "outcome_copy",
      sprintf(
        "The outcome `%s` is a sum of the controls %s, with nothing left to explain.",
        fit$inputs$outcome$names, listed(ticked(culprits), 10)
      ),
      "Parts of the outcome are not controls: leave them out."
    )
  }
}
