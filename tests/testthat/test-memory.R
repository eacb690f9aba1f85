# A made-up file system, from a list of each file's lines.
local_system <- function(files, frame = parent.frame()) {
  root <- withr::local_tempdir(.local_envir = frame)
  for (name in names(files)) {
    path <- file.path(root, name)
    dir.create(dirname(path), FALSE, recursive = TRUE)
    writeLines(as.character(files[[name]]), path)
  }
  root
}

# Makes the package believe, until the calling test ends, that this much memory is available.
local_available <- function(bytes, frame = parent.frame()) {
  withr::defer(available_memory(fresh = TRUE), frame)
  list2env(list(bytes = bytes, time = proc.time()[["elapsed"]]), memory_reading)
}

test_that("the tightest of nested version 2 groups binds, and its file cache is room", {
  files <- list(
    "proc/self/cgroup" = "0::/slurm/job/step",
    "proc/self/mountinfo" = "30 23 0:26 / /cg rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate",
    "cg/slurm/memory.max" = 9000, "cg/slurm/memory.current" = 2000,
    "cg/slurm/job/memory.max" = 4000, "cg/slurm/job/memory.current" = 3900,
    "cg/slurm/job/memory.stat" = c(
      "anon 1000", "file 2800", "shmem 300", "inactive_file 2000", "active_file 500",
      "slab_reclaimable 100"
    ),
    "cg/slurm/job/step/memory.max" = "max", "cg/slurm/job/step/memory.current" = 3000
  )
  room_with <- function(...) cgroup_room(local_system(utils::modifyList(files, list(...))))
  expect_equal(room_with(), 4000 - 3900 + 2600)
  expect_equal(room_with("cg/slurm/memory.current" = 8500), 500)
  expect_equal(room_with("cg/slurm/job/step/memory.high" = 3200), 200)
  expect_equal(room_with("cg/slurm/memory.max" = "max", "cg/slurm/job/memory.max" = "max"), Inf)
  expect_equal(room_with("proc/self/cgroup" = "0::/", "cg/memory.max" = 700), 700)
})

test_that("a version 1 container sees its own group at the mount, and a hidden parent's limit", {
  files <- list(
    "proc/self/cgroup" = c("5:cpu,cpuacct:/other", "4:memory:/docker/abc", "0::/"),
    "proc/self/mountinfo" = c(
      "33 32 0:30 /other /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct",
      "36 32 0:33 /docker/abc /cg/memory ro master:15 - cgroup cgroup rw,memory",
      "42 32 0:39 / /cg/unified rw - cgroup2 cgroup2 rw"
    ),
    "cg/memory/memory.limit_in_bytes" = 2000, "cg/memory/memory.usage_in_bytes" = 1500,
    "cg/memory/memory.stat" = c("cache 9", "total_inactive_file 330", "total_active_file 20")
  )
  expect_equal(cgroup_room(local_system(files)), 850)
  files[["cg/memory/memory.limit_in_bytes"]] <- "9223372036854771712"
  files[["cg/memory/memory.stat"]] <- "hierarchical_memory_limit 1600"
  expect_equal(cgroup_room(local_system(files)), 100)
})

test_that("a system without control groups, or with unreadable ones, has no such limit", {
  expect_equal(cgroup_room(local_system(list())), Inf)
  expect_equal(cgroup_room(local_system(list("proc/self/cgroup" = "0::/a"))), Inf)
  expect_silent(room <- cgroup_room(local_system(list(
    "proc/self/cgroup" = "0::/../a", "proc/self/mountinfo" = "1 2 0:3 / /cg rw - cgroup2 none rw",
    "cg/memory.max" = "", "cg/memory.stat" = "nonsense"
  ))))
  expect_equal(room, Inf)
})

test_that("Slurm's memory counts by node or by processor, and 0 means all of it", {
  room <- function(node, cpu) {
    withr::local_envvar(SLURM_MEM_PER_NODE = node, SLURM_MEM_PER_CPU = cpu, SLURM_CPUS_ON_NODE = 4)
    slurm_room(used = 2^20) / 2^20
  }
  expect_equal(c(room(100, NA), room(NA, 100), room(0, NA), room(NA, NA)), c(99, 399, Inf, Inf))
})

test_that("the limit is what is available, unless the option is set", {
  skip_if_not(ps::ps_is_supported())
  expect_lt(available_memory(fresh = TRUE), ps::ps_system_memory()$total)
  data <- make_data()
  withr::defer(available_memory(fresh = TRUE))
  withr::local_envvar(SLURM_MEM_PER_NODE = 1)
  available_memory(fresh = TRUE)
  expect_refusal(fit_panel(data), "only 1 B is available", "factorlasso.max_memory")
  expect_refusal(fit_panel(data, ~ factor(id)), "Expanding `factor(id)`", "is available")
  withr::local_options(factorlasso.max_memory = 1e9)
  expect_s3_class(fit_model(data), "factor_lasso")
})

test_that("a job is refused only on a fresh reading", {
  local_available(10)
  expect_identical(within_memory("done", 1e6, "This"), "done")
})

test_that("a time limit during an allocation is not taken for want of memory", {
  late <- gettext("reached elapsed time limit", domain = "R")
  expect_error(within_memory(stop(late), 8, "This"), late, class = "simpleError")
  expect_refusal(within_memory(stop("cannot allocate"), 8, "This"), "the system refuses")
})

test_that("an event study that is too large is refused before it is built, and told of `window`", {
  set.seed(1)
  data <- transform(make_data(40, 60, 3), adopted = c(2, 30, 60, NA)[id %% 4 + 1])
  study <- y ~ staggered(adopted, by = "event")
  withr::local_options(factorlasso.max_memory = 1e7)
  expect_refusal(fit_panel(data, formula = study), "Estimating 117 effects", "window")
  withr::local_options(factorlasso.max_memory = 2.5e7)
  expect_refusal(fit_panel(data, formula = study), "This job needs", "window")
})
