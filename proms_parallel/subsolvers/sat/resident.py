"""A core search that lives from one solve to the next, with its solver, its cores and its rewritten objective.

The rewritten objective equals the first, so a changed weight is only added to it (Niskanen, Berg and Järvisalo).
A core that rests on assumptions counts only while they are made. No literal is hardened by a cost, as that would
not outlive the next edit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...core.sat.counting import names_for
from ...model.changes import changes
from ...model.formula import FrozenFormula
from ...model.weights import Cost, as_cost
from ..protocol import Steps
from .mirror import Mirror, Repricing
from .objective import STRATUM, Objective, Step
from .oll import CoreSearch, Style, minimised

STYLE = Style()
GROWTH, SPARE_SIZE = 3, 1500  # beyond these, the counters of old cores cost more than a new start: `incremental`
OVERHAUL = 0.3  # the share of the weights from which a change of them leaves the old cores a burden


class Listener(Protocol):
    @property
    def settled(self) -> bool: ...

    def offer(self, values: NDArray[np.bool_]) -> None: ...

    def raise_bound(self, bound: Cost) -> None: ...


class _Question(Mirror):
    """Every call is made under the conditions, which its cores leave out."""

    conditions: list[int]
    needed: set[int]  # by the cores since it was cleared

    def solve(self, assumptions: list[int], conflicts: int | None = None) -> Steps[bool | None]:
        return super().solve(self.conditions + assumptions if self.conditions else assumptions, conflicts)

    def core(self) -> list[int]:
        core = super().core()
        if not self.conditions:
            return core
        conditions = set(self.conditions)
        self.needed.update(conditions.intersection(core))
        return [literal for literal in core if literal not in conditions]


class ResidentSearch(CoreSearch):
    oracle: _Question
    cost: int | None = None  # it never asks

    def __init__(self, formula: FrozenFormula, seed: int, listener: Listener) -> None:
        self.listener = listener
        oracle = _Question(formula, self, seed)
        super().__init__(oracle, {}, STYLE)
        self.failed: set[int] | None = None  # conditions that cannot all hold, once it has found some
        self._first = Objective({}, oracle.encoder)  # without any step
        self._certain: Objective | None = None  # before the first step that rests on a condition
        self._since: list[tuple[Step, frozenset[int]]] = []  # with their conditions
        self._relied_on: set[int] = set()  # all of those
        self._names: dict[tuple[int, frozenset[int]], int] = {}
        self.next_name = 1
        self._proved: set[frozenset[int]] = set()  # the clauses that it has given the solver
        self._usual_size: int | None = None
        self._offered: int | None = None
        self._reprice(oracle.follow(formula, oracle.first_changes))

    def follow(self, formula: FrozenFormula) -> bool:
        """Take in the edits, unless it would be wrong or slow from here on."""
        oracle = self.oracle
        if self._usual_size is not None and self._size > GROWTH * self._usual_size + SPARE_SIZE:
            return False
        if not oracle.can_follow(formula, changed := changes(oracle.formula, formula)):
            return False
        top = oracle.encoder.top
        self._reprice(oracle.follow(formula, changed))
        if self._usual_size is not None:
            self._usual_size += oracle.encoder.top - top
        return True

    @property
    def _size(self) -> int:
        """All that grows from call to call."""
        return self.oracle.encoder.top + len(self._proved) + len(self._since) + len(self._names)

    def close(self) -> None:
        """It is its own oracle's goal, and Python's collector, which does not see the solver's arrays, comes late."""
        del self.oracle, self.goal

    def assume(self, assumptions: Sequence[int]) -> None:
        oracle, self.failed, self.oracle.found, self._offered = self.oracle, None, None, None
        oracle.conditions = ([oracle.guard] if oracle.guard else []) + oracle.literals(assumptions)
        oracle.needed, holding = set(), frozenset(oracle.conditions)
        if self._certain and not self._relied_on <= holding:
            self._rewind(self._certain, holding)

    def search(self, has_solution: bool) -> Steps[None]:
        self.raise_bound(self.objective.bound)
        if not (has_solution or self.objective.level) and not (yield from self.oracle.solve([])):
            self.take_core(self.oracle.core())
        yield from self.run()
        self._usual_size = self._usual_size or self._size

    def refute(self) -> Steps[None]:
        """Find conditions that cannot all hold."""
        if (yield from self.oracle.solve([])) is False:
            self.take_core(self.oracle.core())

    def blame(self, assumptions: Sequence[int], effort: float) -> Steps[list[int]]:
        """Once it has failed: some of the assumptions that cannot all hold, cut down for a bounded effort."""
        oracle, given = self.oracle, dict(zip(self.oracle.literals(assumptions), assumptions, strict=True))
        core = [literal for literal in given if literal in (self.failed or ())]
        oracle.conditions = [oracle.guard] if oracle.guard else []
        needed = set((yield from minimised(oracle, core, dict.fromkeys(core, 1), STYLE.trial_conflicts, effort)))
        if len(needed) == 1 and (yield from oracle.solve([], STYLE.trial_conflicts)) is False:
            return []
        return [assumption for literal, assumption in given.items() if literal in needed]

    @property
    def settled(self) -> bool:
        if (found := self.oracle.found) and found[0] <= self.objective.bound:
            self.offer_best()
        return self.failed is not None or self.listener.settled

    def offer_best(self) -> None:
        if (found := self.oracle.found) and found[0] != self._offered:
            self._offered = found[0]
            self.listener.offer(found[1])

    def raise_bound(self, bound: int) -> None:
        self.listener.raise_bound(as_cost(bound, self.oracle.places))

    def proven(self) -> int:
        return self.objective.bound

    def prove(self, clause: list[int]) -> None:
        clause = [*clause, *(-condition for condition in self.oracle.needed)]
        if (key := frozenset(clause)) not in self._proved:
            self._proved.add(key)
            super().prove(clause)

    def take_core(self, core: list[int]) -> None:
        if core:
            super().take_core(core)
        else:
            self.failed = set(self.oracle.needed)

    def take(self, step: Step) -> None:
        self._note(step, frozenset(self.oracle.needed))
        self.oracle.needed.clear()
        super().take(step)

    def _note(self, step: Step, needed: frozenset[int]) -> None:
        if needed and not self._certain:
            self._certain, self._relied_on = self.objective.copy(), set()
        if self._certain:
            self._relied_on |= needed
            self._since.append((step, needed))

    def _harden(self) -> None:
        pass

    def _name_for(self, kind: int, literals: list[int]) -> int:
        """A core that turns up again gets its old counter, of which the solver has learned."""
        name = self._names.setdefault((kind, frozenset(literals)), self.next_name)
        self.next_name += names_for(len(literals)) * (name == self.next_name) + 1
        return name

    def _reprice(self, repricing: Repricing) -> None:
        is_overhaul = len(repricing.weights) > max(OVERHAUL * len(self._first.weights), 1)
        for objective in filter(None, (self._first, self.objective, self._certain)):
            objective.bound += repricing.constant
            for literal, weight in repricing.weights.items():
                objective.charge(literal, weight)
        if is_overhaul:
            self.objective, self._certain, self._since = self._first.copy(), None, []

    def _rewind(self, certain: Objective, holding: frozenset[int]) -> None:
        """Take the steps again, without those whose conditions have gone, and those that built on them."""
        objective, steps = certain, self._since
        self.objective, self._certain, self._since = certain, None, []
        for step, needed in steps:
            weight = (
                step.weight if step.kind == STRATUM else min(objective.weights.get(one, 0) for one in step.literals)
            )
            if weight and needed <= holding:
                self._note(step := step._replace(weight=weight), needed)
                objective.apply(step)
