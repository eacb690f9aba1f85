# What the studies share: their designs, their seeds, and how they store and print a table.

# One set of designs: "stress", "further" or "adoption". They are made in an environment of their
# own, which goes with them to the workers.
study_designs <- function(set) {
  script <- new.env()
  for (file in c("designs-stress.R", "designs-adoption.R")) {
    sys.source(file.path("studies", file), script)
  }
  script[[paste0(set, "_designs")]](Sys.getenv("FACTORLASSO_DATA", "../shared/data"))
}

# The value of `code`, and whether it gave a note or a warning about more than dropped data.
listening <- function(code) {
  heard <- FALSE
  listen <- function(condition) {
    heard <<- heard || !grepl("^Note: dropped", conditionMessage(condition))
    rlang::cnd_muffle(condition)
  }
  value <- withCallingHandlers(code, message = listen, warning = listen)
  list(value = value, heard = heard)
}

# Whether the 95% interval or set leaves out the true effect, which is 1.
misses <- function(fit, type = "asymptotic") {
  bounds <- suppressMessages(stats::confint(fit, type = type))
  !any(bounds[, 1] <= 1 & 1 <= bounds[, 2])
}

# With instruments the estimate has no moments, so the paper truncates this at 1.
squared_error <- function(fit) {
  min((stats::coef(fit)[[1]] - 1)^2, if (is.null(fit$first_stage)) Inf else 1)
}

# The means of `one(design)`. Each replication has its own seed, whichever worker runs it.
replicate_design <- function(design, one, reps) {
  shares <- split(seq_len(reps), seq_len(reps) %% future::nbrOfWorkers())
  futures <- lapply(shares, function(seeds) {
    future::future(seed = NULL, lapply(seeds, function(seed) {
      set.seed(1000 + seed, "Mersenne-Twister")
      one(design)
    }))
  })
  colMeans(do.call(rbind, unlist(future::value(futures), recursive = FALSE)))
}

# A row for each design, with shares in percent and mean squares as their roots.
tabulate_study <- function(name, designs, one, reps) {
  future::plan("multisession")
  dir.create("studies/results", showWarnings = FALSE)
  reps <- rep_len(reps, length(designs))
  table <- NULL
  for (k in seq_along(designs)) {
    means <- replicate_design(designs[[k]], one, reps[k])
    figures <- ifelse(startsWith(names(means), "mse"), round(sqrt(means), 3), round(100 * means, 1))
    names(figures) <- sub("^mse", "rmse", names(means))
    table <- rbind(table, data.frame(design = names(designs)[k], reps = reps[k], t(figures)))
    file <- sprintf("studies/results/%s.csv", name)
    utils::write.csv(table, file, row.names = FALSE, quote = FALSE)
  }
  print(knitr::kable(table))
}
