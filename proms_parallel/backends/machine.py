"""What this process may use of the machine. psutil is imported late, as small runs never ask."""

from __future__ import annotations

import math
import os
import resource
from collections.abc import Iterator
from typing import NamedTuple

CGROUPS = "/sys/fs/cgroup"
MEMBERSHIP = "/proc/self/cgroup"
NO_LIMIT = 1 << 60  # the first version of cgroups says "none" by a huge number
# A cgroup's usage includes the page cache, which gives way. These do not.
KEPT_IN_V1 = ("total_rss", "total_shmem")
KEPT_IN_V2 = (
    "anon",
    "shmem",
    "unevictable",
    "pagetables",
    "sec_pagetables",
    "kernel_stack",
    "slab_unreclaimable",
    "percpu",
    "sock",
    "vmalloc",
)


def allowed_cores() -> tuple[int, str | None]:
    """The cores that affinity and cgroup quota allow, and which of them, if any, cuts the number down."""
    cores, limit = os.cpu_count() or 1, None
    if hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) < cores:
        cores, limit = len(os.sched_getaffinity(0)), "the CPU affinity"
    for folder in _cgroup_folders("cpu"):
        quota = _numbers(f"{folder}/cpu.max") or (
            _numbers(f"{folder}/cpu.cfs_quota_us") + _numbers(f"{folder}/cpu.cfs_period_us")
        )
        if len(quota) == 2 and quota[0] > 0 and math.ceil(quota[0] / quota[1]) < cores:
            cores, limit = math.ceil(quota[0] / quota[1]), "the cgroup's CPU quota"
    return cores, limit


class Room(NamedTuple):
    free: int
    limit: int


def cgroup_room() -> Room | None:
    """In the tightest cgroup; None if none has a limit on memory."""
    rooms = []
    for folder in _cgroup_folders("memory"):
        # Past memory.high the kernel stalls the processes, which is as bad for a cutoff as a kill.
        names = ("memory.max", "memory.high", "memory.limit_in_bytes")
        limits = [limit for name in names for limit in _numbers(f"{folder}/{name}")]
        words = _text(f"{folder}/memory.stat").split()
        stats = dict(zip(words[::2], map(int, words[1::2]), strict=False))
        # In a container the ancestors are out of sight, and the first version gives their lowest limit here.
        limit = min([*limits, stats.get("hierarchical_memory_limit", NO_LIMIT)])
        if limit < NO_LIMIT:
            used = sum(stats.get(kind, 0) for kind in (KEPT_IN_V2 if "anon" in stats else KEPT_IN_V1))
            rooms.append(Room(max(limit - used, 0), limit))
    return min(rooms, default=None)


def free_memory() -> int:
    """The bytes that this process and its children can still take together."""
    import psutil

    free, room = int(psutil.virtual_memory().available), cgroup_room()
    return min(free, room.free) if room else free


def free_process_memory() -> int:
    """The bytes that this process alone can still take, under `ulimit` too."""
    import psutil

    free, mapped = free_memory(), psutil.Process().memory_info().vms
    for kind, used in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data_bytes())):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            free = min(free, limit - used)
    return max(free, 0)


def data_bytes() -> int:
    """What counts against `ulimit -d`; 0 outside Linux."""
    pages = _numbers("/proc/self/statm")
    return pages[5] * resource.getpagesize() if pages else 0


def _cgroup_folders(controller: str) -> Iterator[str]:
    """This process's cgroup and its ancestors, since a limit on any of them binds."""
    for line in _text(MEMBERSHIP).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        root = f"{CGROUPS}/{controller}" if controllers else CGROUPS
        parts = [part for part in path.split("/") if part]
        for depth in range(len(parts) + 1):
            yield "/".join([root, *parts[:depth]])


def _text(path: str) -> str:
    try:
        with open(path, encoding="utf-8", errors="surrogateescape") as file:
            return file.read()
    except OSError:
        return ""


def _numbers(path: str) -> list[int]:
    try:
        return [int(word) for word in _text(path).split()]
    except ValueError:  # "max"
        return []
