# A small confounded panel, drawn without the package's own simulator. With one period it is a
# cross-section. `g` groups the units, `w` weights them and `v` weights the rows.
make_data <- function(n = 30, periods = 4, p = 12, k = 2, strength = 1, groups = 10) {
  data <- expand.grid(t = seq_len(periods), id = seq_len(n))[2:1]
  rows <- nrow(data)
  f <- matrix(rnorm(n * k), n)[data$id, , drop = FALSE]
  common <- function() {
    rowSums(f * matrix(rnorm(periods * k), periods)[data$t, , drop = FALSE]) +
      (periods > 1) * rnorm(n)[data$id] * 0.3 + rnorm(periods)[data$t]
  }
  u <- matrix(rnorm(rows * p), rows)
  x <- u + strength * replicate(p, common())
  colnames(x) <- paste0("x", seq_len(p))
  sparse <- function() common() + drop(u %*% (rnorm(p) * 2 / seq_len(p)))
  shock <- rnorm(rows)
  data$a1 <- rnorm(rows) + 0.5 * common()
  data$a2 <- rnorm(rows) + u[, 1]
  for (z in c("z1", "z2", "z3")) data[[z]] <- rnorm(rows) + 0.3 * sparse()
  data$d <- sparse() + data$z1 + 0.5 * data$z3 + data$a1 + shock
  data$d2 <- sparse() + data$z2 + rnorm(rows)
  data$y <- data$d - data$d2 / 2 + sparse() + data$a2 + 0.5 * shock + rnorm(rows)
  data$g <- (data$id - 1) %% groups + 1
  data$w <- runif(n, 0.3, 3)[data$id]
  data$v <- runif(rows, 0.3, 3)
  cbind(data, x)
}

# Drops rows at random, leaving each unit at least two.
with_gaps <- function(data, share = 0.2) {
  rank <- ave(runif(nrow(data)), data$id, FUN = rank)
  data[rank <= 2 | runif(nrow(data)) > share, ]
}

x_names <- function(data) grep("^x", names(data), value = TRUE)

# A model is a list of column names and options, which the package and the references both read.
model <- function(treatments = "d", instruments = NULL, always = NULL, weights = NULL,
                  cluster = NULL, effect = "twoways", outcome = "y", index = c("id", "t"), ...) {
  list(
    outcome = outcome, treatments = treatments, instruments = instruments, always = always,
    weights = weights, cluster = cluster, effect = effect, index = index, options = list(...)
  )
}

fit_model <- function(data, m = model(), controls = x_names(data)) {
  arguments <- c(
    list(reformulate(m$treatments, m$outcome), data, controls),
    m[c("index", "instruments", "always", "weights", "cluster", "effect")], m$options
  )
  if (is.null(m$index)) arguments$effect <- NULL
  suppressMessages(do.call("factor_lasso", arguments))
}

# `y ~ d` in a panel, for tests that vary the rest of the call.
fit_panel <- function(data, controls = x_names(data), ..., formula = y ~ d) {
  factor_lasso(formula, data, controls, index = c("id", "t"), ...)
}

mammen <- function(clusters, reps) {
  count <- clusters * 3 * reps
  array(rnorm(count) / sqrt(2) + (rnorm(count)^2 - 1) / 2, c(clusters, 3, reps))
}

# The public data sets are not part of the package. `make test` says where they are, if anywhere.
public_data <- function(file) {
  folder <- Sys.getenv("FACTORLASSO_DATA")
  skip_if_not(dir.exists(folder), "FACTORLASSO_DATA is not a folder")
  read.csv(file.path(folder, file), check.names = FALSE)
}

crime_data <- function() {
  skip_if_not_installed("plm")
  crime <- get(data("Crime", package = "plm", envir = environment()))
  crime[c("county", "year", grep("^l", names(crime), value = TRUE))]
}

# A help page's source: that of the checkout, or under R CMD check that of the installed package.
help_text <- function(name) {
  file <- paste0(name, ".Rd")
  source <- test_path("../../man", file)
  page <- if (file.exists(source)) tools::parse_Rd(source) else tools::Rd_db("factorlasso")[[file]]
  paste(as.character(page), collapse = "")
}
