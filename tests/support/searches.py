"""Subsolvers on a formula, outside any worker, and RC2 to check them against."""

import random

from helpers import random_clauses, to_fixed
from pysat.examples.rc2 import RC2, RC2Stratified
from pysat.formula import WCNF

from proms_parallel.core.formula.evaluation import soft_cost, violated_hard
from proms_parallel.exchange.board import Board
from proms_parallel.exchange.exchange import Exchange
from proms_parallel.jobs.run import checked_options
from proms_parallel.model.arrays import for_core
from proms_parallel.portfolio.catalogue import COLUMNS, catalogue
from proms_parallel.presolve.problem import Problem
from proms_parallel.subsolvers.clock import Clock
from proms_parallel.subsolvers.protocol import Context, Group, Turn

TURN = Turn(seconds=0.002, target=0, steps_left=2**60, share=1.0, seconds_left=1e9)


class CheckedExchange(Exchange):
    """Refuses a model that is infeasible or has another cost."""

    def offer(self, cost, model, found_at=None):
        assert (violated_hard(self.store, for_core(model)), soft_cost(self.store, for_core(model))) == (0, cost)
        super().offer(cost, model, found_at)


class Table:
    """A problem with a board for some workers. Turns are counted in effort, so all that happens here repeats."""

    def __init__(self, clauses, workers=1, simplify=False):
        self.problem = clauses if isinstance(clauses, Problem) else Problem(to_fixed(clauses), simplify)
        self.store = self.problem.store
        self.board = Board(workers, self.store.variables + 1, len(COLUMNS))
        self.exchanges = [CheckedExchange(self.board, slot, self.store.variables, True) for slot in range(workers)]
        for exchange in self.exchanges:
            exchange.store = self.store
        self.exchange = self.exchanges[0]

    def subsolver(self, name, seed=1, variant=0, slot=0, max_flips=10**15):
        configuration = catalogue(self.problem.features, name if name in ("branch", "tree") else "auto", True)[name]
        options, exchange = checked_options({"max_flips": max_flips}), self.exchanges[slot]
        group = Group(len(self.exchanges), len(self.exchanges))
        exchange.refresh()
        context = Context(self.problem, configuration, seed, variant, exchange, options, group, Clock(is_counted=True))
        return configuration.subsolver(context)

    def run(self, *subsolvers, turns=5000):
        """Let them take turns until one has finished. Return the effort."""
        effort = 0.0
        for _ in range(turns):
            for subsolver in subsolvers:
                subsolver.exchange.refresh()
                outcome = subsolver.advance(TURN)
                effort += subsolver.clock.end_turn(outcome.effort)
                if outcome.finished:
                    self.exchange.refresh()
                    return effort
        self.exchange.refresh()
        return effort

    def find_first(self):
        self.run(self.subsolver("first/native", variant=1))
        return self.exchange.cost is not None

    def cost_and_bound(self):
        return self.problem.cost(self.exchange.cost), self.problem.cost(self.exchange.lower_bound)


def partial_formula(seed, variables=20):
    rng = random.Random(seed)
    hard = random_clauses(variables, rng.randrange(variables // 2, 3 * variables), rng.choice((2, 3, 3)), seed, (None,))
    weights = rng.choice([(1,), (1, 2, 5), range(1, 10), range(1, 5000), (1, 2**40, 2**40 + 3)])
    units = random_clauses(variables, variables + 5, 1, seed, weights)
    return hard + units + random_clauses(variables, 15, 2, seed + 1, weights)


def rc2_optimum(clauses):
    wcnf = WCNF()
    for weight, literals in clauses:
        wcnf.append(literals, weight)
    with (RC2Stratified if len(set(wcnf.wght)) > 1 else RC2)(wcnf, adapt=True, exhaust=True, minz=True) as rc2:
        return None if rc2.compute() is None else rc2.cost


def roster(people, days, seed=0):
    """One person a day, nobody on two days in a row, by wishes. Each choice sets off a chain of auxiliary variables."""
    rng, choices = random.Random(seed), people * days
    clauses = []
    for day in range(days):
        today = range(day * people + 1, (day + 1) * people + 1)
        clauses += [(None, list(today)), *((None, [-one, -other]) for one in today for other in today if one < other)]
        clauses += [(None, [-choice, -(choice + people)]) for choice in today if day + 1 < days]
    for choice in range(1, choices + 1):
        chain = [choice, *range(choices + 3 * choice - 2, choices + 3 * choice + 1)]
        clauses += [(None, [sign * -chain[k], sign * chain[k + 1]]) for k in range(3) for sign in (1, -1)]
        clauses.append((rng.randrange(1, 50), [-chain[-1]]))
    return clauses
