"""Bucket elimination along an order. Where its tables would be too large, a separator's values are tried in turn."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from functools import reduce
from itertools import count, pairwise

import numpy as np

from ...core.formula.store import Store
from ...core.structure.ordering import EliminationOrder
from ...model.arrays import Model, view
from ...parameters import tuned
from ...prices import BUCKET, ORDER_WORK, TABLE_ENTRY
from ..clock import Meter
from ..protocol import SLICE, Steps
from .tables import Factor, added


def find_order(store: Store, meter: Meter) -> Steps[EliminationOrder | None]:
    """The best of some random ones, or None if the first is too wide. All workers find the same."""
    best, spent = None, 0.0
    for seed in count():
        order, work, goes_on = EliminationOrder(store, tuned.widest_bucket, seed), 0, True
        while goes_on and not (best and order.entries > best.entries):
            goes_on = order.run(SLICE)
            meter.effort += ORDER_WORK * (int(order.work) - work)
            work = int(order.work)
            yield
        spent += ORDER_WORK * work
        if order.done == store.variables and not (best and order.entries > best.entries):
            best = order
        if not best or spent > tuned.ordering_share * min(TABLE_ENTRY * best.entries, tuned.budget_growth_from):
            break
    return best


class BucketTree:
    """Variables go by their places in the order. A bucket's table is made again only if its separator values change."""

    def __init__(self, store: Store, order: EliminationOrder, least_cubes: int = 1) -> None:
        self.variables = view(order.order, np.int32)
        self.places = np.zeros(store.variables + 1, np.intp)
        self.places[self.variables] = np.arange(len(self.variables))
        places = self.places.tolist()
        self._scopes = [{places[one] for one in (name, *order.scope(name))} for name in self.variables.tolist()]
        self._parents = [min(scope - {place}, default=None) for place, scope in enumerate(self._scopes)]
        self._children: list[list[int]] = [[] for _ in self._scopes]
        for place, parent in enumerate(self._parents):
            if parent is not None:
                self._children[parent].append(place)
        self._given = self._clauses_by_bucket(store)
        self.separator, self.effort = self._choose_separator(least_cubes)
        self._needs = self._dependencies(self.separator)
        self._messages: dict[int, tuple[list[int], Factor]] = {}  # each with the separator values that it is for

    def _clauses_by_bucket(self, store: Store) -> list[list[Factor]]:
        starts, literals = view(store.starts, np.int32)[: store.clauses + 1].tolist(), view(store.literals, np.int32)
        keys, hard = (2 * self.places[literals >> 1] + (literals & 1)).tolist(), int(store.hard)
        weights = [math.inf] * hard + [int(store.cost(clause)) for clause in range(hard, store.clauses)]
        self._kind = np.float32 if sum(weights[hard:]) < 2**24 else np.float64
        tables: dict[tuple[int, ...], Factor] = {}
        for (first, end), weight in zip(pairwise(starts), weights, strict=True):
            own = sorted(keys[first:end])
            if (scope := tuple(key >> 1 for key in own)) not in tables:
                tables[scope] = Factor(scope, np.zeros((2,) * len(scope), self._kind))
            tables[scope].costs[tuple(key & 1 for key in own)] += weight
        buckets: list[list[Factor]] = [[] for _ in self._scopes]
        for scope, factor in tables.items():
            buckets[scope[0]].append(factor)
        return buckets

    def _dependencies(self, separator: list[int]) -> list[int]:
        """For each bucket, how many of the separator's first variables its table depends on."""
        needs, ranks = [0] * len(self._scopes), {place: rank for rank, place in enumerate(separator, 1)}
        for place, (scope, parent) in enumerate(zip(self._scopes, self._parents, strict=True)):
            needs[place] = max([needs[place], *(ranks[one] for one in ranks.keys() & scope)])
            if parent is not None:
                needs[parent] = max(needs[parent], needs[place])
        return needs

    def _choose_separator(self, least_cubes: int) -> tuple[list[int], float]:
        """Greedily, the variable that is in most entries: until the tables fit, and on while cubes cost little."""
        separator, effort, whole = list[int](), math.inf, math.inf
        sizes = [2 ** len(scope) for scope in self._scopes]
        while True:
            needs, fits = self._dependencies(separator), sum(sizes) <= tuned.table_entries
            latest = sum((TABLE_ENTRY * size + BUCKET) * 2**need for size, need in zip(sizes, needs, strict=True))
            if latest > 2 * whole:
                return separator[:-1], effort
            effort, whole = latest, min(whole, latest) if fits else whole
            if fits and (2 ** len(separator) >= least_cubes or effort < tuned.plan_seconds):
                return separator, effort
            entries = Counter[int]()
            for scope, size in zip(self._scopes, sizes, strict=True):
                entries.update(
                    dict.fromkeys(scope.difference(separator) if size * TABLE_ENTRY > BUCKET / 2 else (), size)
                )
            if not entries:
                return separator, effort
            separator.append(max(entries, key=entries.__getitem__))
            sizes = [size >> (separator[-1] in scope) for scope, size in zip(self._scopes, sizes, strict=True)]

    def _factors(self, place: int, values: Mapping[int, int]) -> list[Factor]:
        return [one.given(values) for one in self._given[place]] + [
            self._messages[one][1] for one in self._children[place]
        ]

    def least_cost(self, bits: list[int], meter: Meter) -> Steps[int | None]:
        """Under values for the separator. None if there is no solution."""
        values, total = dict(zip(self.separator, bits, strict=True)), 0.0
        for place, need in enumerate(self._needs):
            if place not in self._messages or self._messages[place][0] != bits[:need]:
                self._messages.pop(place, None)
                factors = sorted(self._factors(place, values), key=lambda factor: len(factor.scope))
                table = reduce(added, factors) if factors else Factor((), np.zeros((), self._kind))
                self._messages[place] = bits[:need], table.without_first() if place in table.scope else table
                meter.count(TABLE_ENTRY * table.costs.size + BUCKET, 1)
                yield
            total += float(self._messages[place][1].costs) if self._parents[place] is None else 0.0
        return None if total == math.inf else int(total)

    def model(self, bits: list[int]) -> Model:
        """Right after least_cost()."""
        values = dict(zip(self.separator, bits, strict=True))
        for place in reversed(range(len(self._scopes))):
            if place not in values:
                factors, costs = self._factors(place, {}), []
                for values[place] in (0, 1):
                    costs.append(sum(float(factor.at(values)) for factor in factors))
                values[place] = int(costs[1] < costs[0])
        model = np.zeros(len(self.places), np.uint8)
        model[self.variables[list(values)]] = list(values.values())
        return model
