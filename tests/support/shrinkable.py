"""Small formulas that are made for the passes of presolve, and the cost of every assignment of one."""

import random

import numpy as np

from proms_parallel import Formula

INFEASIBLE = 10**15


def shrinkable(seed, variables=8):
    """Clauses, and rows as (literals, the least number of them that are true)."""
    rng = random.Random(seed)
    signs = [rng.choice((1, -1)) for _ in range(variables)]
    weights = rng.choice([(1,), (1,), (1, 2), (1, 2, 3, 4), (2, 3, 5, 9)])
    mixing, softness = rng.choice((0, 0, 0.1, 0.5)), rng.choice((0, 0, 0.15, 0.4, 1))
    widths = rng.choice([(2,), (2,), (2, 2, 3), (2, 3, 4), (3, 4, 5)])

    def literals(count):
        chosen = rng.sample(range(variables), min(count, variables))
        return [(v + 1) * signs[v] * (-1 if rng.random() < mixing else 1) for v in chosen]

    def weight():
        return rng.choice(weights) if rng.random() < softness else None

    clauses = [(weight(), literals(rng.choice(widths))) for _ in range(rng.randrange(3, 2 * variables))]
    for _ in range(rng.randrange(3)):  # a near copy, an equivalence or a gate
        _, old = rng.choice(clauses)
        one, other, output = literals(3)
        clauses += rng.choice(
            [
                [(weight(), [-old[0], *old[1:]])],
                [(weight(), [*old, *literals(rng.randrange(2))])],
                [(weight(), [one, -other]), (weight(), [-one, other])],
                [(None, [output, -one, -other]), (None, [-output, one]), (None, [-output, other])],
            ]
        )
    priced = rng.choice((1, 1, 0.8, 0.4))
    clauses += [(rng.choice(weights), [-literal]) for literal in literals(variables) if rng.random() < priced]
    return clauses, [(literals(4), 2)] * (rng.random() < 0.2)


def as_formula(clauses, rows, variables=8):
    formula = Formula(variables=variables)
    for weight, literals in clauses:
        formula.add_hard(literals) if weight is None else formula.add_soft(literals, weight)
    for literals, least in rows:
        formula.add_at_least(literals, least)
    return formula


def assignments(variables):
    """Row i has the bits of i, the lowest first."""
    return (np.arange(2**variables)[:, None] >> np.arange(variables) & 1).astype(np.bool_)


def costs_of(clauses, rows, values):
    """For each row of values; INFEASIBLE if it breaks what is hard."""

    def true(literals):
        literals = np.array(literals, np.intp)
        return (values[:, np.abs(literals) - 1] == (literals > 0)).sum(1)

    costs = np.zeros(len(values), np.int64)
    for weight, literals in clauses:
        costs += (true(literals) == 0) * (INFEASIBLE if weight is None else weight)
    for literals, least in rows:
        costs += (true(literals) < least) * INFEASIBLE
    return np.minimum(costs, INFEASIBLE)


def side_by_side(formulas, seed):
    """One formula of several, each given as its clauses, with the variables and the clauses shuffled."""
    rng, clauses, used = random.Random(seed), [], 0
    for own in formulas:
        clauses += [(weight, [v + used if v > 0 else v - used for v in literals]) for weight, literals in own]
        used += max(abs(v) for _, literals in own for v in literals)
    names = [0, *rng.sample(range(1, used + 1), used)]
    rng.shuffle(clauses)
    return [(weight, [names[v] if v > 0 else -names[-v] for v in literals]) for weight, literals in clauses]
