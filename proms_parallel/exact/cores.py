"""Lower bounds from unsatisfiable cores: the OLL algorithm (Morgado, Dodaro and Marques-Silva).

The refinements are those of RC2 (Ignatiev, Morgado and Marques-Silva): strata by weight, at-most-one
groups, and minimised and exhausted cores; with relaxation put off until no core is left (Berg and
Järvisalo). python-sat's RC2 class itself cannot pause, or harden by a solution found elsewhere.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

from pysat.card import ITotalizer

from .oracle import Oracle, Steps, find_feasible

MINIMISE_CONFLICTS = 500
PROBE_EFFORT = 0.15


class Sum(NamedTuple):
    """The origin of a literal that says: at most `bound` of the totalizer's inputs are true."""

    totalizer: Any
    bound: int
    weight: int


class CoreSearch:
    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.incumbent = oracle, oracle.incumbent
        self.bound = 0
        self.weights: dict[int, int] = defaultdict(int)  # what each literal costs, beyond the bound, if false
        for selector, cost in zip(oracle.selectors.tolist(), oracle.costs.tolist(), strict=True):
            self.weights[selector] += cost
        self.sums: dict[int, Sum] = {}
        self.unrelaxed: list[tuple[list[int], int]] = []

    def run(self) -> Steps[None]:
        yield from self.oracle.load()
        yield from find_feasible(self.oracle)
        if not self.incumbent.settled:
            yield from self._group_exclusive()
        level = self._next_level(None)
        while not self.incumbent.settled:
            self._harden()
            assumptions = [literal for literal, weight in self.weights.items() if weight >= level]
            before = self.oracle.effort
            if not (yield from self.oracle.solve(assumptions)):
                core = yield from self._minimise(self.oracle.core(), self.oracle.effort - before)
                self._take_core(core)
            elif self.unrelaxed:
                while self.unrelaxed:
                    yield from self._relax(*self.unrelaxed.pop())
            else:
                level = self._next_level(level)

    def _raise_bound(self, amount: int) -> None:
        assert self.incumbent.cost is not None
        self.bound += amount
        # Hardening keeps only solutions better than the incumbent, so the bound may pass its cost.
        self.incumbent.lower_bound = max(self.incumbent.lower_bound, min(self.bound, self.incumbent.cost))

    def _next_level(self, level: int | None) -> int:
        below = [weight for weight in self.weights.values() if level is None or weight < level]
        return max(below, default=0) // 2 + 1

    def _harden(self) -> None:
        assert self.incumbent.cost is not None
        gap = self.incumbent.cost - self.bound
        for literal in [literal for literal, weight in self.weights.items() if weight >= gap]:
            self.oracle.solver.add_clause([literal])
            del self.weights[literal]

    def _minimise(self, core: list[int], effort: float) -> Steps[list[int]]:
        """Drop literals that the core does not need, light ones first, for a bounded effort."""
        limit = self.oracle.effort + min(max(0.02, 3 * effort), 0.15)
        needed: list[int] = []
        untested = sorted(core, key=lambda literal: -self.weights[literal])
        while untested and len(needed) + len(untested) > 1 and self.oracle.effort < limit:
            literal = untested.pop()
            if (yield from self.oracle.solve(needed + untested, MINIMISE_CONFLICTS)) is False:
                smaller = set(self.oracle.core())
                untested = [other for other in untested if other in smaller]
            else:
                needed.append(literal)
        return needed + untested

    def _take_core(self, core: list[int]) -> None:
        if not core:  # nothing is better than the incumbent
            self._raise_bound(self.incumbent.cost or 0)
            return
        weight = self._pay(core)
        self._raise_bound(weight)
        self.oracle.solver.add_clause([-literal for literal in core])
        for literal in core:
            if origin := self.sums.pop(literal, None):
                self._limit(origin.totalizer, origin.bound + 1, origin.weight)
        if len(core) > 1:
            self.unrelaxed.append((core, weight))

    def _pay(self, literals: list[int]) -> int:
        """Take the least weight among some literals off each of them."""
        weight = min(self.weights[literal] for literal in literals)
        for literal in literals:
            self.weights[literal] -= weight
            if not self.weights[literal]:
                del self.weights[literal]
        return weight

    def _relax(self, core: list[int], weight: int) -> Steps[None]:
        """One literal of the core is paid for; charge for each further one."""
        totalizer = ITotalizer([-literal for literal in core], ubound=1, top_id=self.oracle.top)
        self.oracle.add_totalizer(totalizer, len(totalizer.cnf.clauses))
        bound = 1
        while literal := self._at_most(totalizer, bound):
            if (yield from self.oracle.solve([literal], MINIMISE_CONFLICTS)) is not False:
                break
            self._raise_bound(weight)
            bound += 1
        self._limit(totalizer, bound, weight)

    def _limit(self, totalizer: Any, bound: int, weight: int) -> None:
        if literal := self._at_most(totalizer, bound):
            self.weights[literal] += weight
            self.sums[literal] = Sum(totalizer, bound, weight)

    def _at_most(self, totalizer: Any, bound: int) -> int:
        """The literal for a bound on a totalizer, or 0 if that bound always holds."""
        if bound >= len(totalizer.lits):
            return 0
        if bound > totalizer.ubound:
            totalizer.increase(ubound=bound, top_id=self.oracle.top)
            self.oracle.add_totalizer(totalizer, totalizer.nof_new)
        return -int(totalizer.rhs[bound])

    def _group_exclusive(self) -> Steps[None]:
        """Of k selectors that exclude each other, k - 1 must fail: many cores at the price of none."""
        rivals: dict[int, set[int]] = defaultdict(set)
        limit = self.oracle.effort + PROBE_EFFORT
        for count, selector in enumerate(list(self.weights)):
            consistent, implied = self.oracle.solver.propagate([selector])
            self.oracle.effort += 1e-5 + 3e-7 * len(implied)
            for literal in implied if consistent else ():
                if -literal in self.weights and -literal != selector:
                    rivals[selector].add(-literal)
                    rivals[-literal].add(selector)
            if self.oracle.effort > limit:
                break
            if count % 64 == 63:
                yield
        for first in sorted(rivals, key=lambda selector: len(rivals[selector])):
            group, candidates = [first], {other for other in rivals[first] if other in self.weights}
            while candidates and first in self.weights:
                group.append(min(candidates, key=lambda other: (len(rivals[other]), other)))
                candidates &= rivals[group[-1]]
            while len(group) > 1:
                weight = self._pay(group)
                self._raise_bound(weight * (len(group) - 1))
                any_holds = self.oracle.new_variable()
                self.oracle.solver.add_clause([-any_holds, *group])
                self.weights[any_holds] = weight
                group = [selector for selector in group if selector in self.weights]
            self.oracle.effort += 1e-6 * len(rivals[first])
        yield
