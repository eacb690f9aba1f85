# The README's example: does the chance of arrest deter crime in North Carolina's counties?

library(factorlasso)
data("Crime", package = "plm")
crime <- Crime[c("county", "year", grep("^l", names(Crime), value = TRUE))]

set.seed(1)
fit <- factor_lasso(
  lcrmrte ~ lprbarr, crime,
  controls = ~ .^2 + initial(.):poly(year, 3), index = c("county", "year"),
  guard = TRUE, bootstrap = 999
)
print(summary(fit))
