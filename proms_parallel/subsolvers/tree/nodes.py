"""What is known of the solutions below a cost, and the exact judgement of one node under that.

A node is a list of literals. A SAT solver propagates it, and an LP proposes multipliers for the columns left open.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from numpy.typing import NDArray

from ...core.cuts.rounding import Rounder
from ...model.flat import signed
from ...model.formula import MAX_PLAIN_TOTAL
from ...presolve.matrix import Matrix, matrix_of
from ...prices import LP_ENTRY, ROUND
from ...solvers.native import NativeSolver
from ..highs.base import offer_point
from ..highs.duals import DOUBT, DualBound, Duals
from ..highs.model import BOUND_MARGIN, WHOLE, Point
from ..highs.simplex import Simplex
from ..protocol import Steps
from ..sat.oracle import Oracle
from .tableaus import NodeTableaus

NO_CEILING = MAX_PLAIN_TOTAL + 1  # above every cost


class Node(NamedTuple):
    """One that could not be pruned."""

    value: float  # of its LP
    point: Point
    proof: DualBound

    @property
    def fractions(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.abs(self.point - 0.5) < 0.5 - WHOLE)


class TreeLog:
    """Hears each step of a tree before it takes effect, and may write a proof of it. This one does not."""

    def propagated(self, literals: list[int], holds: bool) -> None:
        """A node is about to be judged, or has failed in propagation."""

    def pruned(self, bound: DualBound) -> None:
        """The latest node, by its LP."""

    def implied(self, bound: DualBound, literals: list[int]) -> list[int]:
        """By reduced costs, in the latest node. Return those that the search may use."""
        return literals

    def fixed(self, literals: list[int]) -> list[int]:
        """For all nodes. Return those that the solver still needs to be told."""
        return literals

    def rounding(self, rounder: Rounder) -> None:
        """It will make the next cuts."""

    def cuts_changing(self, is_dropped: NDArray[np.bool_], added: Matrix) -> None: ...

    def shrinking(self) -> None:
        """The LP is about to lose its fixed columns."""


class Nodes:
    """All that it holds is true of the solutions that are cheaper than `below`, which only falls."""

    def __init__(self, oracle: Oracle[NativeSolver], below: int = NO_CEILING, log: TreeLog | None = None) -> None:
        """It loads the oracle itself."""
        self.oracle, self.goal, self.meter, self.solver = oracle, oracle.goal, oracle.meter, oracle.solver
        self.below, self.log = below, log or TreeLog()
        self._lp: Simplex | NodeTableaus  # for the latest node

    def load(self, earlier: Nodes | None = None) -> Steps[None]:
        """It takes over what `earlier` knows, whose `below` must be no lower."""
        if earlier:
            assert self.below <= earlier.below
            yield from self.load_with(earlier.rows, earlier.names, earlier.cuts)
            self.fix(earlier.root_literals())
        else:
            rows = matrix_of(self.oracle.store)
            yield from self.load_with(rows, np.arange(1, len(rows.costs) + 1))

    def load_with(self, rows: Matrix, names: NDArray[np.intp], cuts: Matrix | None = None) -> Steps[None]:
        """Any rows that hold below its ceiling, over variables that have all the costs."""
        yield from self.oracle.load()
        self.solver.set_costs(self.oracle.weights())
        self.solver.limit_cost(self.below - 1)
        self.set_up(rows, cuts or rows.taking(np.arange(0)), names)

    def set_up(self, rows: Matrix, cuts: Matrix, names: NDArray[np.intp]) -> None:
        self.rows, self.cuts, self.names = rows, cuts, names  # the names are the columns' variables
        self.simplex, self.duals = Simplex(rows, self.meter, self.solver.seed), Duals(rows.stacked(cuts))
        self.simplex.add_rows(cuts)
        self._tableaus = NodeTableaus(self.duals, self.meter)
        self.meter.effort += 20 * ROUND + LP_ENTRY * len(self.duals.matrix.values)

    def hear_cost(self) -> None:
        if self.goal.cost is not None and self.goal.cost < self.below:
            self.below = self.goal.cost
            self.solver.limit_cost(self.below - 1)

    def fix(self, literals: list[int]) -> None:
        """For all nodes."""
        for literal in self.log.fixed(literals):
            self.oracle.encoder.add([literal])
        self.oracle.flush()

    def root_literals(self) -> list[int]:
        self.solver.assume([])
        return list(signed(np.flatnonzero(self.solver.truths()).astype(np.int32)).tolist())

    def shrink(self) -> bool:
        """Right after the root was judged, make the LP anew without its fixed columns. False if it cannot hold."""
        self.log.shrinking()
        is_open, values = self.duals.lower < self.duals.upper, self.duals.lower
        rows, cuts = self.rows.within(is_open, values), self.cuts.within(is_open, values)
        if rows is None or cuts is None:
            return False
        self.set_up(rows.saturated(), cuts.saturated(), self.names[is_open])
        return True

    def rounder(self, point: Point, widest: int) -> Rounder:
        self.log.rounding(rounder := Rounder(*self.duals.matrix.for_core(), vec[float](point), widest))
        return rounder

    def change_cuts(self, is_dropped: NDArray[np.bool_], added: Matrix) -> None:
        self.log.cuts_changing(is_dropped, added)
        self.simplex.drop_added(is_dropped)
        self.simplex.add_rows(added)
        self.cuts, old = self.cuts.taking(np.flatnonzero(~is_dropped)).stacked(added), self.duals
        self.duals = Duals(self.rows.stacked(self.cuts))
        self.duals.lower, self.duals.upper = old.lower, old.upper
        self._tableaus = NodeTableaus(self.duals, self.meter)

    def open_columns(self) -> NDArray[np.intp]:
        """Of the node that was judged last."""
        return np.flatnonzero(self.duals.lower < self.duals.upper)

    def fixings(self, node: Node) -> list[int]:
        """The literals that its reduced costs force."""
        columns = node.proof.fixed_below(self.below)
        literals = np.where(node.proof.reduced[columns] < 0, self.names[columns], -self.names[columns])
        return self.log.implied(node.proof, literals.tolist())

    def judge(self, literals: list[int]) -> Steps[Node | None]:
        """None if no solution below the ceiling has these literals."""
        while self._propagate(literals):
            below, node = self.below, (yield from self._relax())
            if not node:
                assert self.duals.latest
                self.log.pruned(self.duals.latest)
            elif not len(node.fractions):
                self._offer(node.point)
            self.hear_cost()
            if not node or below == self.below:
                return node
        return None

    def probe(self, literals: list[int]) -> Steps[float]:
        """The value of a node's LP, which is infinite only if the node is pruned."""
        if not self._propagate(literals):
            return math.inf
        is_solved = len(self.open_columns()) and (yield from self._lp.solve(self.below)) == "solved"
        if is_solved and (value := self._lp.value) <= self.below - 1:
            return value
        node = yield from self.judge(literals)
        return node.value if node else math.inf

    def _propagate(self, literals: list[int]) -> bool:
        self.hear_cost()
        self.meter.count(ROUND, 1)
        holds = self.solver.assume(literals)
        self.oracle.account_effort()
        self.log.propagated(literals, holds)
        if holds:
            truths, duals = self.solver.truths(), self.duals
            lower, upper = truths[2 * self.names].astype(np.int32), 1 - truths[2 * self.names + 1].astype(np.int32)
            duals.lower, duals.upper = lower, upper
            # The root's cuts come from HiGHS's basis.
            self._lp = self._tableaus if literals and self._tableaus.takes_node() else self.simplex
            if self._lp is self.simplex:
                self.simplex.set_bounds(lower, upper)
        return holds

    def _relax(self) -> Steps[Node | None]:
        simplex, duals, height = self._lp, self.duals, self.simplex.height
        for limit in (self.below, math.inf) if len(self.open_columns()) and height else ():
            status = yield from simplex.solve(limit)
            if status == "infeasible" and duals.refutes(simplex.ray()):
                return None
            if status in ("solved", "too dear"):
                (point, multipliers), value = simplex.solution(), simplex.value
                self.meter.effort += ROUND + LP_ENTRY * len(point)
                proof = duals.bound(multipliers, BOUND_MARGIN * (self.below - min(value, self.below)) + 1 / DOUBT)
                if proof.value < self.below <= value + 1:
                    proof = duals.bound(multipliers, DOUBT * BOUND_MARGIN)
                if proof.value >= self.below:
                    return None
                if status == "solved" and math.isfinite(value):
                    return Node(value, np.nan_to_num(point).clip(duals.lower, duals.upper), proof)
        # Without HiGHS's help, each column takes its cheaper value.
        proof = duals.bound(np.zeros(height))
        point = np.where(duals.matrix.costs < 0, duals.upper, duals.lower).astype(float)
        return Node(proof.value, point, proof) if proof.value < self.below else None

    def _offer(self, point: Point) -> None:
        whole = self.solver.truths()[2::2].copy()
        whole[self.names - 1] = point > 0.5
        offer_point(self.goal, self.oracle.store, whole)
