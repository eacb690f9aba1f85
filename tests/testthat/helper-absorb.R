# The defining regression with `absorb`, from dense dummies, and its CR2 and CR3.

# A panel with more ways to group it: `s` holds whole units and `g` holds whole `s`, while `job`
# and `shift` cut across units.
make_grouped_data <- function(n = 24, periods = 6, p = 8) {
  data <- make_data(n, periods, p)
  transform(
    data, s = (data$id - 1) %/% 4, g = (data$id - 1) %/% 8, year = 2000 + data$t,
    job = sample(5, nrow(data), TRUE), shift = sample(3, nrow(data), TRUE)
  )
}

# The columns of each term of `absorb`, which may be `a`, `a:b`, `a[x]` or `a[[x]]`.
absorbed_terms <- function(data, absorb) {
  labels <- if (!is.null(absorb)) strsplit(deparse(absorb[[2]]), " + ", fixed = TRUE)[[1]]
  lapply(labels, function(label) {
    parts <- strsplit(label, "[][]+")[[1]]
    groups <- as.integer(interaction(data[strsplit(parts[1], ":")[[1]]], drop = TRUE))
    plain <- dummies(groups)
    if (length(parts) == 1) return(list(groups = groups, columns = plain))
    x <- data[[parts[2]]]
    alone <- grepl("[[", label, fixed = TRUE)
    list(groups = groups, columns = if (alone) plain * x else cbind(plain, plain * (x - mean(x))))
  })
}

absorbed_controls <- function(fit, data, m) {
  terms <- lapply(absorbed_terms(data, m$options$absorb), `[[`, "columns")
  independent_columns(cbind(do.call(cbind, terms), defining_controls(fit, data, m)))
}

# The variance and Satterthwaite's degrees of freedom.
club_sandwich <- function(fit, data, m) {
  skip_if_not_installed("clubSandwich")
  if (length(m$instruments)) skip_if_not_installed("AER")
  data <- data[fit$rows, ]
  regression <- defining_regression(fit, data, m, absorbed_controls(fit, data, m))
  variance <- clubSandwich::vcovCR(regression, cluster_of(data, m), type = "CR2")
  at <- seq_along(m$treatments)
  tests <- clubSandwich::coef_test(regression, variance, coefs = names(coef(regression))[at])
  list(coefficients = coef(regression)[at], vcov = as.matrix(variance)[at, at], df = tests$df_Satt)
}

# CR3, by deleting each cluster and fitting again.
refitted_jackknife <- function(fit, data, m) {
  data <- data[fit$rows, ]
  root <- sqrt(weights_of(data, m))
  others <- root * absorbed_controls(fit, data, m)
  responses <- root * as.matrix(data[c(m$outcome, m$treatments, m$instruments)])
  estimate <- function(rows) {
    left <- qr.resid(qr(others[rows, ]), responses[rows, ])
    fitted <- qr.fitted(qr(left[, m$instruments %||% m$treatments]), left[, m$treatments])
    qr.coef(qr(fitted), left[, 1])
  }
  cluster <- cluster_of(data, m)
  shifts <- lapply(unique(cluster), function(g) estimate(cluster != g) - estimate(TRUE))
  crossprod(do.call(rbind, shifts)) * (1 - 1 / length(shifts))
}
