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
    process: psutil.Process | None = None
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
                _sample(gauge, worker.pid)
        return self.gauges[: len(workers)]


def _sample(gauge: Gauge, pid: int | None) -> None:
    now, earlier = time.monotonic(), gauge.sampled_at
    gauge.sampled_at, gauge.cpu, gauge.memory = now, None, None
    if pid is None:
        return
    with contextlib.suppress(psutil.Error):
        is_new = gauge.process is None or gauge.process.pid != pid
        gauge.process = psutil.Process(pid) if is_new or not gauge.process else gauge.process
        seconds = sum(gauge.process.cpu_times()[:2])
        gauge.cpu = None if is_new else min((seconds - gauge.cpu_seconds) / (now - earlier), 1.0)
        gauge.cpu_seconds, gauge.memory = seconds, gauge.process.memory_info().rss
