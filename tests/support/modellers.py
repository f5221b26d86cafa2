"""Random 0-1 programs in exact fractions, and their files as PuLP, Pyomo and OR-Tools write them.

It runs as a process of its own, since OR-Tools brings another HiGHS: python modellers.py FOLDER COUNT.
"""

import itertools
import random
import sys
from fractions import Fraction
from pathlib import Path

# Written to twelve digits, each of these keeps all twelve, and so is known for a printed float.
FRACTIONS = [
    Fraction(*pair) for pair in ((1, 3), (2, 3), (-1, 3), (1, 7), (1, 2), (-3, 4), (1, 10), (1, 1), (2, 1), (-3, 1))
]
DECIMALS = [one for one in FRACTIONS if 1000 % one.denominator == 0]
NAMES = ["a", "b1", "load_2", "name", "bin", "z"]


class Model:
    def __init__(self, seed, sizes=FRACTIONS):
        rng, self.count = random.Random(seed), len(NAMES)
        self.is_maximum, self.constant = rng.random() < 0.5, rng.choice([0, 7, Fraction(-5, 2)])
        self.costs = [Fraction(rng.randint(-40, 40) or 1, rng.choice([1, 4, 10])) for _ in NAMES]
        point = [rng.randrange(2) for _ in NAMES]
        self.fixed = {place: point[place] for place in rng.sample(range(self.count), rng.randrange(2))}
        self.rows = []  # of (coefficients by place, lower, upper)
        for _ in range(rng.randint(1, 4)):
            terms = {place: rng.choice(sizes) for place in rng.sample(range(self.count), rng.randint(2, 5))}
            total = sum(size * point[place] for place, size in terms.items()) + rng.choice([0, 0, 0, Fraction(1, 2)])
            self.rows.append((terms, *rng.choice([(total, None), (None, total), (total, total), (total - 1, total)])))

    def best(self):
        """The objective's value, by brute force."""
        values = [
            self.constant + sum(map(Fraction.__mul__, self.costs, point))
            for point in itertools.product([0, 1], repeat=self.count)
            if all(point[place] == value for place, value in self.fixed.items())
            and all(_holds(point, *row) for row in self.rows)
        ]
        return (max if self.is_maximum else min)(values, default=None)

    def total(self, terms, variables):
        return sum(float(size) * variables[place] for place, size in terms.items())

    def objective(self, variables):
        return self.total(dict(enumerate(self.costs)), variables)


def _holds(point, terms, lower, upper):
    total = sum(size * point[place] for place, size in terms.items())
    return (lower is None or lower <= total) and (upper is None or total <= upper)


def by_pulp(model, stem):
    import pulp

    problem = pulp.LpProblem("model", pulp.LpMaximize if model.is_maximum else pulp.LpMinimize)
    variables = [pulp.LpVariable(name, cat="Binary") for name in NAMES]
    # PuLP leaves an objective's constant out of its files, so a fixed variable carries it.
    problem += model.objective(variables) + float(model.constant) / 2 * pulp.LpVariable("two", 2, 2)
    for place, value in model.fixed.items():
        variables[place].bounds(value, value)
    for terms, lower, upper in model.rows:
        total = model.total(terms, variables)
        if lower == upper:
            problem += total == float(lower)
        if lower not in (None, upper):
            problem += total >= float(lower)
        if upper not in (None, lower):
            problem += total <= float(upper)
    problem.writeLP(f"{stem}.lp")
    problem.writeMPS(f"{stem}.mps", with_objsense=model.constant == 7)


def by_pyomo(model, stem):
    import pyomo.environ as pyomo

    own = pyomo.ConcreteModel()
    own.x, own.rows = pyomo.Var(NAMES, domain=pyomo.Binary), pyomo.ConstraintList()
    variables = [own.x[name] for name in NAMES]
    sense = pyomo.maximize if model.is_maximum else pyomo.minimize
    own.cost = pyomo.Objective(expr=model.objective(variables) + float(model.constant), sense=sense)
    for place, value in model.fixed.items():
        variables[place].setlb(value)
        variables[place].setub(value)
    for terms, *sides in model.rows:
        lower, upper = (None if side is None else float(side) for side in sides)
        own.rows.add((lower, model.total(terms, variables), upper))
    for ending in ("lp", "mps"):
        own.write(f"{stem}.{ending}", io_options={"symbolic_solver_labels": model.is_maximum})


def by_ortools(model, stem):
    from ortools.linear_solver.python import model_builder

    own = model_builder.Model()
    bounds = [(model.fixed.get(place, 0), model.fixed.get(place, 1)) for place in range(model.count)]
    variables = [own.new_int_var(*sides, name) for sides, name in zip(bounds, NAMES, strict=True)]
    (own.maximize if model.is_maximum else own.minimize)(model.objective(variables) + float(model.constant))
    for terms, lower, upper in model.rows:
        sides = float("-inf" if lower is None else lower), float("inf" if upper is None else upper)
        own.add_linear_constraint(model.total(terms, variables), *sides)
    Path(f"{stem}.lp").write_text(own.export_to_lp_string())
    Path(f"{stem}.mps").write_text(own.export_to_mps_string())


# OR-Tools prints six digits, which the format counts as written. So its thirds would be another model.
MODELLERS = {"pulp": (by_pulp, FRACTIONS), "pyomo": (by_pyomo, FRACTIONS), "ortools": (by_ortools, DECIMALS)}

if __name__ == "__main__":
    for name, (write, sizes) in MODELLERS.items():
        for seed in range(int(sys.argv[2])):
            write(Model(seed, sizes), Path(sys.argv[1], f"{name}-{seed}"))
