notes_in <- function(code) {
  notes <- list()
  keep <- function(note) {
    notes[[length(notes) + 1]] <<- note
    invokeRestart("muffleMessage")
  }
  value <- withCallingHandlers(tryCatch(code, factorlasso_error = identity), message = keep)
  list(
    value = value, text = vapply(notes, conditionMessage, ""),
    routine = vapply(notes, inherits, TRUE, "factorlasso_housekeeping")
  )
}

set.seed(1)
data <- transform(make_data(60), flat = 1, blank = NA_real_)
data$y[5] <- data$x1[c(20, 30)] <- NA
data$w[data$id == 60] <- 0
untidy <- function(...) {
  fit_panel(data, c(x_names(data), "flat", "blank"), weights = "w", na_controls = "fill", ...)
}

test_that("housekeeping is one note, the last, with its details in the fit and the summary", {
  told <- notes_in(untidy(cluster = ~g, check = FALSE))
  expect_identical(told$routine, c(FALSE, TRUE))
  expect_match(told$text[1], "effective clusters")
  expect_identical(told$text[2], paste(
    "Note: dropped 1 row with missing values, 4 rows of weight zero and 2 controls (`blank`,",
    "`flat`); filled 2 missing values in 1 control. `summary()` has the details."
  ))
  details <- c("(row 5)", "weight zero (rows 237", "(entirely missing)", "(constant)", "in `x1`")
  shown <- gsub(" +", " ", paste(capture.output(summary(told$value)), collapse = " "))
  expect_length(told$value$housekeeping, length(details))
  for (k in seq_along(details)) {
    expect_match(told$value$housekeeping[k], details[k], fixed = TRUE)
    expect_match(shown, told$value$housekeeping[k], fixed = TRUE)
  }
  expect_identical(fit_model(make_data())$housekeeping, character())
  quiet <- function(code) suppressMessages(code, classes = "factorlasso_housekeeping")
  expect_identical(notes_in(quiet(untidy(cluster = ~g, check = FALSE)))$text, told$text[1])
})

test_that("`fit$notes` has all that the call told, once and in order, under documented codes", {
  data$g <- paste0(c("a", "A"), data$g %/% 2)
  expect_warning(class = "factorlasso_warning_identifier", told <- notes_in(fit_panel(
    data, c("x2", "flat"), always = ~ a1^2 + a1^2, cluster = ~g, check = FALSE
  )))
  notes <- told$value$notes
  expect_identical(notes[c("code", "severity")], data.frame(
    code = c("power", "identifier", "few_clusters", "rows_missing", "dropped_control"),
    severity = c("note", "warning", "note", "housekeeping", "housekeeping")
  ))
  expect_identical(told$text[!told$routine], paste("Note:", notes$text[c(1, 3)]))
  expect_identical(told$value$housekeeping, notes$text[4:5])
  expect_identical(fit_model(make_data(60), model(check = FALSE))$notes, notes[0, ])
  expect_no_message(suppressMessages(
    fit_panel(make_data(), cluster = ~g, check = FALSE), "factorlasso_note_few_clusters"
  ))
})

test_that("a call that fails tells its housekeeping in full", {
  told <- notes_in(factor_lasso(y ~ flat | id + t, data, "x2", weights = w))
  expect_s3_class(told$value, "factorlasso_error")
  expect_identical(told$routine, rep(TRUE, 3))
  expect_match(paste(told$text, collapse = ""), "`index = .*\\(row 5\\).*weight zero")
})

test_that("a dropped column that changes what the effects mean is no housekeeping", {
  lean <- make_data(60)[c("id", "t", "y", "d", "d2", "x1", "x2", "x3")]
  cases <- list("in another term" = y ~ d + d:x1, "as if it had none" = y ~ d + d2 + I(d - d2))
  for (text in names(cases)) {
    told <- notes_in(fit_panel(lean, ~., formula = cases[[text]]))
    expect_identical(told$routine[grepl(text, told$text)], FALSE)
    expect_match(summary(told$value)$text$notes, text, all = FALSE)
  }
})

test_that("the castle calls print at most three notes, and account for every column", {
  joined <- public_data("castle_cspp.csv.gz")
  raw <- public_data("castle_doctrine.csv")
  raw <- raw[!names(raw) %in% c("homicide", "murder")]
  for (table in list(joined, raw)) {
    for (formula in c(l_homicide ~ post, l_homicide ~ staggered(post))) {
      for (guard in list(FALSE, "ridge")) {
        told <- notes_in(
          factor_lasso(formula, table, ~., c("sid", "year"), weights = popwt, guard = guard)
        )
        expect_lte(length(told$text), 3)
        expect_equal(told$value$n_controls + length(told$value$dropped), ncol(table) - 5)
        expect_equal(sum(told$routine), as.integer(length(told$value$dropped) > 0))
      }
    }
  }
})

test_that("every code that the package gives by name is in the help", {
  codes_in <- function(expr) {
    if (!is.call(expr)) {
      return(NULL)
    }
    gives <- rlang::is_call(expr, c("note", "caution", "note_housekeeping"))
    c(if (gives && is.character(expr[[2]])) expr[[2]], unlist(lapply(as.list(expr), codes_in)))
  }
  functions <- Filter(is.function, as.list(asNamespace("factorlasso")))
  listed <- unlist(lapply(functions[grepl("_notes$", names(functions))], function(f) {
    last <- body(f)[[length(body(f))]]
    if (rlang::is_call(last, "c")) names(last)
  }))
  codes <- setdiff(c(unlist(lapply(lapply(functions, body), codes_in)), listed), "")
  expect_gt(length(codes), 50)
  help <- help_text("factorlasso-notes")
  is_documented <- function(code) grepl(sprintf("{%s}", code), help, fixed = TRUE)
  expect_identical(Filter(Negate(is_documented), codes), character())
})
