library(testthat)
library(factorlasso)

# `make test` names a reporter that also records which tests skip.
recording <- Sys.getenv("FACTORLASSO_REPORTER")
reporter <- if (nzchar(recording)) source(recording)$value else check_reporter()
test_check("factorlasso", reporter = reporter)
