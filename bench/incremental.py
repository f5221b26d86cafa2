"""Solving again: loops on a small formula beside RC2, and small edits of formulas whose proofs take seconds."""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Iterator
from statistics import median
from typing import Any, TypeVar

import sets
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF
from session import Session
from solvers import Ours, Trial

from proms_parallel import Formula, Solver, solve

T = TypeVar("T")
COLUMNS, ROWS, WIDTH = 80, 40, 4
ASSUMING, BLOCKING, EDITS = 200, 100, 20  # solves
SLOW, CUTOFF = 1.0, 10.0  # seconds

Costs = list[Any]


def incremental(session: Session) -> None:
    """a Solver in a loop, beside RC2 and beside fresh calls"""
    if session.wants("loops"):
        _loops(session)
    if session.wants("edits"):
        _edits(session)


def _timed(work: Callable[..., T], *arguments: object) -> tuple[float, T]:
    began = time.perf_counter()
    outcome = work(*arguments)
    return time.perf_counter() - began, outcome


class _Cover:
    def __init__(self, seed: int) -> None:
        rng, columns = random.Random(seed), range(1, COLUMNS + 1)
        self.hard = [rng.sample(columns, WIDTH) for _ in range(ROWS)]
        self.soft, self.weights = [[-column] for column in columns], [rng.randint(1, 20) for _ in columns]
        self.assumed = [[rng.choice((one, -one)) for one in rng.sample(columns, 3)] for _ in range(ASSUMING)]

    def ours(self) -> Solver:
        return Solver(Formula(hard=self.hard, soft=self.soft, weights=self.weights), jobs=1)

    def rc2(self, units: list[int]) -> Any:
        formula = WCNF()
        formula.extend([*self.hard, *([unit] for unit in units)])
        formula.extend(self.soft, self.weights)
        return RC2(formula)

    def assume(self) -> Costs:
        solver = self.ours()
        return [solver.solve(assumptions=literals).cost for literals in self.assumed]

    def assume_rc2(self) -> Costs:
        """It takes no assumptions, so each call has a solver of its own."""
        return [rc2.compute() and rc2.cost for rc2 in map(self.rc2, self.assumed)]

    def block(self) -> Costs:
        solver, costs = self.ours(), []
        for _ in range(BLOCKING):
            costs.append((result := solver.solve()).cost)
            solver.formula.add_hard([-literal for literal in result.model or ()])
        return costs

    def block_rc2(self) -> Costs:
        rc2, costs = self.rc2([]), []
        for _ in range(BLOCKING):
            rc2.add_clause([-literal for literal in rc2.compute()])
            costs.append(rc2.cost)
        return costs


def _loops(session: Session) -> None:
    covers, rows = [_Cover(seed) for seed in range(session.setting(3, 15))], []
    for name, count, ours, theirs in (
        ("under three assumptions", ASSUMING, _Cover.assume, _Cover.assume_rc2),
        ("with a blocking clause", BLOCKING, _Cover.block, _Cover.block_rc2),
    ):
        times = []
        for cover in covers:
            (own, costs), (other, true_costs) = _timed(ours, cover), _timed(theirs, cover)
            if costs != true_costs:
                raise SystemExit(f"error: the costs {name} differ from RC2's")
            session.record(loop=name, seconds=own, rc2_seconds=other)
            times.append((1000 * own / count, 1000 * other / count, own / other))
        rows.append([name, *map(median, zip(*times, strict=True)), max(ratio for *_, ratio in times)])
    title = f"Milliseconds a solve, as medians over {len(covers)} set covers"
    session.table(title, ["loop", "`Solver`", "RC2", "ratio", "worst ratio"], rows)


def _edit(formula: Formula, rng: random.Random) -> Iterator[None]:
    """In turn: another weight, a new soft clause, a soft clause taken out, and a new hard clause."""
    soft = [index for index in range(len(formula)) if formula.weight(index)]
    variables = range(1, formula.variables + 1)
    while True:
        formula.set_weight(index := rng.choice(soft), 2 * (formula.weight(index) or 1))
        yield
        literals = [rng.choice((one, -one)) for one in rng.sample(variables, 5)]
        formula.add_soft(literals[:2], formula.weight(rng.choice(soft)) or 1)
        yield
        formula.set_weight(rng.choice(soft), 0)
        yield
        formula.add_hard(literals[2:])
        yield


def _edits(session: Session) -> None:
    files = sets.load(session, "structured", session.setting(8, 1))
    runs = session.run([Trial(Ours(), file, CUTOFF / 2) for file in files])
    rows = []
    for file in (file for file, run in zip(files, runs, strict=True) if run.proved and run.command_seconds > SLOW):
        formula, kept, fresh = Formula.read(file.path), 0.0, 0.0
        solver, edits = Solver(formula, jobs=1, time=CUTOFF), _edit(formula, random.Random(1))
        for _ in range(session.setting(4, EDITS)):
            own, again = _timed(solver.solve)
            other, anew = _timed(lambda given: solve(given, jobs=1, time=CUTOFF), formula)
            if any(one.cost is not None and one.cost < two.lower_bound for one, two in ((again, anew), (anew, again))):
                raise SystemExit(f"error: a false bound on {file.name}")
            kept, fresh = kept + own, fresh + other
            next(edits)
        session.record(instance=file.name, seconds=kept, fresh_seconds=fresh)
        rows.append([file.name[:40], kept, fresh, kept / fresh])
    session.table("Seconds of all solves, with an edit after each", ["instance", "`Solver`", "fresh", "ratio"], rows)
