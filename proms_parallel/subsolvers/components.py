"""Solves a problem's components exactly, one after another, in rounds of doubling effort.

That is for a batch of small ones, and for a problem that shrinks and falls apart once the search has fixed literals.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.formula.evaluation import soft_cost, violated_hard
from ..core.formula.store import Store
from ..exchange.exchange import Exchange
from ..model.arrays import Model, for_core
from ..parameters import tuned
from ..presolve.features import Features
from ..presolve.problem import Problem
from ..presolve.splitting import component_numbers, pieces
from ..prices import LISTED_NUMBER, ROUND
from ..solvers.native import NativeSolver
from .clock import Meter
from .elimination.search import by_elimination, suits_elimination
from .goal import LocalGoal
from .protocol import Outcome, Steps, Stepwise
from .sat.objective import Objective
from .sat.oll import CoreSearch, Style
from .sat.oracle import Goal, Oracle, solver_memory


class _Component(NamedTuple):
    variables: NDArray[np.intp]
    problem: Problem
    goal: LocalGoal
    provers: list[Steps[None]]


def solve_apart(problem: Problem, start: Model | None, goal: Goal, meter: Meter, seed: int) -> Steps[None]:
    """`start` is a model of its store, feasible or not. The goal is in the terms of the problem's formula."""
    if problem.contradictory:
        return goal.refute()
    model = np.zeros(problem.store.variables + 1, np.uint8) if start is None else start.copy()
    all_parts, budget = list[_Component](), tuned.trial_effort
    waiting: Iterator[_Component] = _components(problem, model, all_parts, meter, seed)
    while True:
        for part in waiting:
            for prover in part.provers:
                limit = meter.effort + budget
                while not part.goal.settled and meter.effort < limit and not next(prover, True):
                    yield
            if part.goal.is_refuted:
                return goal.refute()
            if part.goal.cost is not None:
                model[part.variables] = part.problem.expand(part.goal.model)
            part.provers[:] = () if part.goal.settled else part.provers
            yield
        if all(part.goal.cost is not None for part in all_parts):
            cost = problem.cost(sum(part.problem.cost(part.goal.cost or 0) for part in all_parts))
            goal.offer(cost, np.append(False, problem.expand(model)).view(np.uint8))
        goal.raise_bound(problem.cost(sum(part.problem.cost(part.goal.bound) for part in all_parts)))
        if not (unsolved := [part for part in all_parts if part.provers]):
            return None
        waiting, budget = iter(unsolved), 2 * budget


def _components(whole: Problem, model: Model, made: list[_Component], meter: Meter, seed: int) -> Iterator[_Component]:
    for variables, formula in pieces(whole.store, component_numbers(whole.store)) if whole.store.variables else ():
        problem = Problem(formula, False)
        store, start = problem.store, problem.restrict(model[variables].view(np.bool_))
        goal = LocalGoal(None if violated_hard(store, for_core(start)) else soft_cost(store, for_core(start)), start)
        goal.is_refuted = problem.contradictory
        provers = [_by_cores(problem, goal, meter, seed)]
        provers += [by_elimination(store, goal, meter)] * suits_elimination(problem.features)
        meter.effort += 5 * ROUND + LISTED_NUMBER * len(formula.literals)
        made.append(_Component(variables, problem, goal, provers))
        yield made[-1]


def _by_cores(problem: Problem, goal: LocalGoal, meter: Meter, seed: int) -> Steps[None]:
    oracle = Oracle(problem.store, goal, NativeSolver(seed), meter)
    yield from oracle.load()
    if goal.cost is None and (yield from oracle.solve([])) is False:
        goal.refute()
    yield from CoreSearch(oracle, Objective(oracle.weights(), oracle.encoder), Style(spares_goal=False)).run()


def with_fixed(store: Store, literals: NDArray[np.int32]) -> Problem:
    """Presolved again. Its formula is the store, with those of the core's literals as hard units."""
    (piece,) = pieces(store, np.zeros(store.variables, np.intp), literals)
    return Problem(piece.formula, True)


class Components(Stepwise[None]):
    unit = "conflicts"
    memory = staticmethod(solver_memory)
    _bound = 0

    @classmethod
    def can_run(cls, features: Features, settings: None) -> bool:
        return features.components > 1

    def outcome(self, usual: Outcome) -> Outcome:
        return usual._replace(bound=self._bound or None)

    def search(self) -> Steps[None]:
        yield from self._solve(np.empty(0, np.int32), None)

    def _solve(self, fixed: NDArray[np.int32], below: int | None) -> Steps[None]:
        """The fixed literals hold in all solutions below a cost."""
        exchange, problem = self.exchange, with_fixed(self.store, fixed)
        self.meter.effort += 3 * LISTED_NUMBER * self.context.problem.features.literals
        start = None if exchange.cost is None else problem.restrict(exchange.model[1:].view(np.bool_))
        goal = LocalGoal(exchange.cost, exchange.model)
        steps, has_ended = solve_apart(problem, start, goal, self.meter, self.context.seed), False
        while not has_ended:
            has_ended = bool(next(steps, True))
            if goal.cost is not None:
                exchange.offer(goal.cost, goal.model)
            if goal.is_refuted:
                exchange.refute() if below is None else exchange.raise_bound(below)
            if (bound := goal.bound if below is None else min(goal.bound, below)) > self._bound:
                exchange.raise_bound(bound)
                self._bound = bound
            yield


class FixedComponents(Components):
    """It begins again whenever the open variables have shrunk by the same share."""

    @classmethod
    def can_run(cls, features: Features, settings: None) -> bool:
        return not features.is_large

    @classmethod
    def can_help(cls, exchange: Exchange) -> bool:
        return len(exchange.fixed) > tuned.fixed_share * len(exchange.model) > 0

    def search(self) -> Steps[None]:
        exchange, variables = self.exchange, int(self.store.variables)
        while True:
            fixed, self._bound = np.array(sorted(exchange.fixed), np.int32), 0
            for _ in self._solve(fixed, exchange.fixed_below):
                yield
                if len(exchange.fixed) - len(fixed) > tuned.fixed_share * (variables - len(fixed)):
                    break
            else:
                return
