# Candidates w1 ... of which the first three move `d`, and the next two `d2`.
with_candidates <- function(data, count = 20, strength = 3) {
  w <- matrix(rnorm(nrow(data) * count), nrow(data), dimnames = list(NULL, paste0("w", 1:count)))
  moves <- strength * cbind(rowSums(w[, 1:3]), rowSums(w[, 4:5]))
  data[c("d", "d2", "y")] <- data[c("d", "d2", "y")] + cbind(moves, moves %*% c(1, -0.5))
  cbind(data, w + 0.5 * data$x1)
}

candidates_of <- function(data) grep("^w\\d", names(data), value = TRUE)

selecting <- function(data, treatments = "d", ...) {
  model(treatments, candidates_of(data), select_instruments = TRUE, ...)
}
