"""False bounds, on programs whose optimum is known by construction and is hard to tell from the next best cost.

Each item has a large price, and each column costs exactly what its items are worth. So the prices are optimal duals,
and a planted choice of columns that meets every row exactly has the LP's value. A decoy is 1 worse and easy to find.
Only the public library is used, so the benchmark also runs on another install: OTHER/bin/python bench planted.
"""

from __future__ import annotations

import random
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

from session import Session

from proms_parallel import Formula, solve

SECONDS = 0.5
PRICE_BITS = (20, 26, 30, 34)

Column = dict[int, int]  # how much it has of each item
Planted = tuple[Formula, int]


def _program(rng: random.Random, planted: list[Column], others: list[Column], relation: str) -> Planted:
    """Under `<=` the worth is maximised, and else minimised."""
    items = sorted({item for column in planted + others for item in column})
    top, sign = 2 ** rng.choice(PRICE_BITS), -1 if relation == "<=" else 1
    prices = {item: rng.randint(top // 4, top) for item in items}
    needs = {item: sum(column.get(item, 0) for column in planted) for item in items}
    columns = rng.sample(planted + others, len(planted + others))
    costs = [sign * sum(prices[item] * amount for item, amount in column.items()) for column in [*columns, needs]]
    formula = Formula()
    for item in items:
        terms = {number: column[item] for number, column in enumerate([*columns, needs], 1) if column.get(item)}
        formula.add_linear(
            terms, at_least=None if relation == "<=" else needs[item], at_most=None if relation == ">=" else needs[item]
        )
    formula.minimize(dict(enumerate([*costs[:-1], costs[-1] + 1], 1)))
    return formula, costs[-1]


def _bundles(rng: random.Random, relation: str) -> Planted:
    items, count = range(rng.randint(8, 20)), rng.randint(30, 70)
    columns = [{item: rng.randint(1, 9) for item in rng.sample(items, len(items) // 2)} for _ in range(count)]
    return _program(rng, columns[: count // 3], columns[count // 3 :], relation)


def _sets(rng: random.Random, relation: str) -> Planted:
    """The planted sets are a partition."""
    items, size = list(range(rng.randint(30, 70))), rng.randint(3, 6)
    rng.shuffle(items)
    planted = [dict.fromkeys(items[first : first + size], 1) for first in range(0, len(items), size)]
    return _program(rng, planted, [dict.fromkeys(rng.sample(items, size), 1) for _ in range(4 * len(items))], relation)


FAMILIES: dict[str, Callable[[random.Random], Planted]] = {
    "covering by bundles": lambda rng: _bundles(rng, ">="),
    "knapsacks": lambda rng: _bundles(rng, "<="),
    "equations": lambda rng: _bundles(rng, "="),
    "set covering": lambda rng: _sets(rng, ">="),
}


def _trial(family: str, seed: int) -> tuple[bool, bool, bool]:
    """Whether the run found the optimum, claimed a proof, and claimed something false."""
    formula, optimum = FAMILIES[family](random.Random(seed))
    result = solve(formula, jobs=1, time=SECONDS, seed=seed)
    assert result.cost is None or result.cost >= optimum
    return (
        result.cost == optimum,
        result.status == "optimum",
        result.lower_bound > optimum or result.status == "unsatisfiable",
    )


def planted(session: Session) -> None:
    """whether a bound ever passes a planted optimum"""
    count, rows = session.setting(25, 250), []
    with ProcessPoolExecutor(session.lanes) as pool:
        for family in session.progress(FAMILIES):
            trials = list(pool.map(_trial, [family] * count, range(count)))
            rows.append([family, count, *map(sum, zip(*trials, strict=True))])
    session.table(f"Runs of {SECONDS} s on one core", ["family", "runs", "optimal", "proved", "false bounds"], rows)
