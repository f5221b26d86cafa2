"""Implicit hitting sets (MaxHS: Davies and Bacchus), for weights so diverse that cores would split them to dust.

HiGHS gives up the cheapest soft clauses that meet every known core, and a SAT solver finds cores among the rest.
That the set is the cheapest rests on floating point, so the exact tree proves it again before it counts.
"""

from __future__ import annotations

import contextlib

import numpy as np
from numpy.typing import NDArray

from ...exchange.facts import Fact, Rewriting
from ...presolve.features import Features
from ...presolve.matrix import Matrix, matrix_of
from ...solvers.native import Native
from ..protocol import Steps
from ..sat.objective import CORE
from ..sat.oll import minimised
from ..sat.oracle import Oracle
from ..sat.trade import Trade
from ..tree.branching import Branching
from ..tree.nodes import Nodes
from ..tree.walk import OpenLeaf, exhaust
from .base import WithHighs
from .program import FOR_PARTS, Program

TRIAL_CONFLICTS, TRIAL_EFFORT = 100, 0.1
FIRST_EFFORT = 0.2  # before it proves a bound on its way
DIVERSE_FROM = 20  # different weights: `exact`


class Hitting(WithHighs):
    needs_solution = True

    @classmethod
    def can_run(cls, features: Features, settings: float) -> bool:
        """Where the clauses are themselves the cores, as in a covering, `mip` does the same."""
        return features.distinct_weights > max(DIVERSE_FROM, features.soft / 3) and features.covering_share < 0.7

    def search(self) -> Steps[None]:
        whole, exchange = matrix_of(self.store), self.exchange
        matrix = whole.about(whole.costs != 0)
        if not len(matrix.costs):
            return
        oracle = Oracle(self.store, exchange, Native(self.context.seed), self.meter)
        yield from oracle.load()
        wanted = (-np.sign(matrix.costs) * (np.flatnonzero(whole.costs) + 1)).tolist()
        weights = dict(zip(wanted, np.abs(matrix.costs).tolist(), strict=True))
        places, trade = {literal: place for place, literal in enumerate(wanted)}, Trade(exchange, oracle)
        names, read, proved_at = np.flatnonzero(whole.costs) + 1, 0, FIRST_EFFORT
        while True:
            program = Program(matrix, True, self.context.seed, FOR_PARTS)
            is_closed, point = program.search(lambda _: None, lambda _, __: True, lambda: None)
            if not is_closed or point is None:
                return
            bound = matrix.offset + int(matrix.costs @ (point > 0.5))
            is_paid = (point > 0.5) == (matrix.costs > 0)
            kept = sorted((wanted[place] for place in np.flatnonzero(~is_paid)), key=lambda literal: -weights[literal])
            news, read = exchange.facts[read:], len(exchange.facts)
            heard = [[-literal] for literal in trade.fix_by_prices()] + _cores_among(news, trade)
            cores = [core for core in heard if all(literal in weights for literal in core)]
            while (yield from oracle.solve(kept)) is False:
                core = yield from minimised(oracle, oracle.solver.core(), weights, TRIAL_CONFLICTS, TRIAL_EFFORT)
                if not core:
                    return
                cores.append(core)
                kept.remove(min(core, key=weights.__getitem__))
            if exchange.cost is not None and exchange.cost <= bound:
                exchange.report_closed_tree(exchange.cost)
                return (yield from self._prove(matrix, names, exchange.cost))
            if exchange.lower_bound < bound and self.meter.effort > 2 * proved_at:
                yield from self._prove(matrix, names, bound)
                proved_at = self.meter.effort
            if not cores:
                return
            for core in cores:
                columns = np.array([places[literal] for literal in core])
                matrix = matrix.with_clause(columns, np.sign(matrix.costs[columns]))

    def _prove(self, cores: Matrix, names: NDArray[np.intp], bound: int) -> Steps[None]:
        """That no hitting set is cheaper. The cores hold for all solutions up to the best."""
        nodes = Nodes(Oracle(self.store, self.exchange, Native(self.context.seed), self.meter), bound)
        yield from nodes.load_with(cores, names)
        with contextlib.suppress(OpenLeaf):  # HiGHS was wrong
            yield from exhaust(nodes, Branching(int(names[-1])))


def _cores_among(facts: list[Fact], trade: Trade) -> list[list[int]]:
    safe = (fact for fact in facts if isinstance(fact, Rewriting) and trade.is_safe(fact.below))
    return [list(core) for core in {names for fact in safe for kind, _, names, _ in fact.steps if kind == CORE}]
