"""Light solutions of sparse parity systems, such as the likeliest error of a code. Flips cannot cross parities.

Every variable starts at its cheaper value, which leaves some equations wrong: the syndrome. A shortest-path search
then flips variables of the first wrong equation until none is left. It keeps to syndromes with few wrong equations,
and allows one more in each round (after Stim's search for logical errors: Gidney).
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from itertools import count

import numpy as np

from ..core.structure.parities import find_parities
from ..model.arrays import view
from ..parameters import Limit, tuned
from ..presolve.features import Features
from ..prices import LISTED_NUMBER, STEP
from ..solvers.native import NativeSolver
from .protocol import Steps, Stepwise
from .sat.oracle import Oracle, solver_memory

MOST_STATES: Limit = 2_000_000  # in a round

Syndrome = frozenset[int]


class Parity(Stepwise[None]):
    unit = "syndromes"

    @staticmethod
    def memory(features: Features) -> int:
        return solver_memory(features) + min(300 * features.variables**2, 400 * MOST_STATES)

    def search(self) -> Steps[None]:
        oracle = Oracle(self.store, self.exchange, NativeSolver(self.context.seed), self.meter)
        yield from oracle.load()
        oracle.prefer(np.zeros(self.store.variables + 1, np.uint8))
        penalties: dict[int, int] = defaultdict(int)  # what being true costs a variable, over being false
        for selector, weight in oracle.weights().items():
            penalties[abs(selector)] += weight if selector < 0 else -weight
        cheap = {variable for variable, penalty in penalties.items() if penalty < 0}
        equations = _merged(_equations(view(find_parities(self.store), np.int32).tolist()), set(penalties))
        self.meter.effort += STEP * int(self.store.hard)
        yield
        start = frozenset(row for row, (members, odd) in enumerate(equations) if len(members & cheap) % 2 != odd)
        rows_of = defaultdict(list)
        for row, (members, _) in enumerate(equations):
            for variable in members:
                rows_of[variable].append(row)
        moves = {variable: (abs(penalties.get(variable, 0)), frozenset(rows)) for variable, rows in rows_of.items()}
        by_row = [[(*moves[variable], variable) for variable in sorted(members)] for members, _ in equations]
        for slack in count(self.context.variant % 2):
            flipped, states = yield from self._shortest_path(start, by_row, slack)
            if flipped is not None:
                # The solver fills in the rest, and has the last word on the clauses that are no parities.
                yield from oracle.solve(
                    [v if (v in cheap) != (v in flipped) else -v for v in moves], 2 * tuned.short_call
                )
            if states > MOST_STATES or slack > 2 * len(equations):
                return

    def _shortest_path(
        self, start: Syndrome, by_row: list[list[tuple[int, Syndrome, int]]], slack: int
    ) -> Steps[tuple[set[int] | None, int]]:
        """The variables to flip, and the syndromes met. A path may have `slack` more wrong equations than its best."""
        reached: dict[Syndrome, tuple[int, Syndrome, int]] = {start: (0, start, 0)}
        queue, least, arrival = [(0, 0, start)], len(start), count(1)
        while queue and len(reached) <= MOST_STATES:
            cost, _, syndrome = heapq.heappop(queue)
            if not syndrome:
                flipped: set[int] = set()
                while syndrome != start:
                    _, syndrome, variable = reached[syndrome]
                    flipped ^= {variable}
                return flipped, len(reached)
            least = min(least, max(len(syndrome), 1))
            if cost > reached[syndrome][0] or len(syndrome) > least + slack:
                continue
            choices = min((by_row[row] for row in syndrome), key=len)
            for weight, rows, variable in choices:
                following = syndrome ^ rows
                if len(following) <= least + slack and (
                    following not in reached or cost + weight < reached[following][0]
                ):
                    reached[following] = cost + weight, syndrome, variable
                    heapq.heappush(queue, (cost + weight, next(arrival), following))
            self.meter.count(STEP + 2 * LISTED_NUMBER * len(choices), 1)
            yield
        return None, len(reached)


def _equations(flat: list[int]) -> list[tuple[set[int], bool]]:
    equations, start = [], 0
    for end, number in enumerate(flat[:-1]):
        if number <= 0:
            equations.append((set(flat[start:end]), number < 0))
            start = end + 1
    return equations


def _merged(equations: list[tuple[set[int], bool]], priced: set[int]) -> list[tuple[set[int], bool]]:
    """Join the pieces into which encoders cut a long parity: those that share a free variable which no other has."""
    rows_of = defaultdict(list)
    for row, (members, _) in enumerate(equations):
        for variable in members - priced:
            rows_of[variable].append(row)
    leaders = list(range(len(equations)))

    def leader(row: int) -> int:
        while leaders[row] != row:
            leaders[row] = leaders[leaders[row]]
            row = leaders[row]
        return row

    for rows in rows_of.values():
        if len(rows) == 2:
            leaders[leader(rows[0])] = leader(rows[1])
    joined: dict[int, tuple[set[int], bool]] = {}
    for row, (members, odd) in enumerate(equations):
        sum_, sum_odd = joined.get(leader(row), (set(), False))
        sum_ ^= members
        joined[leader(row)] = sum_, sum_odd != odd
    return [equation for equation in joined.values() if equation[0]]
