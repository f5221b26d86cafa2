"""Small models with rows of every kind, and a slow, obvious evaluator that shares nothing with the package."""

import itertools
import math
import operator
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np

from proms_parallel import Formula
from proms_parallel.model.verify import check

SIZES = {
    "small": [-3, -2, -1, 1, 1, 1, 2, 3, 5, 8],
    "decimal": [Decimal("0.25"), Decimal("-1.5"), Decimal("0.1"), 1, 2],
    "near 2^62": [2**62, 2**62 - 1, -(2**61) - 1, 2**59 + 1, 3, 1],
    "huge": [10**40, 10**40 + 1, -(10**40) + 2, 3**70, 2**64, 7, -1],
}
COMPARE = {
    ">=": operator.ge,
    "<=": operator.le,
    "=": operator.eq,
    ">": operator.gt,
    "<": operator.lt,
    "!=": operator.ne,
}


def assignments(variables):
    return map(frozenset, itertools.product(*((v, -v) for v in range(1, variables + 1))))


class LinearModel:
    """What the library can build: hard, soft and per-unit rows, clauses and an objective."""

    def __init__(self, seed, sizes, variables=7):
        rng = random.Random(seed)
        self.variables, self.rows = variables, []

        def literals(count):
            return [rng.choice((v, -v)) for v in rng.choices(range(1, variables + 1), k=count)]

        for _ in range(rng.randint(2, 5)):
            terms = {literal: rng.choice(sizes) for literal in literals(rng.randint(1, 8))}
            some, other = (sum(size for size in terms.values() if rng.random() < 0.5) for _ in range(2))
            lower, upper = rng.choice([(some, None), (None, some), (some, some), sorted((some, other)), (some, other)])
            weight = rng.choice([None, None, 0, 1, 4, Decimal("2.5")])
            self.rows.append((terms, lower, upper, weight, weight is not None and rng.random() < 0.5))
        self.clauses = [(rng.choice([None, 3]), literals(3)) for _ in range(rng.randrange(4))]
        self.objective = {literal: rng.randint(-9, 9) for literal in literals(variables)}

    def formula(self):
        formula = Formula(variables=self.variables)
        for terms, lower, upper, weight, per_unit in self.rows:
            formula.add_linear(terms, at_least=lower, at_most=upper, weight=weight, per_unit=per_unit)
        for weight, clause in self.clauses:
            formula.add_hard(clause) if weight is None else formula.add_soft(clause, weight)
        formula.minimize(self.objective)
        return formula

    def cost(self, model):
        paid = [size for literal, size in self.objective.items() if literal in model]
        paid += [weight for weight, clause in self.clauses if model.isdisjoint(clause)]
        for terms, lower, upper, weight, per_unit in self.rows:
            total = sum(Fraction(size) for literal, size in terms.items() if literal in model)
            short = 0 if lower is None else max(Fraction(lower) - total, 0)
            if miss := short + (0 if upper is None else max(total - Fraction(upper), 0)):
                paid.append(Fraction(weight) * miss if per_unit else weight)
        return None if None in paid else sum(map(Fraction, paid))

    def costs(self):
        return sorted(cost for model in assignments(self.variables) if (cost := self.cost(model)) is not None)


class PseudoBooleanModel(LinearModel):
    """What only OPB and WBO have: products, strict comparisons and `!=`, and a top."""

    def __init__(self, seed, sizes, variables=6):
        rng = random.Random(seed)
        self.variables, self.is_wbo, self.sign = variables, seed % 3 == 0, rng.choice((1, -1))

        def terms():
            factors = (rng.choices(range(1, variables + 1), k=rng.choice((1, 1, 1, 2, 3))) for _ in range(6))
            return [(rng.choice(sizes), [rng.choice((v, -v)) for v in own]) for own in factors][: rng.randint(1, 6)]

        self.objective, self.top = [] if self.is_wbo else terms(), rng.choice((4, 9, math.inf))
        self.rows = [
            (own, rng.choice(list(COMPARE)), sum(size for size, _ in own if rng.random() < 0.4), self._weight(rng))
            for own in (terms() for _ in range(rng.randint(2, 8 if self.is_wbo else 3)))
        ]

    def _weight(self, rng):
        return rng.choice([None, 1, 2, 3, 5]) if self.is_wbo else None

    def text(self):
        def written(terms):
            return " ".join(f"{size:+} " + " ".join(f"{'~' * (v < 0)}x{abs(v)}" for v in own) for size, own in terms)

        opening = f"{'min' if self.sign > 0 else 'max'}: {written(self.objective)} ;"
        lines = [f"soft: {self.top if self.top < math.inf else ''} ;" if self.is_wbo else opening]
        lines += [f"{f'[{w}] ' if w else ''}{written(own)} {sign} {bound} ;" for own, sign, bound, w in self.rows]
        return f"* #variable= {self.variables} #constraint= {len(self.rows)}\n" + "\n".join(lines) + "\n"

    def cost(self, model):
        def total(terms):
            return sum(Fraction(size) for size, own in terms if model.issuperset(own))

        paid = [w for own, sign, bound, w in self.rows if not COMPARE[sign](total(own), Fraction(bound))]
        if None in paid or (self.is_wbo and sum(paid) >= self.top):
            return None
        return sum(paid) + self.sign * total(self.objective)


def costs(formula):
    """Of every assignment, by the verifier; None where it is no solution."""
    models = assignments(formula.variables)
    verdicts = [check(formula, np.array([v in model for v in range(1, formula.variables + 1)])) for model in models]
    return [None if one.violated_hard or one.is_over_top else Fraction(one.cost) for one in verdicts]


def knapsacks(scale=1):
    rng, formula = random.Random(1), Formula()
    for _ in range(4):
        formula.add_linear({item: rng.randint(10, 99) * scale + 1 for item in range(1, 21)}, at_most=500 * scale)
    formula.minimize({item: -rng.randint(10, 99) for item in range(1, 21)})
    return formula
