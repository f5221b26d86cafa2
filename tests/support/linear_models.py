"""Small linear models with every kind of bound, their optima by brute force, and each door's way to say them."""

import itertools
import math
import random
import warnings
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from proms_parallel import Formula, InputError, solve

INF = math.inf
OPEN_REACH = 60  # of brute force, beyond a missing bound. No optimum of these models is near it.


class Column(NamedTuple):
    lower: Fraction | float
    upper: Fraction | float
    is_whole: bool = True  # one that is not is whole or a half at some optimum, or is a slack


class Row(NamedTuple):
    sizes: dict[int, Fraction]
    sense: str
    side: Fraction


class Model(NamedTuple):
    columns: list[Column]
    rows: list[Row]
    costs: list[Fraction]
    is_maximum: bool


def draw(seed):
    rng, half = random.Random(seed), Fraction(1, 2)
    columns, costs, rows, point = [], [], [], []
    for _ in range(rng.randint(2, 4)):
        lower = Fraction(rng.randint(-3, 2))
        kind = rng.choices(("plain", "bit", "fixed", "fractional", "open", "crossed"), (5, 3, 3, 3, 4, 0.5))[0]
        upper, cost = lower + rng.randint(1, 5), Fraction(rng.randint(-6, 6), rng.choice((1, 1, 2)))
        if kind == "open" and sum(INF in map(abs, one[:2]) for one in columns) < 2:
            cost = Fraction(rng.randint(2, 6))
            lower, upper, cost = (lower, INF, cost) if rng.random() < 0.7 else (-INF, upper, -cost)
        lower, upper = {
            "bit": (Fraction(0), Fraction(1)),
            "fixed": (Fraction(2), Fraction(2)),
            "fractional": (lower - half, upper - rng.choice((half, Fraction(1, 4)))),
            "crossed": (upper, lower),
        }.get(kind, (lower, upper))
        columns.append(Column(lower, upper))
        costs.append(cost)
        point.append(math.ceil(lower) + rng.randrange(2) * (upper > lower + 1) if lower > -INF else upper - 1)
    count = len(columns)
    for _ in range(rng.randint(1, 3)):
        chosen = rng.sample(range(count), rng.randint(1, count))
        sizes = {one: Fraction(rng.choice((-3, -2, -1, 1, 2, 3)), rng.choice((1, 1, 1, 2))) for one in chosen}
        sense, total = rng.choice(("<=", "<=", ">=", ">=", "=")), sum(sizes[one] * point[one] for one in chosen)
        rows.append(Row(sizes, sense, total + rng.choice((0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, -1, half, -2, 3))))
    extra = rng.choice((None, None, None, "slack", "makespan", "priced slack"))
    if extra:
        own = [
            {one: Fraction(rng.randint(1, 4), rng.choice((1, 2))) for one in rng.sample(range(count), 2)} for _ in "ab"
        ]
        if extra == "makespan":
            rows += [Row(sizes | {count: Fraction(-1)}, "<=", Fraction(rng.randint(-2, 2))) for sizes in own]
        else:
            rows.append(Row(own[0] | {count: Fraction(1)}, "=", Fraction(rng.randint(0, 9))))
        columns.append(Column(Fraction(0), Fraction(rng.randint(5, 20), 2) if extra != "makespan" else INF, False))
        costs.append(Fraction(extra != "slack"))
    is_maximum = rng.random() < 0.3
    return Model(columns, rows, [-cost for cost in costs] if is_maximum else costs, is_maximum)


def _values(column):
    lower, upper, is_whole = column
    step = 1 if is_whole else Fraction(1, 2)
    lower, upper = (
        lower if lower > -INF else upper - OPEN_REACH,
        upper if upper < INF else lower + OPEN_REACH * (2 - is_whole),
    )
    return np.arange(math.ceil(lower / step), math.floor(upper / step) + 1) * float(step)


def _holds(row, total):
    return {"<=": total <= float(row.side), ">=": total >= float(row.side), "=": total == float(row.side)}[row.sense]


