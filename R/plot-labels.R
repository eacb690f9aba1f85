# Fits the users' names, which can be long and can differ in a few letters only, into a figure.

inches <- function(text, cex = 1) graphics::strwidth(text, "inches", cex = cex)

# A title that is too wide, broken at the word or part of a name that is nearest to its middle.
on_two_lines <- function(title, room) {
  if (inches(title) <= room) {
    return(title)
  }
  breaks <- c(gregexpr("[ _.:]", title)[[1]], nchar(title) / 2 + 8 * c(-1, 1))
  at <- round(breaks[which.min(abs(breaks - nchar(title) / 2))])
  lines <- trimws(substring(title, c(1, at + 1), c(at, nchar(title))))
  paste(vapply(lines, shortened, "", room), collapse = "\n")
}

# Labels in the left margin, as large as their spacing allows.
label_rows <- function(at, labels) {
  spacing <- graphics::par("pin")[2] / length(at) / graphics::par("csi")
  cex <- min(max(spacing, 0.5), 0.85)
  labels <- shortened(labels, graphics::par("mai")[2] - 0.2, cex)
  graphics::axis(2, at, labels, las = 1, tick = FALSE, line = -0.5, cex.axis = cex, gap.axis = 0.1)
}

# Labels no wider than `room` inches, which still differ where that is possible.
shortened <- function(labels, room, cex = 1) {
  long <- inches(labels, cex) > room
  if (!any(long)) {
    return(labels)
  }
  for (most in seq(max(nchar(labels), 12), 12)) {
    short <- elided(labels[long], most)
    if (all(inches(short, cex) <= room)) break
  }
  replace(labels, long, short)
}

# Leaves out the middle. Labels that this makes alike keep instead the place where they part.
elided <- function(labels, most) {
  size <- nchar(labels)
  start <- (most - 3) %/% 2
  short <- paste0(substr(labels, 1, start), "...", substring(labels, size - (most - 4 - start)))
  for (alike in Filter(function(at) length(at) > 1, split(seq_along(short), short))) {
    same_to <- function(end) length(unique(substr(labels[alike], 1, end))) == 1
    from <- max(sum(vapply(seq_len(max(size)), same_to, TRUE)) - 2, start %/% 2 + 1)
    to <- from + most - start %/% 2 - 7
    window <- paste0(substr(labels[alike], from, to), ifelse(size[alike] > to, "...", ""))
    short[alike] <- paste0(substr(labels[alike], 1, start %/% 2), "...", window)
  }
  ifelse(size > most, short, labels)
}
