"""Implicit hitting sets (MaxHS: Davies and Bacchus), for weights so diverse that cores would split them to dust.

HiGHS gives up the cheapest soft clauses that meet every known core, and a SAT solver finds cores among the rest.
"""

from __future__ import annotations

import numpy as np

from ...presolve.matrix import matrix_of
from ..facts import Fact, Rewriting
from ..protocol import Steps
from ..sat.objective import CORE
from ..sat.oll import minimised
from ..sat.oracle import Oracle
from ..sat.solvers import Native
from ..sat.trade import Trade
from .base import ProvesWithHighs
from .program import FOR_PARTS, Point, Program, is_trusted

TRIAL_CONFLICTS, TRIAL_EFFORT = 100, 0.1


class Hitting(ProvesWithHighs):
    def search(self) -> Steps[None]:
        whole, exchange = matrix_of(self.store), self.exchange
        matrix = whole.about(whole.costs != 0)
        if self.context.options.exact or not is_trusted(matrix) or not len(matrix.costs):
            return
        oracle = Oracle(self.store, exchange, Native(self.context.seed), self.meter)
        yield from oracle.load()
        wanted = (-np.sign(matrix.costs) * (np.flatnonzero(whole.costs) + 1)).tolist()
        weights = dict(zip(wanted, np.abs(matrix.costs).tolist(), strict=True))
        places, trade = {literal: place for place, literal in enumerate(wanted)}, Trade(exchange, oracle)
        read = 0
        while True:
            points: list[Point] = []
            program = Program(matrix, True, self.context.seed, FOR_PARTS)
            bound = program.search(lambda point: points.append(point > 0.5), lambda _, __: True, lambda: None)  # noqa: B023
            if bound is None or not points:
                return
            self.bound = bound
            exchange.raise_bound(bound, is_exact=False)
            is_paid = points[-1] == (matrix.costs > 0)
            kept = sorted((wanted[place] for place in np.flatnonzero(~is_paid)), key=lambda literal: -weights[literal])
            news, read = exchange.log.facts[read:], len(exchange.log.facts)
            heard = [[-literal] for literal in trade.fix_by_prices()] + _cores_among(news, trade)
            cores = [core for core in heard if all(literal in weights for literal in core)]
            while (yield from oracle.solve(kept)) is False:
                core = yield from minimised(oracle, oracle.solver.core(), weights, TRIAL_CONFLICTS, TRIAL_EFFORT)
                if not core:
                    return
                cores.append(core)
                kept.remove(min(core, key=weights.__getitem__))
            if not cores:
                return
            for core in cores:
                columns = np.array([places[literal] for literal in core])
                matrix = matrix.with_clause(columns, np.sign(matrix.costs[columns]))


def _cores_among(facts: list[Fact], trade: Trade) -> list[list[int]]:
    safe = (fact for fact in facts if isinstance(fact, Rewriting) and trade.is_safe(fact.below))
    return [list(core) for core in {names for fact in safe for kind, _, names, _ in fact.steps if kind == CORE}]
