set.seed(1)
data <- make_ragged(40, 5)

absorbed <- function(absorb, table = data, index = c("id", "t")) {
  read_inputs(y ~ d, table, "x1", index, absorb = absorb)
}

test_that("each way to write `absorb` gives its groups and slopes", {
  names_of <- function(absorb) vapply(suppressMessages(absorbed(absorb))$absorb, `[[`, "", "name")
  for (absorb in list(~ g:t, ~ g^t, "g:t", "g^t")) expect_identical(names_of(absorb), "g:t")
  expect_identical(names_of(c("g", "t")), c("g", "t"))
  expect_identical(names_of(~ g[t]), c("g", "g[[t]]"))
  expect_identical(names_of(~ g[[t]]), "g[[t]]")
  expect_identical(names_of(~ g + g[t, t^2]), c("g", "g[[t]]", "g[[t^2]]"))
  expect_identical(names_of(~ g^t[[poly(v, 2)]]), paste0("g:t[[poly(v, 2)", 1:2, "]]"))
  inputs <- absorbed(~ I(10 * g)[v], transform(data, d = replace(d, g == 2, NA))) |>
    suppressMessages()
  expect_identical(inputs$absorb[[2]]$codes, match(data$g, c(1, 3:10))[inputs$rows])
  expect_identical(inputs$absorb[[2]]$slope, data$v[inputs$rows])
  expect_identical(inputs$absorb_labels, "I(10 * g)[v]")
  expect_null(absorbed(NULL)$absorb)
})

test_that("absorbed terms agree with lm()'s dummies, on ragged weighted panels", {
  by_hand <- list(~ factor(g):factor(t), ~ factor(id):t, ~ factor(g):v + factor(g):a1)
  typed <- list(~ g^t, ~ id[t], ~ g[[v, a1]])
  for (k in c(1:3, 1:3)) {
    data <- make_ragged(sample(35:45, 1), sample(5:7, 1))
    fit <- fit_ols(y ~ d, data, absorb = typed[[k]], weights = ~v)
    dummies <- model.matrix(by_hand[[k]], data)
    expect_close(coef(fit), lm_effects(data, data$d, dummies, weights = data$v))
  }
})

test_that("the variables of `absorb` leave `.`, and their missing values drop rows", {
  lean <- transform(data[c("id", "t", "y", "d", "g", "v", "x1")], g = replace(g, 1, NA))
  lean$v[2] <- NA
  inputs <- expect_note(read_inputs(y ~ d, lean, ~., c("id", "t"), absorb = ~ g[v]), "2 rows")
  expect_identical(inputs$controls$names, "x1")
})

test_that("rows alone in their group are dropped with a note, until none is", {
  chain <- transform(make_data(), h = c(1, 2, 2, rep(3, 117)), k = c(1, 1, rep(2, 118)))
  inputs <- expect_note(absorbed(~ h + k, chain), "4 rows alone in a group of `h`, `k` or `id`")
  expect_identical(inputs$rows, 5:120)
  expect_equal(inputs$dropped_rows[["singleton"]], 4)
  expect_refusal(absorbed(~ id:t), "every row is alone")
})

test_that("bad terms of `absorb` are refused", {
  expect_refusal(absorbed(~ g[letters[t]]), "must be numeric")
  expect_refusal(absorbed(~ g[]), "not a valid term")
  expect_refusal(absorbed(~ g[t]:id[t]), "not a valid term")
  expect_refusal(absorbed(~ g[1 / (t - 1)]), "infinite")
  expect_refusal(absorbed("nothing"), "`absorb` names `nothing`")
})

test_that("a sum inside a slope is one slope, and `i()` cannot lose its variable", {
  inputs <- expect_note(absorbed(~ g[[t + v]]), "one slope")
  expect_identical(lapply(inputs$absorb, `[[`, "slope"), list(data$t + data$v))
  expect_refusal(absorbed(~ i(g, v)), "`g[[x]]`")
  expect_refusal(absorbed(~ i(g, ref = 1:2)), "not a grouping")
  expect_refusal(fit_panel(data, cluster = ~ i(g, v)), "not a grouping")
})

test_that("`absorb` and `index` point to each other", {
  full <- make_data()
  expect_refusal(fit_panel(full, formula = y ~ I(g * t), absorb = ~ g^t), "`absorb`")
  expect_refusal(absorbed(NULL, full, c("g", "t")), "`absorb = ~ g + t, cluster = ~ g`")
  expect_note(absorbed(~ t + g + id, full, NULL), "`index = c(\"id\", \"t\")`")
  expect_silent(absorbed(~ g + t, full, NULL))
})