def best_values(model, count=1):
    """Of the objective, the best first. Floats are exact here, as all numbers are quarters."""
    axes = np.meshgrid(*map(_values, model.columns), indexing="ij", sparse=True)
    values = sum(float(cost) * axis for cost, axis in zip(model.costs, axes, strict=True))
    is_feasible = np.ones(values.shape, np.bool_)
    for row in model.rows:
        is_feasible &= _holds(row, sum(float(size) * axes[one] for one, size in row.sizes.items()))
    sign = -1 if model.is_maximum else 1
    return (sign * np.sort(sign * values[is_feasible])[:count]).tolist()


def checked_value(model, point):
    for (lower, upper, is_whole), value in zip(model.columns, point, strict=True):
        assert lower <= value <= upper and (not is_whole or value == int(value)), point
    for row in model.rows:
        assert _holds(row, sum(float(size) * point[one] for one, size in row.sizes.items())), point
    return sum(float(cost) * float(value) for cost, value in zip(model.costs, point, strict=True))


def _sum(sizes):
    return " ".join(f"{float(size):+} x{one}" for one, size in sizes.items())


def lp_text(model):
    lines = [
        "Maximize" if model.is_maximum else "Minimize",
        f" obj: {_sum(dict(enumerate(model.costs)))}",
        "Subject To",
    ]
    lines += [f" r{at}: {_sum(row.sizes)} {row.sense} {float(row.side)}" for at, row in enumerate(model.rows)]
    lines += [
        "Bounds",
        *(f" {float(one.lower)} <= x{at} <= {float(one.upper)}" for at, one in enumerate(model.columns)),
    ]
    lines += ["General", *(f" x{at}" for at, one in enumerate(model.columns) if one.is_whole), "End\n"]
    return "\n".join(lines)


def mps_text(model):
    lines = ["NAME m", f"OBJSENSE {'MAX' if model.is_maximum else 'MIN'}", "ROWS", " N obj"]
    lines += [
        f" {dict(zip(('<=', '>=', '='), 'LGE', strict=True))[row.sense]} r{at}" for at, row in enumerate(model.rows)
    ]
    lines.append("COLUMNS")
    for at, column in enumerate(model.columns):
        lines += [f" m 'MARKER' '{'INTORG' if column.is_whole else 'INTEND'}'", f" x{at} obj {float(model.costs[at])}"]
        lines += [
            f" x{at} r{number} {float(row.sizes[at])}" for number, row in enumerate(model.rows) if at in row.sizes
        ]
    lines += ["RHS", *(f" b r{at} {float(row.side)}" for at, row in enumerate(model.rows)), "BOUNDS"]
    for at, (lower, upper, _) in enumerate(model.columns):
        lines += [f" LO b x{at} {max(float(lower), -1e30)}", f" UP b x{at} {min(float(upper), 1e20)}"]
    return "\n".join([*lines, "ENDATA\n"])


# Each door returns the proved optimum, None if there is no solution, or NotImplemented if it cannot say the model.


def _by_file(model, path, text):
    path.write_text(text)
    result = solve(path, jobs=1, exact=True)
    assert result.status in ("optimum", "unsatisfiable") or result.stop_reason == "satisfied"
    return None if result.cost is None else float(result.cost) * (-1 if model.is_maximum else 1)


def by_lp(model, folder):
    return _by_file(model, folder / "m.lp", lp_text(model))


def by_mps(model, folder):
    return _by_file(model, folder / "m.mps", mps_text(model))


def _whole_ranges(model):
    if all(one.is_whole and one.lower > -INF and one.upper < INF for one in model.columns):
        ranges = [(math.ceil(one.lower), math.floor(one.upper)) for one in model.columns]
        return ranges if all(itertools.starmap(int.__le__, ranges)) else None
    return None


