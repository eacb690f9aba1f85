library(testthat)
library(factorlasso)

test_check("factorlasso")
