"""Runs a search in the coordinator's own process, for a budget, and keeps the run's progress alive meanwhile."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import fitted
from ..model.weights import Cost
from ..subsolvers.clock import Meter
from .incumbent import Incumbent
from .messages import Contribution, add_up

POLL_SECONDS = 0.05


class Driver:
    def __init__(self, incumbent: Incumbent, engine: str, configuration: str | None = None) -> None:
        """With a configuration it counts as the first worker, and has a line in the closing table."""
        self.incumbent, self.progress = incumbent, incumbent.progress
        self.engine, self.configuration = engine, configuration
        self._improvements = self._bounds = 0

    def offer(self, values: NDArray[np.bool_]) -> None:
        best, worker = self.progress.best, 0 if self.configuration else None
        self.incumbent.consider(fitted(values, self.incumbent.formula.variables), self.engine, worker)
        self._improvements += self.progress.best is not best

    def raise_bound(self, bound: Cost) -> None:
        if bound > self.progress.lower_bound and not self.incumbent.has_dropped_bounds:
            self._bounds += 1
            self.progress.raise_bound(bound, self.configuration)

    def run(
        self,
        steps: Iterator[None],
        meter: Meter,
        publish: Callable[[], None] = lambda: None,
        effort: float = math.inf,
        until: float | None = None,
        is_last: bool = False,
    ) -> bool:
        """Say whether the steps have ended. `publish` passes on what they have found: now and then, and at any end.

        `until` is on the clock, and by default the cutoff. A search that `is_last` goes on after the run has stopped.
        """
        progress, limit, conflicts = self.progress, meter.effort + effort, meter.conflicts
        began, searched, stops = time.monotonic(), progress.search_seconds, progress.stops
        # A small formula gets its answer, however short the time.
        until = max(progress.deadline, began + POLL_SECONDS) if until is None else until
        try:
            for _ in steps:
                if (now := time.monotonic()) > progress.ticked_at + POLL_SECONDS:
                    progress.search_seconds = searched + now - began
                    publish()
                    progress.tick()
                    if not is_last and (progress.good_enough or progress.is_optimal):
                        return False
                if (
                    meter.effort > limit
                    or now > until
                    or meter.is_spent()
                    or (progress.stops > stops if is_last else progress.stop_reason)
                ):
                    return False
            return True
        finally:
            progress.search_seconds = searched + (seconds := time.monotonic() - began)
            publish()
            if self.configuration:
                counts = self._improvements, self._bounds, meter.conflicts - conflicts
                progress.contributions = add_up(
                    (*progress.contributions, Contribution(self.configuration, seconds, *counts, "conflicts"))
                )
                self._improvements = self._bounds = 0
