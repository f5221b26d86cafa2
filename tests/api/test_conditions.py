"""only_if, set_bounds, names and bounds by priority, together and under the edits of a Solver, against brute force."""

import copy
import itertools
import math
import random
from decimal import Decimal

import pytest

from proms_parallel import Formula, InputError, PromsWarning, Solver, explain, solve

KEYS = ("a", "b", "c", "n", "m")
POINTS = [dict(zip(KEYS, values, strict=True)) for values in itertools.product(*[(0, 1)] * 3, range(-1, 3), (2, 3))]


class Mirror:
    """A Formula, and beside it its constraints as plain dicts."""

    def __init__(self, seed):
        self.rng, self.formula, self.constraints = random.Random(seed), Formula(), {}
        self.keys = {name: self.formula.new_variable(name) for name in "abc"}
        self.keys |= {"n": self.formula.new_integer(-1, 2, "n"), "m": self.formula.new_integer(2, 3, "m")}

    def bounds(self):
        lower = self.rng.choice((-4, -1, 0, 1, 2, Decimal("0.5")))
        return self.rng.choice([(lower, None), (None, lower + 2), (lower, lower + self.rng.randrange(-1, 6))])

    def add(self):
        rng, formula = self.rng, self.formula
        one = {"only_if": [rng.choice((v, -v)) for v in rng.choices((1, 2, 3), k=rng.randrange(3))]}
        one["name"], weight = rng.choice((None, "p", "q", "r")), rng.choice((None, None, 1, 3))
        one |= {"weight": weight, "priority": rng.randrange(2)} if weight else {}
        terms, (lower, upper) = {key: rng.choice((-2, -1, 1, 3)) for key in rng.sample(KEYS, 2)}, self.bounds()
        per_unit, kind = bool(weight and rng.randrange(2)), rng.randrange(4)
        if kind < 2:
            given = {self.keys[key]: size for key, size in terms.items()}
            index = formula.add_linear(given, at_least=lower, at_most=upper, per_unit=per_unit, **one)
        elif kind == 2:
            terms, lower, upper, per_unit = dict.fromkeys("abc", 1), 2, 2, False
            index = formula.add_exactly([1, 2, 3], 2, **one)
        else:
            terms, lower, upper, per_unit = {"a": 1, "c": -1}, 0, None, False
            index = (formula.add_soft if weight else formula.add_hard)([1, -3], **one)
        self.constraints[index] = one | {"terms": terms, "bounds": (lower, upper), "per_unit": per_unit, "kind": kind}

    def edit(self):
        rows = [index for index, one in self.constraints.items() if one["kind"] < 3]
        if not rows or self.rng.random() < 0.4:
            return self.add()
        index = self.rng.choice(rows)
        self.constraints[index]["bounds"] = bounds = self.bounds()
        return self.formula.set_bounds(index, *bounds)

    @staticmethod
    def miss(one, point):
        if not all(point["abc"[abs(literal) - 1]] == (literal > 0) for literal in one["only_if"]):
            return 0
        total, (lower, upper) = sum(point[key] * size for key, size in one["terms"].items()), one["bounds"]
        miss = (0 if lower is None else max(lower - total, 0)) + (0 if upper is None else max(total - upper, 0))
        return miss if one["per_unit"] else int(miss > 0)

    def feasible(self, assumed, names=("p", "q", "r")):
        hard = [one for one in self.constraints.values() if "weight" not in one and one["name"] in (None, *names)]
        points = (point for point in POINTS if assumed.items() <= point.items())
        return [point for point in points if not any(self.miss(one, point) for one in hard)]

    def costs(self, point):
        soft = [one for one in self.constraints.values() if "weight" in one]
        levels = sorted({one["priority"] for one in soft}, reverse=True) or [0]
        return [sum(one["weight"] * self.miss(one, point) for one in soft if one["priority"] == at) for at in levels]

    def check(self, result, assumed):
        best = min(map(self.costs, self.feasible(assumed)), default=None)
        assert (result.status, result.costs) == ("unsatisfiable" if best is None else "optimum", best)
        if best is not None:
            point = {key: result.value(key) for key in KEYS}
            assert point in self.feasible(assumed)
            assert self.costs(point) == best == result.lower_bounds