def by_formula(model, _):
    if not (ranges := _whole_ranges(model)):
        return NotImplemented
    formula = Formula()
    keys = [formula.new_integer(*ends) for ends in ranges]
    for sizes, sense, side in model.rows:
        ends = {"at_least": None if sense == "<=" else side, "at_most": None if sense == ">=" else side}
        formula.add_linear({keys[one]: size for one, size in sizes.items()}, **ends)
    formula.minimize({key: -cost if model.is_maximum else cost for key, cost in zip(keys, model.costs, strict=True)})
    result = solve(formula, jobs=1, exact=True)
    assert result.status in ("optimum", "unsatisfiable")
    return None if result.cost is None else checked_value(model, list(map(result.value, keys)))


def _compared(total, row, factor=1):
    side = float(factor * row.side) if factor == 1 else int(factor * row.side)
    return total <= side if row.sense == "<=" else total >= side if row.sense == ">=" else total == side


def by_pulp(model, _):
    import pulp

    from proms_parallel.interop.pulp import PROMS

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        problem = pulp.LpProblem("p", pulp.LpMaximize if model.is_maximum else pulp.LpMinimize)
        unknowns = [
            pulp.LpVariable(
                f"x{at}",
                *(None if abs(end) == INF else float(end) for end in one[:2]),
                "Integer" if one.is_whole else "Continuous",
            )
            for at, one in enumerate(model.columns)
        ]
        problem += pulp.LpAffineExpression(zip(unknowns, map(float, model.costs), strict=True))
        for row in model.rows:
            problem += _compared(pulp.lpSum(float(size) * unknowns[one] for one, size in row.sizes.items()), row)
        try:
            status = problem.solve(PROMS(msg=False, threads=1, exact=True))
        except pulp.PulpSolverError as error:
            raise InputError(str(error)) from None
    if status == pulp.LpStatusInfeasible:
        return None
    assert problem.sol_status == pulp.LpSolutionOptimal
    return checked_value(model, [one.value() for one in unknowns])


def by_dimod(model, _):
    import dimod

    from proms_parallel.interop.dimod import PromsSampler

    if any(math.ceil(max(one.lower, -99)) > math.floor(min(one.upper, 99)) for one in model.columns):
        return NotImplemented
    cqm, sign = dimod.CQM(), -1 if model.is_maximum else 1
    for at, (lower, upper, is_whole) in enumerate(model.columns):
        ends = {"lower_bound": max(float(lower), 1 - 2**53), "upper_bound": None if upper == INF else float(upper)}
        cqm.add_variable("INTEGER" if is_whole else "REAL", at, **ends)
    cqm.set_objective([(at, sign * float(cost)) for at, cost in enumerate(model.costs)])
    for sizes, sense, side in model.rows:
        cqm.add_constraint(
            [(one, float(size)) for one, size in sizes.items()], sense.replace("=", "==")[:2], float(side)
        )
    samples = PromsSampler().sample_cqm(cqm, time_limit=100, jobs=1, exact=True)
    assert samples.info["status"] in ("optimum", "unsatisfiable") or samples.info["stop_reason"] == "satisfied"
    return (
        checked_value(model, [samples.first.sample[at] for at in range(len(model.columns))]) if len(samples) else None
    )


def by_cpmpy(model, _):
    import cpmpy as cp

    from proms_parallel.interop.cpmpy import CPM_proms

    if not (ranges := _whole_ranges(model)):
        return NotImplemented
    unknowns = [cp.intvar(*ends) for ends in ranges]
    rows = [
        _compared(cp.sum(int(2 * size) * unknowns[one] for one, size in row.sizes.items()), row, 2)
        for row in model.rows
    ]
    total = cp.sum([int(2 * cost) * one for cost, one in zip(model.costs, unknowns, strict=True)])
    solver = CPM_proms(cp.Model(rows, [one >= one.lb for one in unknowns]), jobs=1, exact=True)
    if any(model.costs):
        solver.objective(total, minimize=not model.is_maximum)
    return checked_value(model, [one.value() for one in unknowns]) if solver.solve() else None


DOORS = by_formula, by_lp, by_mps, by_pulp, by_dimod, by_cpmpy
