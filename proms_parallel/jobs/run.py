"""One run from input to saved answer. The command and solve() are both thin layers over this."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..backends.machine import free_process_memory
from ..errors import InputError
from ..formats.dimacs import read_formula
from ..formats.solution import read_solution
from ..model.arrays import COMPILED
from ..model.formula import Formula, as_formula
from ..model.result import Result
from ..options import Options, parse_options
from ..portfolio.coordinator import Coordinator
from ..portfolio.messages import Crew, Job
from ..portfolio.progress import Observer, Progress
from ..presolve.features import measure
from ..subsolvers.registry import engine_names
from .keeper import Keeper

GRACE_SECONDS = 0.25

CrewFactory = Callable[[Job, Callable[[], None]], Crew]


class GiveUp(BaseException):
    """Leaves the reading or preparing of a formula, when the run is stopped before its search."""


def checked_options(given: dict[str, Any], as_flags: bool = False) -> Options:
    return parse_options(given, engine_names(), as_flags)


class Run:
    def __init__(self, source: Any, options: Options, observers: Sequence[Observer], began: float) -> None:
        self.source, self.options = source, options
        self.path = os.fsdecode(source) if isinstance(source, str | bytes | os.PathLike) else None
        self.keeper = Keeper(options, self.path)
        self.progress = Progress(options, [*observers, self.keeper], began)
        self.coordinator: Coordinator | None = None  # once the formula is read
        self.may_block = False  # on input or the network; meanwhile a signal handler may raise GiveUp
        self._loading_from: float | None = None

    def execute(self, start_crew: CrewFactory | None) -> Result:
        """`start_crew` serves a run on this machine; a cluster brings its own."""
        progress = self.progress
        if not COMPILED:
            progress.warn("the core is not compiled, so the search is about 100 times slower; use `pip install .`")
        try:
            self._search(start_crew)
        except GiveUp:
            progress.stop("time")
        except KeyboardInterrupt:
            progress.stop("interrupt")
        except MemoryError:
            if not progress.best:
                raise InputError(f"{self.path or 'the formula'}: there is not enough memory") from None
            progress.warn("out of memory; stopping with the best solution so far")
            progress.stop("memory")
        if self.coordinator and not progress.best and progress.features and not progress.features.hard:
            self.coordinator.offer(np.zeros(progress.features.variables, np.bool_), "all-false")
        self.keeper.save_solution(progress, final=True)
        self.keeper.save_report(progress)
        return progress.result()

    def _search(self, start_crew: CrewFactory | None) -> None:
        options, progress = self.options, self.progress
        with contextlib.ExitStack() as stack:
            try:
                self.may_block = True
                start_crew = start_crew or stack.enter_context(_cluster(options.scheduler))
                self._loading_from = time.monotonic()
                formula = self._read_formula()
                values = read_solution(options.init, formula, progress.warn).values if options.init else None
            finally:
                self.may_block = False
            progress.read_seconds, progress.features = time.monotonic() - self._loading_from, measure(formula)
            self.coordinator = Coordinator(formula, progress)
            if values is not None and (broken := self.coordinator.offer(values, "init")):
                progress.warn(f"{options.init}: violates {broken} hard clause(s); the search only starts from it")
            crew = start_crew(Job(formula, options, values), lambda: self._check_in("preparing", 0, 0))
            stack.callback(crew.close)
            self.coordinator.supervise(crew)

    def _read_formula(self) -> Formula:
        input_hash = self.keeper.input_hash
        if self.path is None:
            formula = as_formula(self.source)
            if input_hash:
                input_hash.add_formula(formula)
        else:
            on_read, tap = partial(self._check_in, "reading"), input_hash.update if input_hash else None
            formula, _ = read_formula(
                self.path, self.options.format, self.progress.warn, free_process_memory, on_read, tap
            )
        if input_hash:
            input_hash.finish()
        return formula

    def _check_in(self, stage: str, done: int, total: int) -> None:
        for observer in self.progress.observers:
            observer.loading(self.progress, stage, done, total)
        if self.is_overdue():
            raise GiveUp

    def is_overdue(self) -> bool:
        """Whether to give up before the search. A small file gets an answer however soon the run ends."""
        progress, now = self.progress, time.monotonic()
        if self._loading_from is None:  # still connecting, which has a timeout of its own
            return now > progress.stopped_at
        return now > max(min(progress.deadline, progress.stopped_at), self._loading_from + GRACE_SECONDS)


def _cluster(scheduler: Any) -> contextlib.AbstractContextManager[CrewFactory]:
    from ..backends.cluster import connect

    return connect(scheduler)