@pytest.mark.filterwarnings("ignore::proms_parallel.PromsWarning")
@pytest.mark.parametrize("seed", range(60))
def test_a_solver_follows_conditions_and_bounds(seed):
    mirror = Mirror(seed)
    with Solver(mirror.formula, jobs=1, time=20, seed=1) as solver:
        for _ in range(12):
            mirror.edit()
            assumed = dict(mirror.rng.sample(sorted(mirror.rng.choice(POINTS).items()), mirror.rng.randrange(3)))
            mirror.check(solver.solve(assumptions=assumed), assumed)
            names = explain(mirror.formula, assumptions=assumed, by_name=True)
            assert bool(mirror.feasible(assumed, names)) == bool(mirror.feasible(assumed))
            assert all(mirror.feasible(assumed, set(names) - {name}) for name in names)


@pytest.mark.parametrize("seed", range(12))
def test_workers_files_and_certificates_keep_the_conditions(seed, tmp_path, workers_only):
    mirror = Mirror(seed)
    for _ in range(6):
        mirror.edit()
    mirror.check(result := solve(mirror.formula, jobs=1, time=20, certificate=tmp_path / "proof"), {})
    assert "conclusion BOUNDS" in next((tmp_path / "proof").glob("*.pbp")).read_text()
    mirror.formula.write(path := tmp_path / f"model.{('wcnf', 'opb')[seed % 2]}")
    assert solve(path, jobs=1, time=20).cost == result.cost


def test_names_of_a_file_serve_as_assumptions_and_as_a_start(tmp_path):
    lines = "Minimize", " 5 van + loaves", "Subject To", " loaves + 9 van >= 12", "Bounds", " 2 <= loaves <= 20"
    (path := tmp_path / "bakery.lp").write_text("\n".join([*lines, "General", " loaves", "Binary", " van", "End\n"]))
    assert solve(path, assumptions={"van": True, "loaves": 12}).cost == 17
    assert solve(path, init={"van": False, "loaves": 14}, target=14).cost == 14
    for wrong, cause in (
        ({"vans": 1}, "no variable of that name"),
        ({"loaves": 2.5}, "whole"),
        ({"loaves": 1}, "to 20"),
    ):
        with pytest.raises(InputError, match=cause):
            solve(path, assumptions=wrong)
    with pytest.raises(InputError, match="ranges of integers may rest on row"):
        Formula.read(path).set_bounds(0, at_least=3)


def test_a_copy_keeps_the_constant_of_a_row_and_its_own_bounds():
    formula = Formula()
    formula.minimize({(count := formula.new_integer(10, 17)): 1})
    row = formula.add_linear({count: 1}, at_least=12)
    (other := copy.copy(formula)).set_bounds(row, at_least=15, at_most=math.inf)
    assert (solve(formula).cost, solve(other).cost) == (12, 15)
    with pytest.raises(InputError, match="not a row"):
        formula.set_bounds(0, at_most=1)


def test_levels_below_the_one_at_work_have_no_bound():
    formula = Formula()
    for priority in range(3):
        formula.add_soft([priority + 1], 9, priority=priority)
    legend = formula._settled().legend
    assert legend.bounds(350, 372) == [3, 5, None]
    assert legend.bounds(350, 472) == legend.bounds(350, None) == [3, None, None]


def test_a_contradiction_without_names_is_said_so():
    with pytest.warns(PromsWarning, match="without a name"):
        assert explain(Formula(hard=[[1], [-1]]), by_name=True) == []


def test_a_budget_that_is_too_small_is_explained_by_a_few_requests():
    rng, formula = random.Random(1), Formula(variables=4000)
    for package in range(2, 4001):
        for _ in range(rng.choice((0, 1, 2, 3, 5))):
            formula.add_hard(
                [-package, *(1 + int((package - 1) * rng.random() ** 2) for _ in range(rng.choice((1, 1, 2))))]
            )
    sizes = {package: int(rng.lognormvariate(6, 1.6)) + 1 for package in range(1, 4001)}
    requests = {f"install {package}": package for package in rng.sample(range(1000, 4001), 40)}
    (free := copy.copy(formula)).minimize(sizes)
    budget = solve(free, assumptions=list(requests.values()), jobs=1).cost // 3
    for name, package in requests.items():
        formula.add_hard([package], name)
    formula.add_linear(sizes, at_most=budget, name="disk")
    *blamed, last = explain(formula, by_name=True)
    assert (last, len(blamed) < 15) == ("disk", True)
    for left_out in (None, *blamed):
        needed = solve(free, assumptions=[requests[name] for name in blamed if name != left_out], jobs=1).cost
        assert (needed > budget) == (left_out is None)
