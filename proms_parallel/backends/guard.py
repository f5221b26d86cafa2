"""Keeps a backend under its cgroup's memory limit. At the limit Kubernetes kills every process, not just a worker."""

from __future__ import annotations

import contextlib
import ctypes
import resource
import time
from collections.abc import Callable, Iterator

from ..processes import Process
from . import machine

LOOK_SECONDS = 0.1
MARGIN = 0.05  # of the limit


@contextlib.contextmanager
def capped_allocations() -> Iterator[None]:
    """Meanwhile an allocation that the cgroup has no room for raises MemoryError. Only for a process of our own."""
    limits = soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if room := machine.cgroup_room():
        cap = machine.data_bytes() + max(room.free - int(MARGIN * room.limit), room.free // 2)
        resource.setrlimit(resource.RLIMIT_DATA, (cap if soft == resource.RLIM_INFINITY else min(cap, soft), hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, limits)


def return_free_memory() -> None:
    """glibc keeps much of what presolve has freed, and every worker would inherit that."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


class MemoryGuard:
    def __init__(self) -> None:
        self._next_look = time.monotonic() + LOOK_SECONDS
        self._last_free: int | None = None

    def find_culprit(self, processes: dict[int, Process], helpers: Callable[[int], tuple[int, ...]]) -> int | None:
        """If the limit is near and coming nearer, the key of the largest process with its helpers."""
        if time.monotonic() < self._next_look:
            return None
        room = machine.cgroup_room()
        self._next_look = time.monotonic() + (LOOK_SECONDS if room else float("inf"))
        if not room:
            return None
        growth, self._last_free = (self._last_free or room.free) - room.free, room.free
        if growth <= 0 or room.free > MARGIN * room.limit + min(growth, MARGIN * room.limit):
            return None
        import psutil

        sizes = {}
        for key, process in processes.items():
            with contextlib.suppress(psutil.Error):
                sizes[key] = sum(psutil.Process(pid).memory_info().rss for pid in (process.pid, *helpers(key)))
        return max(sizes, key=sizes.__getitem__, default=None)
