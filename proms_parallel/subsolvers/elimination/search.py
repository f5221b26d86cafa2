"""Elimination as a subsolver. The workers share out the values of its separator as cubes."""

from __future__ import annotations

from itertools import product

from ...core.formula.store import Store
from ...exchange.facts import Cube
from ...parameters import Limit, tuned
from ...presolve.features import Features
from ..branch.leasing import CubeLessee
from ..clock import Meter
from ..protocol import LONGEST_PROOF, Context, Outcome, ProofEstimate, Steps, Stepwise, Turn
from ..sat.oracle import Goal
from .buckets import BucketTree, find_order

TREE: Limit = -1  # its number among the ledgers
MOST_LITERALS: Limit = 500_000


def suits_elimination(features: Features) -> bool:
    """A wide clause is a clique of that size, and a float must hold every cost."""
    is_small = features.literals <= MOST_LITERALS and 2**features.widest <= tuned.table_entries
    return is_small and not features.rows and features.soft_total < 2**53


def _solve_cube(tree: BucketTree, cube: Cube, goal: Goal, meter: Meter) -> Steps[None]:
    """A literal that is not of the separator is left out, which only adds to what is searched."""
    given = {int(tree.places[literal >> 1]): 1 - (literal & 1) for literal in cube}
    for bits in product(*([given[place]] if place in given else [0, 1] for place in tree.separator)):
        cost = yield from tree.least_cost(list(bits), meter)
        if cost is not None and (goal.cost is None or cost < goal.cost):
            goal.offer(cost, tree.model(list(bits)))
        yield


def by_elimination(store: Store, goal: Goal, meter: Meter) -> Steps[None]:
    """All of it on one worker, unless it is too wide."""
    if order := (yield from find_order(store, meter)):
        yield from _solve_cube(BucketTree(store, order), (), goal, meter)
        goal.refute() if goal.cost is None else goal.raise_bound(goal.cost)


class Elimination(Stepwise[None]):
    unit = "tables"

    @classmethod
    def can_run(cls, features: Features, settings: None) -> bool:
        return suits_elimination(features)

    @staticmethod
    def memory(features: Features) -> int:
        return 200 * features.literals + min(8 * tuned.table_entries, 2 ** min(features.variables, 40)) // 30

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._lessee = CubeLessee(context, TREE)
        self._effort: float | None = None  # of the whole proof
        self._cube_began = 0.0

    def advance(self, turn: Turn) -> Outcome:
        outcome, ledger = super().advance(turn), self._lessee.ledger
        if self._effort is None:
            return outcome
        own = min((self.meter.effort - self._cube_began) / self._effort, ledger.open.get(self._lessee.cube or (), 0.0))
        left = max(sum(ledger.open.values()) - own, 0.0)
        seconds = left * self._effort / self.context.group.cores
        is_in_reach = seconds < min(turn.seconds_left, LONGEST_PROOF) and not self.clock.is_counted
        return outcome._replace(proof=ProofEstimate(1 - left, seconds, is_in_reach, True))

    def search(self) -> Steps[None]:
        lessee, group = self._lessee, self.context.group
        if not (order := (yield from find_order(self.store, self.meter))):
            return
        cubes = tuned.separator_cubes * group.size if group.listens and (group.size > 1 or group.has_peers) else 1
        tree = BucketTree(self.store, order, cubes)
        self._effort = tree.effort
        for cube in lessee.cubes() if tree.effort < LONGEST_PROOF else ():
            if cube is None:
                yield
                continue
            while len(cube) < len(tree.separator) and 2 ** len(cube) < cubes:
                lessee.split(0, None, cube := (*cube, 2 * int(tree.variables[tree.separator[len(cube)]])))
            self._cube_began = self.meter.effort
            yield from _solve_cube(tree, cube, self.exchange, self.meter)
            lessee.close(0, self.exchange.cost, cube)
