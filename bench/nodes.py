"""A Dask cluster on loopback against a local run, and the traffic that its scheduler carries."""

from __future__ import annotations

import logging
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import instances
import numpy as np
import psutil
from overhead import flips
from session import Session
from solvers import COMMAND

QUIET_DASK = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}
# So many calls that Dask's own upkeep no longer counts.
BURST = """
import sys, distributed
from proms_parallel.backends.cluster.client import poll_node
client = distributed.Client(sys.argv[1])
addresses = list(client.nthreads())
for turn in range(20_000):
    client.sync(poll_node, client, addresses[turn % 2], "no such run", None)
"""


def cluster(session: Session) -> None:
    """two one-core Dask nodes against -j 2, and the load on the scheduler"""
    import dask.config

    seconds, rounds = session.setting((5, 1), (20, 3))
    path = instances.uniform(session, 3, 2000, 10).path
    local, usual, quiet = np.zeros((3, 2))
    for _ in session.progress(range(rounds)):  # in turns, so that a change in the machine's speed meets all
        local += flips(session, path, seconds, ["-j2"])
        for total, settings in ((usual, {}), (quiet, QUIET_DASK)):
            with dask.config.set(settings), _two_nodes() as nodes:
                total += flips(session, path, seconds, [f"--scheduler={nodes.scheduler_address}", "-j1"])
    rows = [
        ("flips of two nodes over a local `-j 2`", usual[0] / local[0]),
        ("the same for each second of search", usual[0] / usual[1] / (local[0] / local[1])),
        ("flips over a local `-j 2`, with a quiet Dask", quiet[0] / local[0]),
        ("the same for each second of search, with a quiet Dask", quiet[0] / quiet[1] / (local[0] / local[1])),
        ("seconds of the cutoff that pass before the search", seconds - usual[1] / rounds),
        *_scheduler_load(path),
    ]
    for name, value in rows:
        session.record(measure=name, value=value)
    session.table(f"3-CNF with n = 2,000 and ratio 10, {rounds} times for {seconds} s", ["measure", "value"], rows)


def _two_nodes() -> Any:
    import distributed

    silent: dict[str, Any] = {"dashboard_address": None, "silence_logs": logging.CRITICAL}
    return distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **silent)


def _scheduler_load(path: Path) -> Iterator[tuple[str, float]]:
    with _two_nodes() as nodes:
        calls, address = _count_calls(nodes.scheduler), nodes.scheduler_address
        for jobs in (1, 16):
            command = [COMMAND, str(path), f"--scheduler={address}", f"-j{jobs}", "-t9"]
            with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
                time.sleep(3)
                rate, traffic, _ = _load(calls, 5)
            yield f"calls a second to each node, `-j {jobs}`", rate / 2
            yield f"kB through the scheduler for a call, in and out, `-j {jobs}`", traffic / rate / 1000
        with subprocess.Popen([sys.executable, "-P", "-c", BURST, address]) as burst:
            time.sleep(2)
            rate, _, cpu = _load(calls, 2)
            burst.kill()
        yield "ms of the scheduler's CPU for a call, in a burst", 1000 * cpu / rate


def _count_calls(scheduler: Any) -> list[int]:
    """A counter of the calls that the scheduler passes on. It runs in this process."""
    calls, broadcast = [0], scheduler.handlers["broadcast"]

    async def counted(**message: Any) -> Any:
        calls[0] += 1
        return await broadcast(**message)

    scheduler.handlers["broadcast"] = counted
    return calls


def _load(calls: list[int], seconds: float) -> list[float]:
    """Calls, bytes on loopback and CPU seconds, each for a second. Dask's own heartbeats are in these."""

    def read() -> tuple[float, float, float]:
        return calls[0], psutil.net_io_counters(pernic=True)["lo"].bytes_sent, time.process_time()

    before = read()
    time.sleep(seconds)
    return [(now - then) / seconds for now, then in zip(read(), before, strict=True)]
