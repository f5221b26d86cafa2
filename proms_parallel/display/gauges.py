"""Each worker's flip rate, CPU use and memory, measured between frames."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from dataclasses import dataclass

import psutil

from ..portfolio.messages import WorkerStatus

SAMPLES_PER_FRAME = 16  # asking the system about 256 processes for every frame would cost too much
WINDOW_SECONDS = 0.9


@dataclass
class Gauge:
    flip_rate: float = 0.0
    cpu: float | None = None  # in cores
    memory: int | None = None  # resident bytes, the shared formula included
    flips: int = 0
    flips_at: float = 0.0
    pid: int | None = None
    cpu_seconds: float = 0.0
    sampled_at: float = 0.0


class Gauges:
    def __init__(self) -> None:
        self.gauges: list[Gauge] = []

    def read(self, workers: Sequence[WorkerStatus], search_seconds: float) -> list[Gauge]:
        self.gauges += [Gauge() for _ in range(len(workers) - len(self.gauges))]
        pairs = list(zip(self.gauges, workers, strict=False))
        for gauge, worker in pairs:
            window = search_seconds - gauge.flips_at
            if window > (WINDOW_SECONDS if gauge.flips_at else 0.0):
                gauge.flip_rate = max(worker.flips - gauge.flips, 0) / window
            if window > WINDOW_SECONDS or window < 0:  # a watched job may have started anew
                gauge.flips, gauge.flips_at = worker.flips, search_seconds
        for gauge, worker in sorted(pairs, key=lambda pair: pair[0].sampled_at)[:SAMPLES_PER_FRAME]:
            if gauge.cpu is None or time.monotonic() - gauge.sampled_at > WINDOW_SECONDS:
                _sample(gauge, worker)
        return self.gauges[: len(workers)]


def _sample(gauge: Gauge, worker: WorkerStatus) -> None:
    now, earlier = time.monotonic(), gauge.sampled_at
    gauge.sampled_at, gauge.cpu, gauge.memory = now, None, None
    if worker.pid is None:
        return
    with contextlib.suppress(psutil.Error):
        processes = [psutil.Process(pid) for pid in (worker.pid, *worker.helpers)]
        seconds = sum(sum(process.cpu_times()[:4]) for process in processes)  # with the helpers that have ended
        gauge.cpu = min((seconds - gauge.cpu_seconds) / (now - earlier), 1.0) if gauge.pid == worker.pid else None
        gauge.pid, gauge.cpu_seconds = worker.pid, seconds
        gauge.memory = sum(process.memory_info().rss for process in processes)
