# Policies whose effects vary, and the imputation estimator as a literal regression.

# A panel in which the units take turns at the `cohorts`. `since` counts the periods from adoption.
policy_panel <- function(n = 60, periods = 2001:2008, cohorts = c(2004, 2006, NA)) {
  data <- expand.grid(t = periods, id = seq_len(n))
  k <- match(data$t, periods)
  data$g <- rep_len(cohorts, n)[data$id]
  data$since <- k - findInterval(data$g, periods, left.open = TRUE) - 1
  data$on <- as.numeric((data$t >= data$g) %in% TRUE)
  data[c("x1", "x2", "x3")] <- rnorm(3 * nrow(data))
  data$w <- runif(nrow(data), 0.5, 2)
  data$y <- rnorm(n)[data$id] + rnorm(length(periods))[k] + data$x1 + rnorm(nrow(data), sd = 0.3) +
    ifelse(data$on == 1, 1 + 0.3 * data$since, 0)
  data
}

# New people in each period, in units that have shocks of their own.
policy_survey <- function(rows = 1500, n = 18) {
  panel <- policy_panel(n)
  data <- panel[sample(nrow(panel), rows, TRUE), ]
  data$x2 <- rnorm(rows)
  data$w <- runif(rows, 0.5, 2)
  data$sex <- sample(c("f", "m"), rows, TRUE)
  data$y <- data$y + data$x2 + (data$sex == "m") * (2 + data$on) + rnorm(rows)
  data
}

fit_policy <- function(formula, data, controls = ~ x1 + x2 + x3, ..., method = "ols") {
  suppressMessages(factor_lasso(formula, data, controls, c("id", "t"), ..., method = method))
}

# Each row's outcome, less what a regression on the `comparison` rows predicts.
imputed_gaps <- function(data, terms = NULL, comparison = data$on == 0, w = rep(1, nrow(data))) {
  x <- model.matrix(reformulate(c("factor(id)", "factor(t)", "x1", "x2", "x3", terms)), data)
  slopes <- lm.wfit(x[comparison, ], data$y[comparison], w[comparison])$coefficients
  drop(data$y - x %*% replace(slopes, is.na(slopes), 0))
}

# The same with a dummy for each of the `cells`, which are NA in the comparison rows.
cell_gaps <- function(data, cells = ifelse(data$on == 1, paste(data$g, data$t), NA), terms = NULL,
                      w = rep(1, nrow(data))) {
  x <- model.matrix(reformulate(c("factor(id)", "factor(t)", "x1", "x2", "x3", terms)), data)
  in_cells <- dummies(replace(cells, is.na(cells), ""))[, -1]
  slopes <- lm.wfit(cbind(x, in_cells), data$y, w)$coefficients
  drop(in_cells %*% utils::tail(slopes, ncol(in_cells)))
}

note_codes <- function(fit) fit$notes$code
