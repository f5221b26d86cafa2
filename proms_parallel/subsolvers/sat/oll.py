"""Lower bounds from unsatisfiable cores: the OLL algorithm (Morgado, Dodaro and Marques-Silva).

The refinements are those of RC2 (Ignatiev, Morgado and Marques-Silva): strata by weight, at-most-one
groups, and minimised and exhausted cores; with relaxation put off until no core is left (Berg and
Järvisalo). python-sat's RC2 class itself cannot pause, or harden by a solution found elsewhere.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...parameters import tuned
from ...prices import LISTED_NUMBER
from ...solvers.native import NativeSolver
from ..protocol import Steps
from .exclusion import exclusive_selectors
from .objective import CORE, GROUP, STRATUM, Objective, Step
from .oracle import MeteredSolver


class Style(NamedTuple):
    care: float = 1.0  # scales the effort for at-most-one groups, and for shortening and exhausting cores
    # With this, the goal's own solution satisfies all that the search proves, so a bound above its cost shows a fault.
    spares_goal: bool = True
    stratum: float | None = None  # in place of the usual ratio between the weights that are taken up together

    @property
    def trial_conflicts(self) -> int:
        return int(self.care * tuned.short_call)

    @property
    def trial_effort(self) -> float:
        return self.care * tuned.trial_effort


def minimised(
    oracle: MeteredSolver[NativeSolver], core: list[int], weights: dict[int, int], conflicts: int, effort: float
) -> Steps[list[int]]:
    """Drop literals that a core does not need, light ones first, for a bounded effort."""
    limit = oracle.meter.effort + effort
    needed: list[int] = []
    untested = sorted(core, key=lambda literal: -weights[literal])
    while untested and len(needed) + len(untested) > 1 and oracle.meter.effort < limit:
        literal = untested.pop()
        if (yield from oracle.refutes(needed + untested, conflicts)):
            smaller = set(oracle.core())
            untested = [other for other in untested if other in smaller]
        else:
            needed.append(literal)
    return needed + untested


class CoreLog:
    """The log of a core search, which may keep its steps, share them or prove them. This one does none of that."""

    def name_for(self, kind: int, literals: list[int]) -> int:
        """The first name for the variables that a step defines, or 0 for none."""
        return 0

    def note(self, step: Step) -> None:
        """Called before each step is applied."""

    def noted(self, step: Step) -> None:
        """Called after it."""

    def harden(self, oracle: MeteredSolver[NativeSolver], literals: list[int], gap: int) -> list[int]:
        """Give the solver literals that weigh at least the gap to the ceiling, and return those that it has got."""
        for literal in literals:
            oracle.add_proved([literal])
        return literals

    def hear(self, ceiling: int | None, conflicts: int) -> None:
        """Called before each call of the solver, and within one that has taken so many conflicts."""

    def is_sound(self) -> bool:
        """A last check, before the search claims the optimum."""
        return True


class CoreSearch:
    """Made of a loaded oracle, an objective, a style and a log. What it proves holds below its ceiling."""

    def __init__(
        self, oracle: MeteredSolver[NativeSolver], objective: Objective, style: Style, log: CoreLog | None = None
    ) -> None:
        self.oracle, self.objective, self.style, self.log = oracle, objective, style, log or CoreLog()
        self.goal, self.meter, self._stop = oracle.goal, oracle.meter, math.inf

    @property
    def ceiling(self) -> int | None:
        """Hardening rules out the solutions from this cost up. Without a goal's cost, nothing is hardened."""
        return None if self.goal.cost is None else self.goal.cost + self.style.spares_goal

    def at_most_ceiling(self, bound: int) -> int:
        return bound if (ceiling := self.ceiling) is None else min(bound, ceiling)

    def run(self, effort: float = math.inf) -> Steps[None]:
        """Until the goal is settled, or about so much effort is spent. It may be left at any yield, and run anew."""
        self._stop, objective = self.meter.effort + effort, self.objective
        if not objective.level and not self.goal.settled:
            yield from self._begin()
        may_sweep = True
        while not self.goal.settled and self.meter.effort < self._stop:
            self.log.hear(self.ceiling, 0)
            self._harden()
            assumptions = [literal for literal, weight in objective.weights.items() if weight >= objective.level]
            self.meter.effort += LISTED_NUMBER * len(objective.weights)
            conflicts = self.meter.conflicts
            if not (yield from self._extract(assumptions)):
                may_sweep = True
                yield from self._relax(objective.level if objective.unrelaxed else self._next_level())
            elif (
                may_sweep
                and len(assumptions) > tuned.sweep_from
                and self.meter.conflicts - conflicts < tuned.sweep_conflicts
            ):
                may_sweep = (yield from self._sweep(assumptions)) > 2
        if not self.goal.settled:
            yield from self._relax(objective.level)

    def report_bound(self) -> None:
        """If the log finds a fault, the bound passes the goal's cost, which makes the run drop all bounds."""
        bound = self.objective.bound
        is_faulty = bound + 1 == self.ceiling and not self.log.is_sound()
        self.goal.raise_bound(self.at_most_ceiling(bound + is_faulty))

    def take(self, kind: int, weight: int, literals: list[int]) -> None:
        step = Step(kind, weight, tuple(literals), self.log.name_for(kind, literals) if literals else 0)
        self.log.note(step)
        self.objective.apply(step)
        self.log.noted(step)
        self.report_bound()

    def _begin(self) -> Steps[None]:
        if effort := self.style.care**2 * tuned.core_effort:
            groups = yield from exclusive_selectors(self.oracle.solver, self.objective.weights, self.meter, effort)
            for group, weight in groups:
                self.take(GROUP, weight, group)
        self.take(STRATUM, self._next_level(), [])

    def _extract(self, assumptions: list[int]) -> Steps[bool]:
        """Take a core out of some assumptions, and say whether there was one."""
        before, conflicts = self.meter.effort, self.meter.conflicts
        while (outcome := (yield from self.oracle.solve(assumptions, self.oracle.solver.call_conflicts))) is None:
            if self.meter.effort >= self._stop:
                break
            self.log.hear(self.ceiling, self.meter.conflicts - conflicts)
        if outcome is not False:
            return False
        core = self.oracle.core()
        if len(core) > 2 and self.style.care:
            effort = min(
                max(self.style.trial_effort, 2 * (self.meter.effort - before)), tuned.core_effort * self.meter.growth
            )
            core = yield from minimised(self.oracle, core, self.objective.weights, self.style.trial_conflicts, effort)
        self.take_core(core)
        return True

    def _sweep(self, literals: list[int]) -> Steps[int]:
        """Take many easy cores in one pass, as assuming all literals again for each would be quadratic. Count them."""
        oracle, weights, level = self.oracle, self.objective.weights, self.objective.level
        outcome = yield from oracle.solve(
            [one for one in literals if weights.get(one, 0) >= level], tuned.sweep_conflicts
        )
        taken, long_ones, reserved = 0, [], set[int]()
        while outcome is False and not self.goal.settled:
            core = oracle.core()
            # The pass still assumes what earlier cores have used up, so a later core may be of no use.
            if reserved.isdisjoint(core) and all(weights.get(one, 0) >= level for one in core):
                if len(core) > tuned.short_clause and self.style.care:
                    long_ones.append(core)
                    reserved.update(core)
                else:
                    self.take_core(core)
                    taken += 1
                yield
            outcome = oracle.solve_on(tuned.sweep_conflicts)
        for core in long_ones:
            if not self.goal.settled and all(one in weights for one in core):
                taken += yield from self._extract(core)
        return taken

    def _next_level(self) -> int:
        level = self.objective.level or math.inf
        heaviest = max((weight for weight in self.objective.weights.values() if weight < level), default=0)
        divisor, multiplier = float(self.style.stratum or tuned.stratum).as_integer_ratio()
        return max(min(heaviest * multiplier // divisor + 1, heaviest), 1)

    def _harden(self) -> None:
        weights, ceiling = self.objective.weights, self.ceiling
        if ceiling is not None and max(weights.values(), default=0) >= (gap := ceiling - self.objective.bound):
            heavy = [literal for literal, weight in weights.items() if weight >= gap]
            for literal in self.log.harden(self.oracle, heavy, gap):
                del weights[literal]

    def take_core(self, core: list[int]) -> None:
        if not core:  # nothing is below the ceiling
            self.goal.refute() if self.ceiling is None else self.goal.raise_bound(self.ceiling)
            return
        self.oracle.add_proved([-literal for literal in core])
        self.take(CORE, min(map(self.objective.weights.__getitem__, core)), core)

    def _relax(self, level: int) -> Steps[None]:
        """Count the cores so far, and try whether the long ones must fail more than once."""
        sums, known = self.objective.sums, len(self.objective.sums)
        self.take(STRATUM, level, [])
        for literal in list(sums)[known:] if self.style.care else ():
            counter = sums[literal].counter
            while counter.size >= tuned.short_clause and literal in sums and not self.goal.settled:
                if not (yield from self.oracle.refutes([literal], self.style.trial_conflicts)):
                    break
                self.take_core(self.oracle.core())
                literal = -counter.outputs[min(counter.outputs.index(-literal) + 1, counter.size - 1)]
