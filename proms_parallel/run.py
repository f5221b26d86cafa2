"""One run from input to saved answer. The command and solve() are both thin layers over this."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .errors import InputError
from .features import measure
from .formats.dimacs import read_formula
from .formats.report import InputHash, report_text
from .formats.solution import read_solution
from .formula import Formula, as_formula
from .keeper import Keeper
from .options import Options
from .portfolio.coordinator import Coordinator, Observer
from .portfolio.crew import Job
from .portfolio.messages import Crew
from .problem import COMPILED
from .result import Result

GRACE_SECONDS = 0.25

CrewFactory = Callable[[Job, Callable[[], None]], Crew]


class GiveUp(BaseException):
    """Leaves the reading or preparing of a formula, when the run is stopped before its search."""


class Run:
    def __init__(self, source: Any, options: Options, observers: Sequence[Observer], began: float) -> None:
        self.source, self.options = source, options
        self.path = os.fsdecode(source) if isinstance(source, str | bytes | os.PathLike) else None
        self.input_hash = InputHash() if options.json else None
        self.keeper = Keeper(options, self.path)
        self.coordinator = Coordinator(options, [*observers, self.keeper], began)
        self.may_block = False  # on input or the network; meanwhile a signal handler may raise GiveUp
        self._loading_from: float | None = None

    def execute(self, start_crew: CrewFactory | None) -> Result:
        """`start_crew` serves a run on this machine; a cluster brings its own."""
        coordinator = self.coordinator
        if not COMPILED:
            coordinator.warn("the core is not compiled, so the search is about 100 times slower; use `pip install .`")
        try:
            with contextlib.ExitStack() as stack:
                try:
                    self.may_block = True
                    if start_crew is None:
                        start_crew = stack.enter_context(_cluster(self.options.scheduler))
                    job = self._load()
                finally:
                    self.may_block = False
                crew = start_crew(job, lambda: self._check_in("preparing", 0, 0))
                stack.callback(crew.close)
                coordinator.supervise(crew)
        except GiveUp:
            coordinator.stop("time")
        except KeyboardInterrupt:
            coordinator.stop("interrupt")
        except MemoryError:
            if not coordinator.best:
                raise InputError(f"{self.path or 'the formula'}: there is not enough memory") from None
            coordinator.warn("out of memory; stopping with the best solution so far")
            coordinator.stop("memory")
        if not coordinator.best and coordinator.features and not coordinator.features.hard:
            coordinator.offer(np.zeros(coordinator.formula.variables, np.bool_), "all-false")
        result = coordinator.result()
        self.keeper.save_solution(coordinator, final=True)
        if self.keeper.report and self.input_hash:
            text = report_text(result, self.options, self.path, self.input_hash.value, coordinator.features)
            self.keeper.write(coordinator, self.keeper.report, text)
        return result

    def _load(self) -> Job:
        coordinator, options = self.coordinator, self.options
        self._loading_from = time.monotonic()
        formula = self._read_formula()
        values = read_solution(options.init, formula, coordinator.warn).values if options.init else None
        self.may_block = False
        coordinator.read_seconds = time.monotonic() - self._loading_from
        coordinator.formula, coordinator.features = formula, measure(formula)
        if values is not None and (broken := coordinator.offer(values, "init")):
            coordinator.warn(f"{options.init}: violates {broken} hard clause(s); the search only starts from it")
        return Job(formula, coordinator.features, options, values)

    def _read_formula(self) -> Formula:
        if self.path is None:
            formula = as_formula(self.source)
            if self.input_hash:
                self.input_hash.add_formula(formula)
        else:
            progress, tap = partial(self._check_in, "reading"), self.input_hash.update if self.input_hash else None
            formula = read_formula(self.path, self.options.format, self.coordinator.warn, progress, tap).formula
        if self.input_hash:
            self.input_hash.finish()
        return formula

    def _check_in(self, stage: str, done: int, total: int) -> None:
        coordinator = self.coordinator
        for observer in coordinator.observers:
            observer.loading(coordinator, stage, done, total)
        if self.is_overdue():
            raise GiveUp

    def is_overdue(self) -> bool:
        """Whether to give up before the search. A small file gets an answer however soon the run ends."""
        coordinator, now = self.coordinator, time.monotonic()
        if self._loading_from is None:  # still connecting, which has a timeout of its own
            return now > coordinator.stopped_at
        return now > max(min(coordinator.deadline, coordinator.stopped_at), self._loading_from + GRACE_SECONDS)


def _cluster(scheduler: Any) -> contextlib.AbstractContextManager[CrewFactory]:
    from .cluster import connect

    return connect(scheduler)
