"""How far a bound from HiGHS's tree can be trusted: against an exact search, on small problems with hard numbers."""

from __future__ import annotations

import random
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from session import Session

from proms_parallel import Formula
from proms_parallel.presolve.encoding import Encoding
from proms_parallel.presolve.matrix import matrix_of
from proms_parallel.presolve.problem import Problem
from proms_parallel.subsolvers.highs.program import QUICK_NODES, Program, is_trusted
from proms_parallel.subsolvers.lns.parts import PartGoal, by_descent
from proms_parallel.subsolvers.protocol import Meter

SETTINGS = (
    [(bits, 4) for bits in (4, 16, 24, 28, 32, 36, 40, 48, 57)]
    + [(4, bits) for bits in (8, 12, 14, 16, 20, 24, 32, 62)]
    + [(28, 12)]
)


def _formula(seed: int, cost_bits: int, row_bits: int) -> Formula:
    """Its sizes are nearly equal, or spread evenly, or spread over all magnitudes. Its rows are tight."""
    rng = random.Random(seed)

    def sizes(count: int, bits: int) -> list[int]:
        top, style = 2**bits, rng.randrange(3)
        draws = (
            (top - rng.randrange(min(top, 9)), rng.randint(1, top), 2 ** rng.randint(0, bits)) for _ in range(count)
        )
        return [draw[style] for draw in draws]

    variables = range(1, rng.randint(10, 20))
    formula, planted = Formula(), {rng.choice((variable, -variable)) for variable in variables}
    for _ in range(rng.randint(2, 6)):
        literals = [rng.choice((one, one, -one)) for one in rng.sample(variables, rng.randint(3, len(variables)))]
        terms = dict(zip(literals, sizes(len(literals), row_bits), strict=True))
        total = sum(size for literal, size in terms.items() if literal in planted)
        lower, upper = rng.choice([(total, None), (None, total), (total + 1, None), (total - 1, total + 1)])
        formula.add_linear(terms, at_least=lower, at_most=upper)
    formula.minimize(dict(zip(variables, sizes(len(variables), cost_bits), strict=True)))
    return formula


def _trial(case: tuple[int, int, int]) -> tuple[bool, bool]:
    """Whether HiGHS's bound would count, and whether it is false."""
    problem = Problem(Encoding(_formula(*case)._settled()).plain, True)
    store = problem.store
    if problem.contradictory or store.clauses == store.hard:
        return False, False
    goal = PartGoal(total := problem.features.soft_total, np.zeros(store.variables + 1, np.uint8))
    for _ in by_descent(store, goal, Meter(), 1):
        pass
    matrix = matrix_of(store)
    bound = Program(matrix, True, case[0], QUICK_NODES).search(lambda _: None, lambda _, __: True, lambda: None)
    assert goal.cost is not None
    return is_trusted(matrix), goal.cost <= total and (bound is None or bound > goal.cost)


def floating(session: Session) -> None:
    """how often HiGHS's bound is false, by the size of the numbers"""
    count, rows = session.setting(50, 500), []
    with ProcessPoolExecutor(session.lanes) as pool:
        for cost_bits, row_bits in session.progress(SETTINGS):
            trials = list(pool.map(_trial, [(seed, cost_bits, row_bits) for seed in range(count)], chunksize=25))
            counted, false = (sum(column) for column in zip(*trials, strict=True))
            rows.append([f"2^{cost_bits}", f"2^{row_bits}", false, counted, trials.count((True, True))])
    heading = ["weights up to", "coefficients up to", "false bounds", "bounds that would count", "of those false"]
    session.table(f"Of {count} problems each", heading, rows)
