"""One run from input to saved answer. The command and solve() are both thin layers over this."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .errors import InputError, OptionError
from .features import measure
from .formats.dimacs import read_formula
from .formats.files import OutputFile, same_file
from .formats.report import formula_digest, report_text
from .formats.solution import read_solution, solution_text
from .formula import as_formula
from .options import Options
from .portfolio.coordinator import Coordinator, Observer
from .portfolio.crew import Job
from .portfolio.messages import Crew
from .problem import COMPILED
from .result import Result

SAVE_SECONDS = 0.5
GRACE_SECONDS = 0.25

CrewFactory = Callable[[Job, Callable[[], None]], Crew]


class GiveUp(BaseException):
    """Leaves the reading or preparing of a formula, when the run is stopped before its search."""


class Run:
    def __init__(self, source: Any, options: Options, observers: Sequence[Observer], began: float) -> None:
        self.source, self.options = source, options
        self.path = os.fsdecode(source) if isinstance(source, str | bytes | os.PathLike) else None
        self.sha256: str | None = None
        self.keeper = _Keeper(options, self.path)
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
        if self.keeper.report:
            digest = self.sha256 if self.path else formula_digest(coordinator.formula)
            text = report_text(result, self.options, self.path, digest, coordinator.features)
            self.keeper.write(coordinator, self.keeper.report, text)
        return result

    def _load(self) -> Job:
        coordinator, options = self.coordinator, self.options
        self._loading_from = time.monotonic()
        if self.path is None:
            formula = as_formula(self.source)
        else:
            formula, self.sha256, _ = read_formula(
                self.path, options.format, coordinator.warn, lambda *done: self._check_in("reading", *done)
            )
        values = read_solution(options.init, formula, coordinator.warn).values if options.init else None
        self.may_block = False
        coordinator.read_seconds = time.monotonic() - self._loading_from
        coordinator.formula, coordinator.features = formula, measure(formula)
        if values is not None and (broken := coordinator.offer(values, "init")):
            coordinator.warn(f"{options.init}: violates {broken} hard clause(s); the search only starts from it")
        return Job(formula, coordinator.features, options, values)

    def _check_in(self, stage: str, done: int, total: int) -> None:
        coordinator = self.coordinator
        for observer in coordinator.observers:
            observer.loading(coordinator, stage, done, total)
        if self.is_overdue():
            raise GiveUp

    def is_overdue(self) -> bool:
        """Whether to give up before the search. A small file gets an answer however soon the run ends."""
        coordinator = self.coordinator
        cutoff = (
            math.inf if self._loading_from is None else max(coordinator.deadline, self._loading_from + GRACE_SECONDS)
        )
        return time.monotonic() > min(cutoff, coordinator.stopped_at + GRACE_SECONDS)


def _cluster(scheduler: Any) -> contextlib.AbstractContextManager[CrewFactory]:
    from .cluster import connect

    return connect(scheduler)


class _Keeper(Observer):
    """Keeps the output files."""

    def __init__(self, options: Options, formula_path: str | None) -> None:
        if formula_path == "-" and options.init == "-":
            raise OptionError("the formula and the starting solution cannot both come from standard input")
        for output, other, what in (
            (options.output, formula_path, "the formula"),
            (options.json, formula_path, "the formula"),
            (options.json, options.output, "the solution file"),
        ):
            if output and other and same_file(other, output) and not output.startswith("/dev/"):
                raise OptionError(f"writing {output} would overwrite {what}")
        self.solution = OutputFile(options.output) if options.output else None
        self.report = OutputFile(options.json) if options.json else None
        self.failures: dict[str, str] = {}  # files whose latest write failed, and why
        self._saved: object = None
        self._saved_at = -math.inf

    def tick(self, run: Coordinator) -> None:
        if run.best is not self._saved and time.monotonic() - self._saved_at > SAVE_SECONDS:
            self.save_solution(run, final=False)

    def loading(self, run: Coordinator, stage: str, done: int, total: int) -> None:
        self.tick(run)

    def save_solution(self, run: Coordinator, final: bool) -> None:
        file, best = self.solution, run.best
        if not file or (file.is_stream and not final):
            return
        if run.status == "unknown" and not file.is_stream and os.path.exists(file.path) and os.path.getsize(file.path):
            run.warn(f"there is no solution, so {file.name} is left as it was")
            return
        text = solution_text(run.status, best.cost if best else None, best.values if best else None)
        self._saved, self._saved_at = best if self.write(run, file, text) else None, time.monotonic()

    def write(self, run: Coordinator, file: OutputFile, text: bytes) -> bool:
        try:
            file.write(text)
        except OSError as error:
            if file.name not in self.failures:
                run.warn(f"cannot write {file.name}: {error.strerror}")
            self.failures[file.name] = str(error.strerror)
            return False
        self.failures.pop(file.name, None)
        return True
