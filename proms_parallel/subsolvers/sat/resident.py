"""A core search that lives from one solve to the next, with its solver, its cores and its rewritten objective.

The rewritten objective equals the first, so a changed weight is only added to it (Niskanen, Berg and Järvisalo).
A core that rests on assumptions counts only while they are made. No literal is hardened by a cost, as that would
not outlive the next edit.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...core.sat.counting import names_for
from ...model.changes import changes
from ...model.formula import FrozenFormula
from ..protocol import Steps
from .mirror import Listener, Mirror, MirrorGoal, Repricing
from .objective import STRATUM, Objective, Step
from .oll import CoreSearch, Journal, Style, minimised

STYLE = Style()
GROWTH, SPARE_SIZE = 3, 1500  # beyond these, what old cores have left costs more than a new start: `incremental`
OVERHAUL = 0.3  # the share of the weights from which a change of them leaves the old cores a burden


class Resident(Journal):
    def __init__(self, formula: FrozenFormula, seed: int, listener: Listener) -> None:
        self.goal = MirrorGoal(listener, formula.places)
        self.oracle = Mirror(formula, self.goal, seed)
        self.objective = Objective({}, self.oracle.encoder)
        self._first = Objective({}, self.oracle.encoder)  # without any step
        self._certain: Objective | None = None  # before the first step that rests on a condition
        self._since: list[tuple[Step, frozenset[int]]] = []  # with their conditions
        self._relied_on: set[int] = set()  # all of those
        self._names: dict[tuple[int, frozenset[int]], int] = {}
        self._next_name = 1
        self._usual_size: int | None = None
        self._reprice(self.oracle.follow(formula, self.oracle.first_changes))

    @property
    def _size(self) -> int:
        """All that grows from call to call."""
        return self.oracle.encoder.top + len(self.oracle.proved) + len(self._since) + len(self._names)

    def follow(self, formula: FrozenFormula) -> bool:
        """Take in the edits, unless it would be wrong or slow from here on."""
        oracle, top = self.oracle, self.oracle.encoder.top
        if self._usual_size is not None and self._size > GROWTH * self._usual_size + SPARE_SIZE:
            return False
        if not oracle.can_follow(formula, changed := changes(oracle.formula, formula)):
            return False
        self._reprice(oracle.follow(formula, changed))
        if self._usual_size is not None:
            self._usual_size += oracle.encoder.top - top
        return True

    def assume(self, assumptions: Sequence[int], listener: Listener) -> None:
        oracle = self.oracle
        oracle.goal = self.goal = MirrorGoal(listener, oracle.places)
        oracle.conditions, oracle.needed = (
            ([oracle.guard] if oracle.guard else []) + oracle.literals(assumptions),
            set(),
        )
        if self._certain and not self._relied_on <= (holding := frozenset(oracle.conditions)):
            self._rewind(self._certain, holding)

    def search(self, has_solution: bool) -> Steps[None]:
        self.goal.raise_bound(self.objective.bound)
        if not (has_solution or self.objective.level):
            yield from self.refute()
        yield from CoreSearch(self.oracle, self.objective, STYLE, self).run()
        self._usual_size = self._usual_size or self._size

    def refute(self) -> Steps[None]:
        """If the conditions cannot all hold, the oracle's `needed` are then some that cannot."""
        if (yield from self.oracle.solve([])) is False:
            self.oracle.core()
            self.goal.refute()

    def blame(self, assumptions: Sequence[int], effort: float) -> Steps[list[int]]:
        """After a refutation: some of the assumptions that cannot all hold, cut down for a bounded effort."""
        oracle, given = self.oracle, dict(zip(self.oracle.literals(assumptions), assumptions, strict=True))
        core = [literal for literal in given if literal in oracle.needed]
        oracle.conditions = [oracle.guard] if oracle.guard else []
        needed = set((yield from minimised(oracle, core, dict.fromkeys(core, 1), STYLE.trial_conflicts, effort)))
        if len(needed) == 1 and (yield from oracle.solve([], STYLE.trial_conflicts)) is False:
            return []
        return [assumption for literal, assumption in given.items() if literal in needed]

    def name_for(self, kind: int, literals: list[int]) -> int:
        """A core that turns up again gets its old counter, of which the solver has learned."""
        name = self._names.setdefault((kind, frozenset(literals)), self._next_name)
        self._next_name += names_for(len(literals)) * (name == self._next_name) + 1
        return name

    def note(self, step: Step) -> None:
        self._record(step, frozenset(self.oracle.needed))
        self.oracle.needed.clear()

    def _record(self, step: Step, needed: frozenset[int]) -> None:
        if needed and not self._certain:
            self._certain, self._relied_on = self.objective.copy(), set()
        if self._certain:
            self._relied_on |= needed
            self._since.append((step, needed))

    def _reprice(self, repricing: Repricing) -> None:
        is_overhaul = len(repricing.weights) > max(OVERHAUL * len(self._first.weights), 1)
        for objective in filter(None, (self._first, self.objective, self._certain)):
            objective.reprice(*repricing)
        if is_overhaul:
            self.objective, self._certain, self._since = self._first.copy(), None, []

    def _rewind(self, certain: Objective, holding: frozenset[int]) -> None:
        """Take the steps again, without those whose conditions have gone, and those that built on them."""
        steps = self._since
        self.objective, self._certain, self._since = certain, None, []
        for step, needed in steps:
            weight = step.weight if step.kind == STRATUM else min(certain.weights.get(one, 0) for one in step.literals)
            if weight and needed <= holding:
                self._record(step := step._replace(weight=weight), needed)
                certain.apply(step)
