"""A Dask cluster on loopback against a local run, and the traffic that its scheduler carries."""

from __future__ import annotations

import logging
import subprocess
import sys
import time
from typing import Any

import instances
import psutil
from overhead import flips
from session import Session
from solvers import COMMAND

# So many calls that Dask's own upkeep no longer counts.
BURST = """
import sys, distributed
from proms_parallel.cluster import node
client = distributed.Client(sys.argv[1])
addresses = list(client.nthreads())
for turn in range(20_000):
    client.run(node.exchange, "no such run", None, workers=[addresses[turn % 2]])
"""


def cluster(session: Session) -> None:
    """two one-core Dask nodes against -j 2, and the load on the scheduler"""
    import distributed

    seconds, path = session.setting(5, 20), instances.uniform(session, 3, 2000, 10).path
    local, local_seconds = flips(session, path, seconds, ["-j2"])
    options: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as nodes:
        scheduler = f"--scheduler={nodes.scheduler_address}"
        remote, remote_seconds = flips(session, path, seconds, [scheduler, "-j1"])
        rows = [
            ("flips of two nodes over a local `-j 2`", remote / local),
            ("the same for each second of search", remote / remote_seconds / (local / local_seconds)),
            ("seconds of the cutoff that pass before the search", seconds - remote_seconds),
        ]
        calls = _count_calls(nodes.scheduler)
        for jobs in (1, 16):
            command = [COMMAND, str(path), scheduler, f"-j{jobs}", f"-t{seconds / 2 + 4}", "--display=none"]
            with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
                time.sleep(3)
                rate, traffic, _ = _load(calls, seconds / 2)
            rows += [
                (f"calls a second to each node, `-j {jobs}`", rate / 2),
                (f"kB through the scheduler for a call, in and out, `-j {jobs}`", traffic / rate / 1000),
            ]
        with subprocess.Popen([sys.executable, "-P", "-c", BURST, nodes.scheduler_address]) as burst:
            time.sleep(2)
            rate, _, cpu = _load(calls, 2)
            burst.kill()
        rows.append(("ms of the scheduler's CPU for a call, in a burst", 1000 * cpu / rate))
    for name, value in rows:
        session.record(measure=name, value=value)
    session.table(f"3-CNF with n = 2,000 and ratio 10, for {seconds} s", ["measure", "value"], rows)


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
