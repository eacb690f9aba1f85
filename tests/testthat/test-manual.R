test_that("the ten lines for fixest's users run as they are printed", {
  skip_if_not_installed("fixest")
  skip_if_not_installed("modelsummary")
  castle <- public_data("castle_doctrine.csv")
  text <- help_text("from-fixest")
  script <- sub("(?s).*?preformatted\\{(.*?)\n\\}.*", "\\1", text, perl = TRUE)
  expect_length(strsplit(script, "\n")[[1]], 10)

  withr::local_dir(Sys.getenv("FACTORLASSO_DATA"))
  withr::local_pdf(withr::local_tempfile())
  grDevices::dev.control("enable")
  ran <- new.env(parent = globalenv())
  expect_warning(table <- suppressMessages(eval(parse(text = script), ran)), NA)

  expect_equal(glance(ran$ours)[c("nobs", "guard")], data.frame(nobs = nrow(castle), guard = 0.2))
  expect_named(coef(ran$events), paste0("event::", c(-5:-2, 0:3)))
  expect_gt(length(grDevices::recordPlot()[[1]]), 0)
  bare <- suppressMessages(evalq(update(ours, controls = NULL, method = "ols", guard = FALSE), ran))
  expect_equal(coef(bare), coef(ran$theirs)["ATT"])

  printed <- utils::capture.output(print(table, "markdown"))
  estimates <- sprintf("ATT +\\| %.3f +\\| %.3f", coef(bare), coef(ran$ours))
  expect_match(printed, estimates, all = FALSE)
  expect_match(printed, "FE: sid +\\| X +\\| X", all = FALSE)
})

test_that("citation() says what each reference is for", {
  entries <- unclass(utils::citation("factorlasso"))
  expect_equal(entries[[1]]$doi, "10.1017/S0266466618000245")
  expect_true(all(lengths(lapply(entries, attr, "header")) == 1))
})
