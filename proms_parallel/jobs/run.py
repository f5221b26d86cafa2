"""One run from input to saved answer. The command and solve() are both thin layers over this."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from .. import parameters
from ..backends.guard import capped_allocations
from ..backends.local import presolved
from ..backends.machine import free_process_memory
from ..certificates.files import Proved
from ..errors import InputError, OptionError, PromsError
from ..formats.reading import read_formula
from ..formats.report import InputHash
from ..formats.solution import SolutionFile
from ..model.arrays import COMPILED, UNEDITED_NOTE
from ..model.editing import assuming, without_needless
from ..model.formula import FrozenFormula
from ..model.quadratic import maximizing
from ..model.result import Result
from ..model.weights import as_cost
from ..options import Options, parse_options
from ..portfolio.catalogue import COLUMNS
from ..portfolio.coordinator import PLANNED_STOPS, Coordinator, ending_seconds
from ..portfolio.incumbent import Incumbent
from ..portfolio.lineup import ENGINE_NAMES, TAKE_ROWS
from ..portfolio.messages import Backend, Job
from ..portfolio.progress import Observer, Progress
from ..presolve.encoding import Encoding
from ..presolve.levels import has_levels
from ..subsolvers.sat.early import early_solution
from .certifying import certify, prepare_folder
from .levels import LevelSearch
from .outputs import OutputFiles
from .start import choose_start, take_start

if TYPE_CHECKING:
    from .cache import SolveCache

GRACE_SECONDS = 0.25

T = TypeVar("T")
BackendFactory = Callable[[Job, Callable[[], None]], Backend]


class GiveUp(BaseException):
    """Leaves the reading or preparing of a formula, when the run is stopped before its search."""


def checked_options(given: dict[str, Any], as_flags: bool = False) -> Options:
    options = parse_options(given, ENGINE_NAMES, as_flags)
    if (name := dict(options.set).get("without")) and not any(name in (one, one.partition("/")[0]) for one in COLUMNS):
        raise OptionError(f"--set without={name}: there is no such subsolver; `info` lists those of a formula")
    return options


class Preparations:
    """What the runs of one file have in common is made once. Each run is still charged the time that it took."""

    def __init__(self) -> None:
        self._made: dict[object, tuple[Any, float]] = {}

    def once(self, key: object, make: Callable[[], T], progress: Progress) -> T:
        if key in self._made:
            progress.postpone(-self._made[key][1])
        else:
            began = time.monotonic()
            self._made[key] = make(), time.monotonic() - began
        return cast(T, self._made[key][0])


class Run:
    def __init__(
        self,
        source: str | FrozenFormula,
        options: Options,
        observers: Sequence[Observer],
        began: float,
        start: SolutionFile | None = None,
        assumptions: Sequence[int] = (),
        cache: SolveCache | None = None,
        prepared: Preparations | None = None,
    ) -> None:
        """`start` is a model of any length, in place of an --init file. The run uses and adds to `cache`."""
        self.cache, self.prepared = cache, prepared
        self.source, self.options, self.start, self.assumptions = source, options, start, assumptions
        self.path = source if isinstance(source, str) else None
        self.outputs = OutputFiles(options, self.path)
        if options.certificate:
            prepare_folder(options, self.path)
        self.progress = Progress(options, [*observers, self.outputs], began)
        self.incumbent: Incumbent | None = None  # once the formula is read
        self.may_give_up = False  # at any point, as by a signal handler: while it waits, reads or prepares
        self.owns_process = False  # and so may set its limits
        self.heard_signals: list[int] = []  # those that stop it, and that it did not inherit as ignored
        self._waited: float | None = None  # seconds, before it began to read

    def execute(self, start_backend: BackendFactory | None) -> Result:
        """`start_backend` serves a run on this machine; a cluster brings its own."""
        progress = self.progress
        parameters.use(self.options.set)
        if not COMPILED:
            progress.warn("the core is not compiled, so the search is about 100 times slower; use `pip install .`")
        elif os.path.exists(UNEDITED_NOTE):
            progress.warn(f"the core was built with its range checks, so it is about half as fast; see {UNEDITED_NOTE}")
        try:
            self._search(start_backend)
            if self.cache and self.incumbent and progress.unsatisfiable:
                progress.failed_assumptions = list(dict.fromkeys(self.assumptions))  # in case of Ctrl-C
                progress.failed_assumptions = self.cache.blame(self.incumbent, self.assumptions)
        except GiveUp:
            progress.stop("time")
        except KeyboardInterrupt:
            progress.stop("interrupt")
        except MemoryError:
            if not progress.best:
                self.outputs.abandon(progress)
                raise InputError(f"{self.path or 'the formula'}: there is not enough memory") from None
            progress.warn("out of memory; stopping with the best solution so far")
            progress.stop("memory")
        except Exception:
            self.outputs.abandon(progress)
            raise
        if self.incumbent and progress.status == "unknown" and progress.nearest_miss is None:
            self.incumbent.consider(np.zeros(self.incumbent.formula.variables, np.bool_), "all-false")
        if self.cache and self.incumbent:
            self.cache.remember(progress, self.assumptions)
        self.outputs.finish(progress)
        return progress.result()

    def certify(self) -> Proved | None:
        """Once the answer is out, write the certificate, if one is asked for."""
        if not (folder := self.options.certificate):
            return None
        try:
            return certify(self.progress)
        except (OSError, MemoryError) as error:
            self.outputs.failures[folder] = why = getattr(error, "strerror", "there is not enough memory")
            if not self.owns_process:
                self.progress.warn(f"cannot write {folder}: {why}")
            return None

    def require_success(self) -> None:
        """After the run, raise what a command must not pass over."""
        if self.outputs.failures:
            raise PromsError("; ".join(f"cannot write {name}: {why}" for name, why in self.outputs.failures.items()))
        if self.progress.stop_reason in ("workers_failed", "cluster_lost") and self.progress.status == "unknown":
            raise PromsError("the workers were lost before they found a solution")

    def _search(self, start_backend: BackendFactory | None) -> None:
        options, progress = self.options, self.progress
        with contextlib.ExitStack() as stack, contextlib.ExitStack() as loading:
            with self._interruptible():
                start_backend = start_backend or stack.enter_context(_cluster(options.scheduler))
                self._waited = waited = time.monotonic() - progress.began
                if self.owns_process:
                    loading.enter_context(capped_allocations())
                formula, self.outputs.input_hash = self._once(self._read_formula, "formula")
                earlier = self.outputs.look_back(progress, formula)
                start = choose_start(progress, formula, earlier, self.start)
            progress.read_seconds = time.monotonic() - progress.began - waited
            progress.meaning, progress.formula = formula.meaning, formula
            progress.raise_bound(as_cost(formula.least_units, formula.places))
            self.incumbent = Incumbent(formula, progress)
            preparing = partial(self._check_in, "preparing", 0, 0)
            values = take_start(start, self.incumbent) if start else None
            if self.cache:
                recalled = self.cache.recall(self.incumbent, self.assumptions)
                if self.cache.settle(self.incumbent, self.assumptions):
                    return
                values = progress.best.values if progress.best else recalled if values is None else values
            if formula.needless and options.solutions == 1:
                if values is not None and any(values[abs(one) - 1] == (one > 0) for one in formula.needless):
                    values = None
                formula = without_needless(formula)
            elif has_levels(formula, options):
                loading.close()
                self._search_levels(self.incumbent, start_backend)
                return
            with self._interruptible():
                form = TAKE_ROWS.issuperset(options.engine), options.solutions == 1
                encoding = self._once(partial(Encoding, formula, preparing, form[0]), "encoding", form)
                wants_early = values is None and options.engine == ("auto",)
                early = early_solution(encoding.plain, preparing) if wants_early else None
            coordinator = Coordinator(encoding, self.incumbent)
            if early is not None:
                self.incumbent.consider(values := encoding.restrict(early), "early")
                progress.tick()
                if reason := progress.good_enough:
                    progress.stop(reason)
                    return
            job = coordinator.job(values, preparing)
            loading.close()
            with contextlib.nullcontext() if options.scheduler else self._interruptible():  # it forks only later
                if self.prepared and options.scheduler is None:
                    key = form, options.simplifies, options.splits
                    job = job._replace(problem=self._once(partial(presolved, job, preparing), "problem", key))
                backend = start_backend(job, preparing)
            stack.callback(backend.close)
            coordinator.supervise(backend)
            if encoding.is_rounded and progress.best and not progress.is_optimal:
                progress.note("the weights need over 63 bits, so the search rounded them; the cost and bound are exact")

    def _search_levels(self, incumbent: Incumbent, start_backend: BackendFactory) -> None:
        progress = self.progress

        def run_level(
            formula: FrozenFormula, options: Options, relay: Observer, start: SolutionFile | None
        ) -> Progress:
            (run := Run(formula, options, [relay], time.monotonic(), start)).execute(start_backend)
            relay.tick(run.progress)
            return run.progress

        with self._interruptible():
            search = LevelSearch(incumbent, run_level, partial(self._check_in, "preparing", 0, 0))
        reason = search.run()
        if self.options.solutions > 1 and progress.best and not progress.stop_reason and reason in PLANNED_STOPS:
            Coordinator(Encoding(incumbent.formula), incumbent).close_search()
        progress.stop(reason)

    @contextlib.contextmanager
    def _interruptible(self) -> Iterator[None]:
        self.may_give_up = True
        try:
            yield
        finally:
            self.may_give_up = False

    def _once(self, make: Callable[[], T], *key: object) -> T:
        key += self.options.format, self.options.maximize, self.options.set * (key[0] == "problem")
        return self.prepared.once(key, make, self.progress) if self.prepared else make()

    def _read_formula(self) -> tuple[FrozenFormula, InputHash | None]:
        input_hash = self.outputs.input_hash
        if isinstance(self.source, FrozenFormula):
            formula = self.source
            if input_hash:
                input_hash.add_formula(formula)
        else:
            on_read, tap = partial(self._check_in, "reading"), input_hash.update if input_hash else None
            warn, form, maximize = self.progress.warn, self.options.format, self.options.maximize
            formula = read_formula(self.source, form, warn, free_process_memory, on_read, tap, False, maximize).formula
        if input_hash:
            input_hash.finish()
        formula = maximizing(formula) if self.options.maximize else formula
        if self.cache:
            self.cache.follow(formula)
        return assuming(formula, self.assumptions), input_hash

    def _check_in(self, stage: str, done: int, total: int) -> None:
        for observer in self.progress.observers:
            observer.loading(self.progress, stage, done, total)
        if self.is_overdue():
            raise GiveUp

    def is_overdue(self) -> bool:
        """Whether to give up before the search. A small file gets an answer however soon the run ends."""
        progress, now = self.progress, time.monotonic()
        if self._waited is None:  # still connecting, which has a timeout of its own
            return now > progress.stopped_at
        deadline = progress.deadline - (0.0 if progress.formula is None else ending_seconds(progress.formula))
        return now > max(min(deadline, progress.stopped_at), progress.began + self._waited + GRACE_SECONDS)


def _cluster(scheduler: Any) -> contextlib.AbstractContextManager[BackendFactory]:
    from ..backends.cluster import connect

    return connect(scheduler)
