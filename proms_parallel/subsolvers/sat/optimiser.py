"""The incremental optimiser: add, assume, set the objective, and search.

A Solver, levels, starts, enumeration and the closing search all use it. Its core search lives from call to call.

The rewritten objective equals the first, so a changed weight is only added to it (Niskanen, Berg and Järvisalo).
A core that rests on assumptions counts only while they are made. Literals are hardened only below a ceiling, as that
does not outlive an edit.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...core.sat.counting import names_for
from ...model.changes import changes
from ...model.formula import FrozenFormula
from ...parameters import Limit
from ..clock import Meter
from ..protocol import Steps, finish
from .incremental import CallResult, IncrementalOracle, Repricing
from .objective import STRATUM, Objective, Step
from .oll import CoreLog, CoreSearch, Style, minimised

STYLE = Style()
SPARE_SIZE: Limit = 1500  # beyond it, and thrice the usual size, what old cores have left costs more than a new start


class Optimiser(CoreLog):
    """Its work comes in steps, the first of which are those of load()."""

    def __init__(self, formula: FrozenFormula, seed: int = 0, meter: Meter | None = None) -> None:
        self.meter = meter or Meter()
        self.oracle = IncrementalOracle(formula, seed, self.meter)
        self.is_loaded = False
        self._names: dict[tuple[int, frozenset[int]], int] = {}
        self._next_name = 1
        self._usual_size: int | None = None
        self.set_objective({})

    def load(self) -> Steps[None]:
        if not self.is_loaded:
            self._reprice((yield from self.oracle.load()))
            self.is_loaded = True

    @property
    def findings(self) -> CallResult:
        """Of the present call."""
        return self.oracle.goal

    def add(self, clause: Sequence[int]) -> None:
        """For good, and beside the formula."""
        self.oracle.encoder.add(self.oracle.literals(clause))

    def set_objective(self, weights: dict[int, int]) -> None:
        """In place of the formula's: what each literal costs if it is false."""
        self.oracle.set_prices(Repricing(0, weights))
        self._first = Objective({}, self.oracle.encoder)  # without any step
        self._first.reprice(0, weights)
        self.objective = self._first.copy()
        self._certain: Objective | None = None  # before the first step that rests on a condition
        self._since: list[tuple[Step, frozenset[int]]] = []  # with their conditions
        self._relied_on: set[int] = set()  # all of those

    def hold_optimum(self) -> None:
        """After a proof: from now on only solutions of that cost count."""
        self.objective.apply(Step(STRATUM, 1))
        for literal in self.objective.weights:
            self.oracle.encoder.add([literal])

    @property
    def _size(self) -> int:
        """All that grows from call to call."""
        return self.oracle.encoder.top + len(self.oracle.proved) + len(self._since) + len(self._names)

    def follow(self, formula: FrozenFormula) -> bool:
        """Take in the edits, unless it would be wrong or slow from here on."""
        oracle, top = self.oracle, self.oracle.encoder.top
        if self._usual_size is not None and self._size - self._usual_size > 2 * self._usual_size + SPARE_SIZE:
            return False
        if not oracle.can_follow(formula, changed := changes(oracle.formula, formula)):
            return False
        self._reprice(finish(oracle.follow(formula, changed)))
        if self._usual_size is not None:
            self._usual_size += oracle.encoder.top - top
        return True

    def assume(self, assumptions: Sequence[int] = (), findings: CallResult | None = None) -> None:
        """Begin a call."""
        oracle = self.oracle
        oracle.goal, oracle.needed = findings or CallResult(), set()
        oracle.conditions = [oracle.guard] * bool(oracle.guard) + oracle.literals(assumptions)
        if self._certain and not self._relied_on <= (holding := frozenset(oracle.conditions)):
            self._rewind(self._certain, holding)

    def search(self, style: Style = STYLE) -> Steps[None]:
        """Until the findings are settled."""
        self.findings.raise_bound(self.objective.bound)
        if self.findings.known is None and not self.objective.level:
            yield from self.decide()
        yield from CoreSearch(self.oracle, self.objective, style, self).run()
        self._usual_size = self._usual_size or self._size

    def decide(self) -> Steps[None]:
        """Find any solution. If there is none, the oracle's `needed` are some conditions that cannot all hold."""
        if (yield from self.oracle.solve([])) is False:
            self.oracle.core()
            self.findings.refute()

    def approach(self, literals: list[int]) -> Steps[None]:
        """Find a solution with a greedy choice of these: each that cannot join the earlier ones is given up."""
        oracle = self.oracle
        outcome = yield from oracle.solve(oracle.literals(literals), oracle.solver.call_conflicts)
        while not outcome and not oracle.solver.is_refuted:
            outcome = oracle.solve_on(oracle.solver.call_conflicts)
            yield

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
        is_overhaul = len(repricing.weights) > max(len(self._first.weights) / 2, 1)  # the old cores are then a burden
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
