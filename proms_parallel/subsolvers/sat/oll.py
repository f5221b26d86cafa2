"""Lower bounds from unsatisfiable cores: the OLL algorithm (Morgado, Dodaro and Marques-Silva).

The refinements are those of RC2 (Ignatiev, Morgado and Marques-Silva): strata by weight, at-most-one
groups, and minimised and exhausted cores; with relaxation put off until no core is left (Berg and
Järvisalo). python-sat's RC2 class itself cannot pause, or harden by a solution found elsewhere.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from ...core.sat.counting import Counter, count
from ..prices import LISTED_CLAUSE, LISTED_NUMBER, STEP
from ..protocol import Steps
from .oracle import Oracle
from .solvers import Solver

SWEEP_FROM = 200  # assumptions
MOST_MINIMISING = 0.15  # effort for a core; more proved nothing sooner on `exact`


class Style(NamedTuple):
    stratum: float = 2.0  # the ratio between the weights that are taken up together
    trial_conflicts: int = 500  # for each try to shorten or exhaust a core; 0 for no tries
    trial_effort: float = 0.02  # that shortening a core may always take
    probe_effort: float = 0.15  # for finding at-most-one groups
    # With this, the goal's own solution satisfies all that the search proves, so a bound above its cost shows a fault.
    spares_goal: bool = True


class Sum(NamedTuple):
    """The origin of a literal that says: at most `bound` of the counter's inputs are true."""

    counter: Counter
    bound: int
    weight: int


def minimised(
    oracle: Oracle[Solver], core: list[int], weights: dict[int, int], conflicts: int, effort: float
) -> Steps[list[int]]:
    """Drop literals that a core does not need, light ones first, for a bounded effort."""
    limit = oracle.meter.effort + effort
    needed: list[int] = []
    untested = sorted(core, key=lambda literal: -weights[literal])
    while untested and len(needed) + len(untested) > 1 and oracle.meter.effort < limit:
        literal = untested.pop()
        if (yield from oracle.solve(needed + untested, conflicts)) is False:
            smaller = set(oracle.solver.core())
            untested = [other for other in untested if other in smaller]
        else:
            needed.append(literal)
    return needed + untested


