"""HiGHS on the rows that an encoding spells out. Its points are only suggestions, which a SAT solver completes.

A point that breaks a constraint teaches that constraint's row, and HiGHS begins again.
"""

from __future__ import annotations

import time
from itertools import count, pairwise

import numpy as np
from numpy.typing import NDArray

from ...model.formula import FrozenFormula
from ...presolve.features import Features
from ...presolve.gates import Circuit
from ...presolve.matrix import Matrix
from ...presolve.thresholds import Threshold
from ...solvers.native import Native
from ..protocol import Outcome, Steps
from ..sat.oracle import Oracle
from .base import WithHighs
from .program import QUICK_NODES, Point, Program

EAGER_HOPE, EAGER_SECONDS, LATE_HOPE = 5.0, 6.0, 0.17  # `anytime`
CONFLICTS = 1000  # to complete a point
MOST_MISFITS = 5
WIDEST = 600  # inputs of a row, as learning takes their cube


class Recovered(WithHighs):
    unit = "nodes"
    _is_promising = False
    _best: Point | None = None

    @classmethod
    def can_run(cls, features: Features, settings: float) -> bool:
        return features.may_spell_rows

    @staticmethod
    def memory(features: Features) -> int:
        return (60 << 20) + 1000 * features.literals

    def outcome(self, usual: Outcome) -> Outcome:
        eagerness = EAGER_HOPE if self._is_promising else 1.0
        return usual._replace(hope=eagerness if time.process_time() < EAGER_SECONDS else LATE_HOPE)

    def search(self) -> Steps[None]:
        formula = self.context.problem.plain
        assert formula is not None
        if not (rows := (yield from self._recover(formula))):
            return
        self._oracle = Oracle(self.store, self.exchange, Native(self.context.seed), self.meter)
        yield from self._oracle.load()
        self._inputs = np.unique(np.concatenate([row.constraint.inputs for row in rows]))
        self._rows = [(row, self._inputs.searchsorted(row.constraint.inputs)) for row in rows]
        for number in count():
            self._lessons: list[tuple[Threshold, NDArray[np.bool_]]] = []
            program = Program(self._matrix(formula), True, self.context.seed + number, QUICK_NODES)
            program.search(self._complete, self._goes_on, lambda: self._best)
            if not self._lessons:
                return
            for row, points in dict(self._lessons).items():
                row.learn(points)
                yield

    def _recover(self, formula: FrozenFormula) -> Steps[list[Threshold]]:
        literals, widths = formula.select(formula.is_hard())
        flat = literals.tolist()
        clauses = [flat[start:end] for start, end in pairwise([0, *widths.cumsum().tolist()])]
        circuit = Circuit(clauses, int(np.abs(formula.select(~formula.is_hard())[0]).max()))
        if not circuit.is_read or not circuit.gates:
            return []
        self._is_promising = True
        yield
        if circuit.likely_inputs() > circuit.inputs:
            circuit = Circuit(clauses, circuit.likely_inputs())
        rng, rows, misfits = np.random.default_rng(self.context.seed), [], 0
        waiting = sorted(circuit.constraints(), key=lambda one: -len(one.inputs)) if circuit.is_read else []
        while waiting and misfits <= MOST_MISFITS:
            constraint = waiting.pop()
            if len(constraint.inputs) <= WIDEST and (row := Threshold(constraint, rng)).fits:
                rows.append(row)
            else:
                misfits += 1
                waiting += map(circuit.alone, constraint.roots) if len(constraint.roots) > 1 else ()
            yield
        return [] if waiting else rows

    def _matrix(self, formula: FrozenFormula) -> Matrix:
        assert formula.weights is not None
        is_soft, costs = ~formula.is_hard(), np.zeros(formula.variables + 1, np.int64)
        wishes = formula.select(is_soft)[0]
        np.add.at(costs, np.abs(wishes), -np.sign(wishes) * formula.weights[is_soft])
        values, degrees, places = zip(*((*row.row(), own) for row, own in self._rows), strict=True)
        starts, columns = np.cumsum([0, *map(len, places)], dtype=np.int32), np.concatenate(places).astype(np.int32)
        return Matrix(starts, columns, np.concatenate(values), np.array(degrees), costs[self._inputs], 0)

    def _goes_on(self, bound: int, nodes: int) -> bool:
        self.check_in()
        self.meter.conflicts = max(self.meter.conflicts, nodes)
        return not self._lessons

    def _complete(self, point: Point) -> None:
        problem, oracle = self.context.problem, self._oracle
        is_input, values = np.zeros((2, problem.variables), np.bool_)
        is_input[self._inputs - 1], values[self._inputs - 1] = True, point > 0.5
        model, variables = problem.restrict(values), np.flatnonzero(problem.restrict(is_input))
        oracle.solver.prefer(model, oracle.selectors, True)
        oracle.cost = -1
        for _ in oracle.solve(np.where(model[variables], variables, -variables).tolist(), CONFLICTS):
            self.check_in()
        if oracle.cost >= 0:
            self._best = np.rint(point)
        else:
            seen = ((row, point[None, own] > 0.5) for row, own in self._rows)
            self._lessons += [(row, points) for row, points in seen if not row.constraint.holds(points).all()]
