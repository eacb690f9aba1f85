# A fit's clusters, one-way or two-way, and what the core found about them.

clusterings <- function(inputs) Filter(length, list(inputs$cluster, inputs$second_cluster))

count_clusters <- function(inputs) min(lengths(lapply(clusterings(inputs), `[[`, "labels")))

# Whether the clusters are one-way and split no unit.
has_whole_clusters <- function(inputs) {
  codes <- inputs$cluster$codes
  of_unit <- integer(length(inputs$unit$labels))
  of_unit[inputs$unit$codes] <- codes
  is.null(inputs$second_cluster) && all(of_unit[inputs$unit$codes] == codes)
}

name_clusters <- function(effect, inputs) {
  treatments <- inputs$treatments$names
  by <- clusterings(inputs)
  where <- function(dimensions, text) {
    at <- which(!is.na(dimensions))
    stats::setNames(vapply(at, function(k) text(by[[dimensions[k]]], k), ""), treatments[at])
  }
  list(
    n_clusters = count_clusters(inputs),
    clusters = inputs$cluster$labels,
    effective_clusters = stats::setNames(effect$effective_clusters, treatments),
    sole_clusters = where(effect$sole_dimensions, function(by, k) {
      paste(by$name %||% "row", by$labels[effect$sole_clusters[k]])
    }),
    one_way_errors = where(effect$one_way, function(by, k) by$name)
  )
}
