"""Lower bounds from unsatisfiable cores: the OLL algorithm (Morgado, Dodaro and Marques-Silva).

The refinements are those of RC2 (Ignatiev, Morgado and Marques-Silva): strata by weight, at-most-one
groups, and minimised and exhausted cores; with relaxation put off until no core is left (Berg and
Järvisalo). python-sat's RC2 class itself cannot pause, or harden by a solution found elsewhere.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...prices import LISTED_NUMBER
from ...solvers.native import Native
from ..protocol import Steps
from .exclusion import exclusive_groups
from .objective import CORE, GROUP, STRATUM, Objective, Step
from .oracle import BareOracle

SWEEP_FROM, SWEEP_CONFLICTS = 200, 10  # assumptions; and the conflicts of a core that counts as easy
SHORT = 8  # literals of a core that a sweep takes as it is
MOST_MINIMISING = 0.15  # effort for a core, early in a run; more proved nothing sooner on `exact`


class Style(NamedTuple):
    stratum: float = 2.0  # the ratio between the weights that are taken up together
    trial_conflicts: int = 500  # for each try to shorten or exhaust a core; 0 for no tries
    trial_effort: float = 0.02  # that shortening a core may always take
    probe_effort: float = 0.15  # for finding at-most-one groups
    # With this, the goal's own solution satisfies all that the search proves, so a bound above its cost shows a fault.
    spares_goal: bool = True


def minimised(
    oracle: BareOracle[Native], core: list[int], weights: dict[int, int], conflicts: int, effort: float
) -> Steps[list[int]]:
    """Drop literals that a core does not need, light ones first, for a bounded effort."""
    limit = oracle.meter.effort + effort
    needed: list[int] = []
    untested = sorted(core, key=lambda literal: -weights[literal])
    while untested and len(needed) + len(untested) > 1 and oracle.meter.effort < limit:
        literal = untested.pop()
        if (yield from oracle.solve(needed + untested, conflicts)) is False:
            smaller = set(oracle.core())
            untested = [other for other in untested if other in smaller]
        else:
            needed.append(literal)
    return needed + untested


class Journal:
    """The part of a search that keeps or shares its steps: see team.py and resident.py. This one does neither."""

    def name_for(self, kind: int, literals: list[int]) -> int:
        """The first name for the variables that a step defines, or 0 for none."""
        return 0

    def note(self, step: Step) -> None:
        """Called before each step is applied."""

    def hear(self, ceiling: int | None, conflicts: int, assumptions: list[int]) -> None:
        """Called before each call of the solver, and within one that has taken so many conflicts."""

    def is_sound(self) -> bool:
        """A last check, before the search claims the optimum."""
        return True


class CoreSearch:
    """Made of a loaded oracle, an objective, a style and a journal. What it proves holds below its ceiling."""

    def __init__(
        self, oracle: BareOracle[Native], objective: Objective, style: Style, journal: Journal | None = None
    ) -> None:
        self.oracle, self.objective, self.style, self.journal = oracle, objective, style, journal or Journal()
        self.goal, self.meter, self._stop = oracle.goal, oracle.meter, math.inf

    @property
    def ceiling(self) -> int | None:
        """Hardening rules out the solutions from this cost up. Without a goal's cost, nothing is hardened."""
        return None if self.goal.cost is None else self.goal.cost + self.style.spares_goal

    @property
    def _affords_trials(self) -> bool:
        """For each of many cores. A trial that fails costs a whole model."""
        style, variables = self.style, int(self.oracle.encoder.top)
        return style.trial_conflicts > 0 and variables * LISTED_NUMBER < style.trial_effort

    def at_most_ceiling(self, bound: int) -> int:
        return bound if (ceiling := self.ceiling) is None else min(bound, ceiling)

    def run(self, effort: float = math.inf) -> Steps[None]:
        """Until the goal is settled, or about so much effort is spent. It may be left at any yield, and run anew."""
        self._stop, objective = self.meter.effort + effort, self.objective
        if not objective.level and not self.goal.settled:
            yield from self._begin()
        may_sweep = True
        while not self.goal.settled and self.meter.effort < self._stop:
            self.journal.hear(self.ceiling, 0, [])
            self._harden()
            assumptions = [literal for literal, weight in objective.weights.items() if weight >= objective.level]
            self.meter.effort += LISTED_NUMBER * len(objective.weights)
            conflicts = self.meter.conflicts
            if not (yield from self._extract(assumptions)):
                may_sweep = True
                yield from self._relax(objective.level if objective.unrelaxed else self._next_level())
            elif may_sweep and len(assumptions) > SWEEP_FROM and self.meter.conflicts - conflicts < SWEEP_CONFLICTS:
                may_sweep = (yield from self._sweep(assumptions)) > 2
        if not self.goal.settled:
            yield from self._relax(objective.level)

    def report_bound(self) -> None:
        """If the journal finds a fault, the bound passes the goal's cost, which makes the run drop all bounds."""
        bound = self.objective.bound
        is_faulty = bound + 1 == self.ceiling and not self.journal.is_sound()
        self.goal.raise_bound(self.at_most_ceiling(bound + is_faulty))

    def take(self, kind: int, weight: int, literals: list[int]) -> None:
        step = Step(kind, weight, tuple(literals), self.journal.name_for(kind, literals) if literals else 0)
        self.journal.note(step)
        self.objective.apply(step)
        self.report_bound()

    def _begin(self) -> Steps[None]:
        if effort := self.style.probe_effort:
            groups = yield from exclusive_groups(self.oracle.solver, self.objective.weights, self.meter, effort)
            for group, weight in groups:
                self.take(GROUP, weight, group)
        self.take(STRATUM, self._next_level(), [])

    def _extract(self, assumptions: list[int]) -> Steps[bool]:
        """Take a core out of some assumptions, and say whether there was one."""
        before, conflicts = self.meter.effort, self.meter.conflicts
        while (outcome := (yield from self.oracle.solve(assumptions, self.oracle.solver.call_conflicts))) is None:
            if self.meter.effort >= self._stop:
                break
            self.journal.hear(self.ceiling, self.meter.conflicts - conflicts, assumptions)
        if outcome is not False:
            return False
        core = self.oracle.core()
        if len(core) > 2 and self.style.trial_conflicts:
            effort = min(
                max(self.style.trial_effort, 3 * (self.meter.effort - before)), MOST_MINIMISING * self.meter.growth
            )
            core = yield from minimised(self.oracle, core, self.objective.weights, self.style.trial_conflicts, effort)
        self.take_core(core)
        return True

    def _sweep(self, literals: list[int]) -> Steps[int]:
        """Take many easy cores in one pass, as assuming all literals again for each would be quadratic. Count them."""
        oracle, weights, level = self.oracle, self.objective.weights, self.objective.level
        outcome = yield from oracle.solve([one for one in literals if weights.get(one, 0) >= level], SWEEP_CONFLICTS)
        taken, long_ones, reserved = 0, [], set[int]()
        while outcome is False and not self.goal.settled:
            core = oracle.core()
            # The pass still assumes what earlier cores have used up, so a later core may be of no use.
            if reserved.isdisjoint(core) and all(weights.get(one, 0) >= level for one in core):
                if len(core) > SHORT and self._affords_trials:
                    long_ones.append(core)
                    reserved.update(core)
                else:
                    self.take_core(core)
                    taken += 1
                yield
            outcome = oracle.solve_on(SWEEP_CONFLICTS)
        for core in long_ones:
            if not self.goal.settled and all(one in weights for one in core):
                taken += yield from self._extract(core)
        return taken

    def _next_level(self) -> int:
        level = self.objective.level or math.inf
        heaviest = max((weight for weight in self.objective.weights.values() if weight < level), default=0)
        return max(min(16 * heaviest // round(16 * self.style.stratum) + 1, heaviest), 1)

    def _harden(self) -> None:
        weights, ceiling = self.objective.weights, self.ceiling
        if ceiling is not None and max(weights.values(), default=0) >= (gap := ceiling - self.objective.bound):
            for literal in [literal for literal, weight in weights.items() if weight >= gap]:
                self.oracle.add_proved([literal])
                del weights[literal]

    def take_core(self, core: list[int]) -> None:
        if not core:  # nothing is below the ceiling
            self.goal.refute() if self.ceiling is None else self.goal.raise_bound(self.ceiling)
            return
        if self.style.trial_conflicts:  # else the solver's trail is worth more, which a new clause would cost
            self.oracle.add_proved([-literal for literal in core])
        self.take(CORE, min(map(self.objective.weights.__getitem__, core)), core)

    def _relax(self, level: int) -> Steps[None]:
        """Count the cores so far, and try whether the long ones must fail more than once."""
        sums, known = self.objective.sums, len(self.objective.sums)
        self.take(STRATUM, level, [])
        for literal in list(sums)[known:] if self._affords_trials else ():
            counter = sums[literal].counter
            while counter.size > 5 and literal in sums and not self.goal.settled:
                if (yield from self.oracle.solve([literal], self.style.trial_conflicts)) is not False:
                    break
                self.take_core(self.oracle.core())
                literal = -counter.outputs[min(counter.outputs.index(-literal) + 1, counter.size - 1)]
