"""Textbook models with general integers, made by seed."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from itertools import accumulate
from random import Random
from typing import Any, NamedTuple

from proms_parallel import Formula

Row = tuple[dict[int, int], float, float]


class Model(NamedTuple):
    upper: list[int]  # each column goes from 0
    costs: list[int]
    rows: list[Row]

    def formula(self) -> Formula:
        formula = Formula()
        columns = [formula.new_integer(0, upper) for upper in self.upper]
        for terms, lower, upper in self.rows:
            formula.add_linear({columns[one]: size for one, size in terms.items()}, at_least=lower, at_most=upper)
        formula.minimize({column: cost for column, cost in zip(columns, self.costs, strict=True) if cost})
        return formula

    def by_highs(self) -> tuple[int, float]:
        """The optimum within its tolerances, and its seconds."""
        import highspy

        solver: Any = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
            solver.setOptionValue(name, value)
        terms, lower, upper = zip(*self.rows, strict=True)
        width, starts = len(self.costs), [0, *accumulate(map(len, terms))]
        solver.passModel(
            *(width, len(terms), starts[-1], 2, 1, 0.0, self.costs, [0] * width, self.upper, lower, upper, starts),
            *([one for own in terms for one in own], [size for own in terms for size in own.values()], [1] * width),
        )
        began = time.perf_counter()
        solver.run()
        return round(solver.getObjectiveValue()), time.perf_counter() - began


def shifts(rng: Random, hours: int = 168) -> Model:
    """Long shifts with a break, and short ones, cover a week."""
    costs = [rng.randint(70, 90) for _ in range(hours)] + [rng.randint(42, 50) for _ in range(hours)]
    rows = list[Row]()
    for hour in range(hours):
        long = [(hour - back) % hours for back in range(9) if back != 4]
        short = [hours + (hour - back) % hours for back in range(4)]
        rows.append((dict.fromkeys(long + short, 1), rng.randint(5, 30), math.inf))
    return Model([20] * len(costs), costs, rows)


def transport(rng: Random, plants: int = 20, shops: int = 30, demand: tuple[int, int] = (50, 400)) -> Model:
    needs, routes = [rng.randint(*demand) for _ in range(shops)], range(plants * shops)
    rows: list[Row] = [(dict.fromkeys(routes[shop::shops], 1), need, need) for shop, need in enumerate(needs)]
    supply = 11 * sum(needs) // (10 * plants) + 5
    rows += [(dict.fromkeys(routes[first : first + shops], 1), -math.inf, supply) for first in routes[::shops]]
    return Model(needs * plants, [rng.randint(3, 30) for _ in routes], rows)


def fixed_charges(rng: Random) -> Model:
    """Transport, in which each route that is used has a price."""
    upper, costs, rows = transport(rng, 8, 14, (10, 40))
    rows += [({route: 1, len(upper) + route: -most}, -math.inf, 0) for route, most in enumerate(upper)]
    return Model(upper + [1] * len(upper), costs + [rng.randint(50, 200) for _ in upper], rows)


def lot_sizes(rng: Random, products: int = 5, weeks: int = 10) -> Model:
    """What is made, what is stored, and whether the machine is set up."""
    count = products * weeks
    rows: list[Row] = [(dict.fromkeys(range(week, count, weeks), 1), -math.inf, 230) for week in range(weeks)]
    for lot in range(count):
        need, stock = rng.randint(10, 45), {count + lot - 1: 1} if lot % weeks else {}
        rows += [({lot: 1, count + lot: -1, **stock}, need, need), ({lot: 1, 2 * count + lot: -200}, -math.inf, 0)]
    costs = [rng.randint(*prices) for prices in ((0, 0), (1, 3), (100, 300)) for _ in range(count)]
    return Model([200] * 2 * count + [1] * count, costs, rows)


def cutting_stock(rng: Random, kinds: int = 25, count: int = 200) -> Model:
    lengths, pieces = [rng.randint(15, 60) for _ in range(kinds)], [dict[int, int]() for _ in range(kinds)]
    for pattern in range(count):
        left = 150
        for kind in (pattern % kinds, *rng.choices(range(kinds), k=20)):
            if lengths[kind] <= left:
                left, pieces[kind][pattern] = left - lengths[kind], pieces[kind].get(pattern, 0) + 1
    return Model([90] * count, [1] * count, [(own, rng.randint(10, 90), math.inf) for own in pieces])


MODELS: list[Callable[[Random], Model]] = [shifts, transport, fixed_charges, lot_sizes, cutting_stock]
