"""Random sequences of edits, assumptions and solves, against a table of every assignment."""

import random
from decimal import Decimal
from fractions import Fraction

import numpy as np

from proms_parallel import Formula, Solver

SCALE = 100  # of the table's costs, so that they are whole
WEIGHTS = [1, 1, 1, 2, 3, 5, 8, 20]
ODD_WEIGHTS = [0, -2, -7, Decimal("0.25"), Decimal("1.5")]


class Sequence:
    """Makes each edit on a Formula, and on its own record, which shares nothing with the package."""

    def __init__(self, seed, **options):
        self.rng = rng = random.Random(seed)
        self.variables, self.formula = rng.randint(3, 11), Formula()
        self.rules = []  # of [terms, lower, upper, weight, per_unit]; the weight of a hard one is None
        self.is_odd, self.has_rows, self.last = rng.random() < 0.3, rng.random() < 0.3, None
        for _ in range(self.variables):
            self.formula.new_variable()
        self.solver = Solver(self.formula, seed=seed, time=60, **options)
        if seed % 10 == 0:
            self.solve()
        # Wishes against wide demands give long cores, which are counted and exhausted.
        for variable in range(1, self.variables + 1):
            self.add_clause([-variable], self.weight())
        for _ in range(rng.randint(0, 2 * self.variables)):
            self.add_clause(self.literals(rng.randint(2, 7), positive=0.9), None)

    def literals(self, count, positive=0.5):
        chosen = self.rng.sample(range(1, self.variables + 1), min(count, self.variables))
        return [variable if self.rng.random() < positive else -variable for variable in chosen]

    def weight(self):
        return self.rng.choice(WEIGHTS + ODD_WEIGHTS * self.is_odd)

    def add_clause(self, literals, weight):
        self.formula.add_hard(literals) if weight is None else self.formula.add_soft(literals, weight)
        self.rules.append([dict.fromkeys(literals, 1), 1, None, weight, False])

    def add_row(self):
        rng = self.rng
        terms = {literal: rng.choice((1, 1, 2, 3, -2)) for literal in self.literals(rng.randint(2, 8), 0.8)}
        total = sum(size for size in terms.values() if rng.random() < 0.5)
        lower, upper = rng.choice([(total, None), (total, None), (None, total), (total, total + 1)])
        weight = rng.choice([None, rng.choice(WEIGHTS)])
        per_unit = weight is not None and rng.random() < 0.5
        self.formula.add_linear(terms, at_least=lower, at_most=upper, weight=weight, per_unit=per_unit)
        self.rules.append([terms, lower, upper, weight, per_unit])

    def set_weight(self, index, weight):
        weight = abs(weight) if weight and self.formula.bounds(index) else weight
        self.formula.set_weight(index, weight)
        self.rules[index][3] = weight

    def edit(self):
        rng, kind = self.rng, self.rng.randrange(10)
        hard = [index for index, rule in enumerate(self.rules) if rule[3] is None]
        if kind == 0 and self.last:
            self.add_clause([-literal for literal in self.last], None)
        elif kind == 1:
            self.add_clause(self.literals(rng.randint(1, 4), 0.7), None)
        elif kind == 2:
            self.add_clause(self.literals(rng.randint(0, 3)), self.weight())
        elif kind == 3 and hard:
            self.set_weight(rng.choice(hard[-3:] if rng.random() < 0.7 else hard), rng.choice([0, self.weight()]))
        elif kind == 4:
            self.set_weight(rng.randrange(len(self.rules)), rng.choice([None, 0]))
        elif kind == 5 and self.variables < 12:
            self.variables = self.formula.new_variable()
            self.add_clause([-self.variables], self.weight())
        elif kind in (6, 7) and self.has_rows:
            self.add_row()
        else:
            self.set_weight(rng.randrange(len(self.rules)), self.weight())

    def holding(self, literal):
        return np.arange(2**self.variables) >> (abs(literal) - 1) & 1 == (literal > 0)

    def table(self):
        costs = np.zeros(2**self.variables)
        for terms, lower, upper, weight, per_unit in self.rules:
            total = sum((size * self.holding(literal) for literal, size in terms.items()), np.zeros_like(costs))
            miss = np.abs(total - np.clip(total, -99 if lower is None else lower, 99 if upper is None else upper))
            price = np.inf if weight is None else int(weight * SCALE) * (miss if per_unit else 1)
            costs += np.where(miss > 0, price, 0)
        return costs

    def assuming(self, costs, literals):
        return np.where(np.all([costs < np.inf, *map(self.holding, literals)], axis=0), costs, np.inf)

    def solve(self, **options):
        assumptions = self.literals(self.rng.choice([0, 0, 1, 2, 4]), 0.3)
        assumptions += [-one for one in assumptions[:1] if self.rng.random() < 0.03]
        result, whole = self.solver.solve(assumptions=assumptions, **options), self.table()
        costs = self.assuming(whole, assumptions)
        if costs.min() == np.inf:
            assert result.status == "unsatisfiable"
            assert set(result.failed_assumptions) <= set(assumptions)
            assert self.assuming(whole, result.failed_assumptions).min() == np.inf
        else:
            assert (result.status, result.failed_assumptions) == ("optimum", [])
            assert Fraction(result.cost) * SCALE == Fraction(result.lower_bound) * SCALE == int(costs.min())
            assert costs[result.values @ (1 << np.arange(self.variables))] == costs.min()
            self.last = result.model
        return result

    def run(self, solves, before=lambda rng: {}):
        """`before` is called ahead of each solve, and gives its options."""
        results = []
        for _ in range(solves):
            results.append(self.solve(**before(self.rng)))
            for _ in range(self.rng.choice([0, 1, 1, 2, 6])):
                self.edit()
        return results
