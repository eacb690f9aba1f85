# How much memory is really available. Linux grants allocations that it cannot honour and then
# kills the process, so asking for the memory proves nothing. ps knows the machine's figure on every
# system, but not the limits of a container or a scheduler, which are read here.

memory_reading <- new.env()

# A reading takes a millisecond, which is much of a small fit, so it serves for some `seconds`.
available_memory <- function(fresh = FALSE, seconds = 0.2) {
  now <- proc.time()[["elapsed"]]
  if (fresh || is.null(memory_reading$time) || abs(now - memory_reading$time) > seconds) {
    memory_reading$bytes <- max(min(machine_room(), cgroup_room(), slurm_room()), 1)
    memory_reading$time <- now
  }
  memory_reading$bytes
}

machine_room <- function() {
  figures <- if (ps::ps_is_supported()) suppressWarnings(ps::ps_system_memory())
  # Some systems give only their total.
  c(Filter(function(x) isTRUE(x > 0), figures[c("avail", "total")]), Inf)[[1]]
}

# Slurm may enforce a job's megabytes by watching it, without any control group.
slurm_room <- function(used = ps::ps_memory_info()[["rss"]]) {
  figure <- function(name) suppressWarnings(as.double(Sys.getenv(paste0("SLURM_", name))))
  limits <- 2^20 * c(figure("MEM_PER_NODE"), figure("MEM_PER_CPU") * figure("CPUS_ON_NODE"))
  limits <- limits[which(limits > 0)]
  if (length(limits)) limits[1] - used else Inf
}

# The least room in any control group that holds this process. `root` is that of the file system.
cgroup_room <- function(root = "") {
  groups <- system_lines(root, "proc/self/cgroup")
  mounts <- system_lines(root, "proc/self/mountinfo")
  folders <- function(group, mount) {
    path <- sub(group, "", grep(group, groups, value = TRUE))
    mounted <- strsplit(grep(mount, mounts, value = TRUE), " ", fixed = TRUE)
    if (length(path)) sprintf("%s%s", root, unlist(lapply(mounted, cgroup_folders, path[1])))
  }
  version_1 <- folders("^[0-9]+:([^:]*,)?memory(,[^:]*)?:", " - cgroup \\S+ (\\S*,)?memory(,|$)")
  version_2 <- folders("^0::", " - cgroup2 ")
  min(Inf, vapply(version_1, room_version_1, 0), vapply(version_2, room_version_2, 0))
}

# The folders of a group and of its ancestors. The fourth and fifth fields of a `mount` say which
# group is mounted, and where: a container sees only its own part of the tree.
cgroup_folders <- function(mount, path) {
  steps <- function(path) Filter(nzchar, strsplit(path, "/", fixed = TRUE)[[1]])
  top <- steps(mount[4])
  own <- steps(path)
  below <- if (identical(own[seq_along(top)], top)) own[seq_along(own) > length(top)]
  unlist(Reduce(file.path, below, mount[5], accumulate = TRUE))
}

room_version_1 <- function(folder) {
  stat <- cgroup_statistics(folder)
  room_under(
    c(cgroup_figure(folder, "memory.limit_in_bytes"), stat["hierarchical_memory_limit"]),
    cgroup_figure(folder, "memory.usage_in_bytes"),
    stat[c("total_active_file", "total_inactive_file")]
  )
}

room_version_2 <- function(folder) {
  room_under(
    c(cgroup_figure(folder, "memory.max"), cgroup_figure(folder, "memory.high")),
    cgroup_figure(folder, "memory.current"),
    cgroup_statistics(folder)[c("active_file", "inactive_file", "slab_reclaimable")]
  )
}

# A group's use includes the cache of files, which the kernel gives up before it kills anything.
room_under <- function(limits, used, cache) {
  min(limits, Inf, na.rm = TRUE) - max(used - sum(cache, na.rm = TRUE), 0, na.rm = TRUE)
}

# NA if the file is absent or says "max".
cgroup_figure <- function(folder, file) suppressWarnings(as.double(system_lines(folder, file)[1]))

cgroup_statistics <- function(folder) {
  lines <- system_lines(folder, "memory.stat")
  stats::setNames(suppressWarnings(as.double(sub(".* ", "", lines))), sub(" .*", "", lines))
}

system_lines <- function(folder, file) {
  path <- file.path(folder, file)
  if (file.access(path, 4) == 0) readLines(path, warn = FALSE) else character()
}
