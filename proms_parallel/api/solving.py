"""solve() and Solver: runs for a Python caller."""

from __future__ import annotations

import contextlib
import functools
import inspect
import os
import sys
import threading
import time as clock
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal, Protocol, Self, SupportsFloat, cast

from ..backends.hosted import HostedBackend, HostLost, borrowed_host
from ..display import open_display
from ..errors import OptionError, PromsError, PromsWarning
from ..formats.reading import read_formula
from ..jobs.cache import SolveCache
from ..jobs.run import Run, checked_options
from ..model.formula import FrozenFormula
from ..model.integers import Integer
from ..model.result import Result, Solution
from ..model.weights import Cost
from ..options import Format, checked_value
from ..portfolio.messages import Job
from ..portfolio.progress import Observer, Progress
from .enumerating import NOT_TAKEN, chosen_variables, in_order, require_whole_runs
from .formula import Formula
from .inputs import AnyAssumptions, AnyFormula, AnyStart, as_assumptions, as_source, as_start, is_path

NOT_PLAIN = (
    "on_improve must be a plain function, not async or a generator; from asyncio, use asyncio.to_thread(solve, ...)"
)


class _Flag(Protocol):
    def is_set(self) -> bool: ...


def solve(
    formula: AnyFormula,
    *,
    jobs: int | None = None,
    time: float | str | None = None,
    seed: int | None = None,
    engine: str | Sequence[str] = "auto",
    zeta: float | None = None,
    eta: float | None = None,
    delta: float | None = None,
    target: SupportsFloat | None = None,
    max_flips: int | None = None,
    stall: float | str | None = None,
    confirm: int | None = None,
    init: AnyStart | None = None,
    output: str | os.PathLike[str] | None = None,
    json: str | os.PathLike[str] | None = None,
    display: Literal["auto", "live", "plain", "none"] = "none",
    format: Format = "auto",
    scheduler: Any = None,
    on_improve: Callable[[Solution], object] | None = None,
    stop: _Flag | None = None,
    assumptions: AnyAssumptions | None = None,
    solutions: int = 1,
    maximize: bool = False,
    resume: bool = False,
    exact: bool = False,
    gap: float | str | None = None,
    certificate: str | os.PathLike[str] | None = None,
) -> Result:
    """Search for the cheapest assignment, and return the best one found, verified.

    `formula` is a path, a Formula, a PySAT CNF or WCNF, or a list or array of soft clauses.
    The keywords are the options of `proms-par`, and so `time` is 300 seconds unless `max_flips` is given.

    >>> result = solve(Formula(hard=[[1, 2]], soft=[[-1], [-2]], weights=[3, 5]), time=10)
    >>> result.cost, result.status, result.model
    (3, 'optimum', [1, -2])

    `init` is a file, an earlier Result or Solution, or a model, which may be partial.
    `assumptions` are literals that must hold in this run. Both may be a dict, whose keys are those of Result.value().

    `on_improve` is called with each better Solution, in the caller's thread, and stops the run by
    returning True. Another thread stops it by setting `stop`, a threading.Event. Ctrl-C stops it too.
    Each way returns the best so far.

    >>> solve([[1, 2], [-1], [-2]], on_improve=lambda solution: solution.cost <= 1).cost
    1

    Raises InputError, OptionError or ClusterError. Doubts about the input come as PromsWarning.
    """
    return _solve(formula, locals(), SolveCache())


def observed_solve(formula: FrozenFormula, options: dict[str, Any], observer: Observer) -> Result:
    return _solve(formula, _keywords(options), SolveCache(), observer)


class Solver:
    """Solves a formula again and again, and keeps what it has learned for as long as that is true.

    It takes the keywords of solve(), and so does each call, whose own come first. A Formula may be edited
    between the calls. Anything else is copied into one, which is `solver.formula`.

    >>> formula = Formula(hard=[[1, 2]], soft=[[-1], [-2]], weights=[3, 5])
    >>> with Solver(formula, time=10) as solver:
    ...     first = solver.solve()
    ...     _ = formula.add_hard([-literal for literal in first.model])
    ...     first.cost, solver.solve().cost, solver.solve(assumptions=[1, -2]).failed_assumptions
    (3, 5, [-2])
    """

    __slots__ = ("_busy", "_cache", "_formula", "_options")

    def __init__(self, formula: AnyFormula, **options: Any) -> None:
        self._options = _keywords(options)
        checked = checked_options(options | {"init": None})
        for name in ("init", "assumptions"):  # which would be used up by the first call
            if isinstance(options.get(name), Iterator):
                options[name] = list(options[name])
        if not isinstance(formula, Formula):
            source, form = as_source(formula), cast(Format, checked.format)
            formula = Formula.read(source, form) if isinstance(source, str) else Formula()._hold(source)
        self._formula, self._busy = formula, threading.Lock()
        self._cache: SolveCache | None = SolveCache()

    @property
    def formula(self) -> Formula:
        return self._formula

    def solve(self, **options: Any) -> Result:
        """As solve() does, on the formula as it is now."""
        cache = self._free_cache()
        with self._busy:
            return _solve(self._formula, self._options | _keywords(options), cache)

    def enumerate(
        self, over: Iterable[int | Integer] | None = None, max_cost: SupportsFloat | None = None, **options: Any
    ) -> Iterator[Solution]:
        """The solutions of the formula as it is now, the cheapest first. Each differs from all before it in `over`.

        It ends only when no more are left, up to `max_cost`. If `time`, which counts for all of them together, runs
        out before, it raises TimeoutError.

        >>> solver = Solver(Formula(hard=[[1, 2]], soft=[[-1], [-2]], weights=[3, 5]))
        >>> [(solution.cost, solution.model) for solution in solver.enumerate(max_cost=5)]
        [(3, [1, -2]), (5, [-1, 2])]
        """
        require_whole_runs(_keywords(options))
        formula = self._formula._settled()
        given: dict[str, Any] = self._options | dict.fromkeys(NOT_TAKEN) | options | {"exact": True}
        assumed = () if given.get("assumptions") is None else given["assumptions"]
        given["assumptions"] = as_assumptions(assumed, lambda: formula)
        most = None if max_cost is None else checked_value("target", max_cost, "max_cost")
        seconds, variables = checked_options(given | {"init": None}).cutoff, chosen_variables(formula, over)
        cache = self._free_cache().hand_over()

        def solve_next(formula: FrozenFormula, left: float) -> Result:
            return _solve(formula, given | {"time": left, "init": given.pop("init", None)}, cache, _Ceiling(most))

        def following(clause: list[int]) -> Solution | None:
            is_watched = given.get("on_improve") or (given.get("stop") and given["stop"].is_set())
            return None if is_watched else cache.following(clause, given["assumptions"])

        return in_order(formula, variables, most, seconds, solve_next, following)

    def _free_cache(self) -> SolveCache:
        if self._cache is None:
            raise PromsError("this Solver is closed")
        if self._busy.locked():
            raise PromsError("this Solver is in the middle of a solve; give each thread one of its own")
        return self._cache

    def close(self) -> None:
        """Let go of what it has learned. Between calls it holds only memory, so this may be left out."""
        self._cache = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _keywords(options: dict[str, Any]) -> dict[str, Any]:
    for name in options.keys() - (solve.__kwdefaults__ or {}).keys():
        raise TypeError(f"solve() got an unexpected keyword argument {name!r}")
    return options