class CoreSearch:
    """Needs a loaded oracle whose goal has a cost. It proves only what holds for the solutions below `ceiling`."""

    def __init__(self, oracle: Oracle[Solver], weights: dict[int, int], style: Style) -> None:
        self.oracle, self.goal, self.meter, self.style = oracle, oracle.goal, oracle.meter, style
        self.bound = 0
        self.weights = weights  # what each literal costs, beyond the bound, if false; in the order of assumption
        self.sums: dict[int, Sum] = {}
        self._stop = math.inf
        self.unrelaxed: list[tuple[list[int], int]] = []

    @property
    def ceiling(self) -> int:
        assert self.goal.cost is not None
        return self.goal.cost + self.style.spares_goal

    def run(self, effort: float = math.inf) -> Steps[None]:
        """Until the goal is settled, or until about so much effort is spent."""
        self._stop = self.meter.effort + effort
        if self.style.probe_effort and not self.goal.settled:
            yield from self._group_exclusive()
        level, may_sweep = self._next_level(None), True
        while not self.goal.settled and self.meter.effort < self._stop:
            self.hear()
            self._harden()
            assumptions = [literal for literal, weight in self.weights.items() if weight >= level]
            conflicts = self.meter.conflicts
            if (yield from self._extract(assumptions)):
                if may_sweep and len(assumptions) > SWEEP_FROM and self.meter.conflicts - conflicts < 10:
                    may_sweep = False
                    yield from self._sweep(assumptions, level)
                continue
            may_sweep = True
            if not self.unrelaxed:
                level = self._next_level(level)
            yield from self._relax_all()
        if not self.goal.settled:
            yield from self._relax_all()

    def _relax_all(self) -> Steps[None]:
        while self.unrelaxed:
            yield from self._relax(*self.unrelaxed.pop())

    def remaining_weights(self) -> dict[int, int]:
        """After a run, what a solution cheaper than the goal's pays beyond the bound, with every sum counted out."""
        assert self.goal.cost is not None and not self.unrelaxed
        weights, gap = dict(self.weights), self.goal.cost - self.bound
        for counter, bound, weight in self.sums.values():
            counter.grow(min(bound + gap // weight + 2, counter.size), self.oracle.encoder)
            weights |= {-output: weight for output in counter.outputs[bound + 1 :]}
        return weights

    def hear(self) -> None:
        """A place to take in clauses from elsewhere."""

    def pause(self, conflicts: int, is_whole: bool) -> Steps[None]:
        """A place for other work, within a call that has taken so many conflicts and may assume everything."""
        yield from ()

    def prove(self, clause: list[int]) -> None:
        """Add a clause that every solution below the ceiling satisfies."""
        self.oracle.encoder.add(clause)

    def _extract(self, assumptions: list[int], short: int = 2) -> Steps[bool]:
        """Take a core out of some assumptions, and say whether there was one. One that is `short` stays as it is."""
        before, conflicts = self.meter.effort, self.meter.conflicts
        while (outcome := (yield from self.oracle.solve(assumptions, self.oracle.solver.call_conflicts))) is None:
            if self.meter.effort >= self._stop:
                break
            yield from self.pause(self.meter.conflicts - conflicts, len(assumptions) == len(self.weights))
        if outcome is not False:
            return False
        core = self.oracle.solver.core()
        if len(core) > short and self.style.trial_conflicts:
            effort = min(max(self.style.trial_effort, 3 * (self.meter.effort - before)), MOST_MINIMISING)
            core = yield from minimised(self.oracle, core, self.weights, self.style.trial_conflicts, effort)
        self.take_core(core)
        return True

    def _sweep(self, literals: list[int], level: int) -> Steps[None]:
        """Take easy cores from a window that slides along the literals, as assuming all for each would be quadratic.

        A window without a core costs a whole model, so the windows grow with the formula.
        """
        size, taken, credit = max(SWEEP_FROM // 4, math.isqrt(len(literals))), 0, 3
        window: list[int] = []
        while credit and not self.goal.settled:
            window = [*window, *literals[taken : (taken := taken + size - len(window))]]
            window = [literal for literal in window if self.weights.get(literal, 0) >= level]
            if window and (yield from self._extract(window, short=8)):
                credit += 1
            elif taken >= len(literals):
                return
            elif window:
                window, credit = window[len(window) * 3 // 4 + 1 :], credit - 1

    def _raise_bound(self, amount: int) -> None:
        self.bound += amount
        self.goal.raise_bound(self.proven())

    def proven(self) -> int:
        """Hardening has ruled out the solutions from the ceiling up, so of those the bound says nothing."""
        return min(self.bound, self.ceiling)

    def _next_level(self, level: int | None) -> int:
        heaviest = max((weight for weight in self.weights.values() if level is None or weight < level), default=0)
        return max(min(16 * heaviest // round(16 * self.style.stratum) + 1, heaviest), 1)

    def _harden(self) -> None:
        gap = self.ceiling - self.bound
        if max(self.weights.values(), default=0) >= gap:
            for literal in [literal for literal, weight in self.weights.items() if weight >= gap]:
                self.prove([literal])
                del self.weights[literal]

    def take_core(self, core: list[int]) -> None:
        if not core:  # nothing is below the ceiling
            self._raise_bound(self.ceiling)
            return
        weight = self._pay(core)
        self._raise_bound(weight)
        if self.style.trial_conflicts:  # else the solver's trail is worth more, which a new clause would cost
            self.prove([-literal for literal in core])
        for literal in core:
            if origin := self.sums.pop(literal, None):
                self._limit(origin.counter, origin.bound + 1, origin.weight)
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
        counter, bound = count([-literal for literal in core]), 1
        while self.style.trial_conflicts and len(core) > 5 and (literal := self._at_most(counter, bound)):
            if (yield from self.oracle.solve([literal], self.style.trial_conflicts)) is not False:
                break
            self._raise_bound(weight)
            bound += 1
        self._limit(counter, bound, weight)

    def _limit(self, counter: Counter, bound: int, weight: int) -> None:
        if literal := self._at_most(counter, bound):
            self.weights[literal] = self.weights.get(literal, 0) + weight
            self.sums[literal] = Sum(counter, bound, weight)

    def _at_most(self, counter: Counter, bound: int) -> int:
        """The literal for a bound on a counter, or 0 if that bound always holds."""
        if bound >= counter.size:
            return 0
        counter.grow(bound + 1, self.oracle.encoder)
        return -counter.outputs[bound]

    def _group_exclusive(self) -> Steps[None]:
        """Of k selectors that exclude each other, k - 1 must fail: many cores at the price of none."""
        rivals: dict[int, set[int]] = defaultdict(set)
        limit = self.meter.effort + self.style.probe_effort
        for number, selector in enumerate(list(self.weights)):
            implied = self.oracle.solver.implied(selector)
            self.meter.effort += STEP + LISTED_NUMBER * len(implied)
            for literal in implied:
                if -literal in self.weights and -literal != selector:
                    rivals[selector].add(-literal)
                    rivals[-literal].add(selector)
            if self.meter.effort > limit:
                break
            if number % 64 == 63:
                yield
        # Encoders number a group consecutively. Where they do not, the selectors with few rivals are best placed first.
        orders = (lambda one: (len(rivals[one]), one), lambda one: (abs(one), one))
        plans = [_exclusive_groups(rivals, dict(self.weights), order) for order in orders]
        for group, _ in max(plans, key=lambda plan: sum(weight * (len(group) - 1) for group, weight in plan)):
            weight = self._pay(group)
            self._raise_bound(weight * (len(group) - 1))
            any_holds = self.oracle.encoder.new_variable()
            self.oracle.encoder.add([-any_holds, *group])
            self.weights[any_holds] = weight
        self.meter.effort += LISTED_CLAUSE * sum(map(len, rivals.values()))
        yield


def _exclusive_groups(
    rivals: dict[int, set[int]], weights: dict[int, int], order: Callable[[int], tuple[int, int]]
) -> list[tuple[list[int], int]]:
    """Each with the weight that it takes off its members."""
    groups = []
    for first in sorted(rivals, key=order):
        group, candidates = [first], {other for other in rivals[first] if weights[other]}
        while candidates and weights[first]:
            group.append(min(candidates, key=order))
            candidates &= rivals[group[-1]]
        while len(group) > 1:
            groups.append((group, weight := min(weights[one] for one in group)))
            weights |= {one: weights[one] - weight for one in group}
            group = [one for one in group if weights[one]]
    return groups