def require_plain(on_improve: object) -> None:
    if inspect.iscoroutinefunction(on_improve) or inspect.isasyncgenfunction(on_improve):
        raise OptionError(NOT_PLAIN)
    if on_improve is not None and not callable(on_improve):
        raise OptionError("on_improve must be a function")


def _solve(
    formula: AnyFormula | FrozenFormula, given: dict[str, Any], cache: SolveCache, *observers: Observer
) -> Result:
    init, assumptions, on_improve, stop = map(given.get, ("init", "assumptions", "on_improve", "stop"))
    options = checked_options(
        given | {"init": init if is_path(init) else None, "display": given.get("display", "none")}
    )
    began, source = clock.monotonic(), as_source(formula)

    @functools.cache
    def with_names() -> FrozenFormula:
        """The run reads a file again, and gives its warnings."""
        return read_formula(source, options.format, lambda _: None).formula if isinstance(source, str) else source

    start = None if init is None or is_path(init) else as_start(init, with_names)
    assumed = [] if assumptions is None else as_assumptions(assumptions, with_names)
    require_plain(on_improve)
    if stop is not None and not hasattr(stop, "is_set"):
        raise OptionError("stop must be a threading.Event")
    caller = _Caller(on_improve, stop)
    with contextlib.ExitStack() as stack, contextlib.ExitStack() as hosts:

        def start_backend(job: Job, tick: Callable[[], None], may_retry: bool = True) -> HostedBackend:
            asked = clock.monotonic()
            hosts.close()  # of an earlier level
            host = hosts.enter_context(borrowed_host())
            run.progress.postpone(clock.monotonic() - asked)  # starting a host is not held against the cutoff
            try:
                return HostedBackend(host, job, tick)
            except HostLost:  # a kept one may have frozen just now
                if not may_retry:
                    raise
                return start_backend(job, tick, False)

        stack.callback(caller.raise_warnings)
        name = source if isinstance(source, str) else "formula"
        screen = stack.enter_context(open_display(options.display, name, in_command=False))
        run = Run(source, options, [screen, caller, *observers], began, start, assumed, cache)
        result = run.execute(start_backend if options.scheduler is None else None)
        screen.finish(run.progress)
        screen.certified(run.progress, run.certify())
    return result


class _Ceiling(Observer):
    def __init__(self, most: Cost | None) -> None:
        self.most = most

    def tick(self, run: Progress) -> None:
        if self.most is not None and run.lower_bound > self.most:
            run.stop("stopped")


class _Caller(Observer):
    def __init__(self, on_improve: Callable[[Solution], object] | None, stop: _Flag | None) -> None:
        self.on_improve, self.stop = on_improve, stop
        self.warnings: list[str] = []
        self.searching = False

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def raise_warnings(self) -> None:
        frame, level = sys._getframe(), 1
        while self.warnings and frame.f_back and frame.f_code is not _solve.__code__:
            frame, level = frame.f_back, level + 1
        while self.warnings:
            warnings.warn(self.warnings.pop(0), PromsWarning, stacklevel=level + 2)

    def improved(self, run: Progress, solution: Solution) -> None:
        answer = self.on_improve(solution) if self.on_improve else None
        if inspect.iscoroutine(answer) or inspect.isgenerator(answer):
            answer.close()
            raise OptionError(NOT_PLAIN)
        if answer:
            run.stop("callback")

    def loading(self, run: Progress, stage: str, done: int, total: int) -> None:
        self._heed_stop(run)

    def certifying(self, run: Progress, proved: object) -> None:
        self._heed_stop(run)

    def tick(self, run: Progress) -> None:
        # Later warnings wait for the end, since a filter may turn one into an exception.
        if not self.searching:
            self.searching = True
            self.raise_warnings()
        self._heed_stop(run)

    def _heed_stop(self, run: Progress) -> None:
        if self.stop is not None and self.stop.is_set():
            run.stop("stopped")
