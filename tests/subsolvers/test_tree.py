"""The exact LP tree against brute force: its cuts and bounds, also with false answers and lost searchers."""

import math
import os
import random
import signal
import time
from collections import Counter

import numpy as np
import pytest
from helpers import SHARED, needs_shared
from librt.vecs import vec
from matrices import feasible_points, matrix_from, random_matrix
from searches import TURN, Table, partial_formula, rc2_optimum

from proms_parallel import Formula, solve
from proms_parallel.backends.local import LocalBackend
from proms_parallel.core.cuts.rounding import Rounder, rounded
from proms_parallel.exchange.facts import CubeLeased, CubeSplit
from proms_parallel.jobs.run import Run, checked_options
from proms_parallel.parameters import Parameters
from proms_parallel.presolve.encoding import Encoding
from proms_parallel.presolve.problem import Problem
from proms_parallel.subsolvers.branch import leasing
from proms_parallel.subsolvers.clock import Meter
from proms_parallel.subsolvers.highs.duals import DualBound, Duals
from proms_parallel.subsolvers.highs.model import library
from proms_parallel.subsolvers.highs.simplex import Simplex
from proms_parallel.subsolvers.protocol import finish
from proms_parallel.subsolvers.tree import root
from proms_parallel.subsolvers.tree.tableaus import NodeTableaus

SEEDS = int(os.environ.get("PROMS_SEEDS", 150))


class Program:
    """Knapsacks, coverings and equations over a dozen variables. Some have no solution."""

    def __init__(self, seed, width=13):
        rng = random.Random(seed)
        top, dearest = 2 ** rng.choice((1, 3, 6, 20, 40, 55)), 2 ** rng.choice((1, 4, 10, 34, 55))
        table, degrees = [], []
        for _ in range(rng.randint(2, 6)):
            sign = rng.choice((1, -1))
            row = [sign * rng.choice((1, 1, 1, 1, -1, 0)) * rng.randint(1, top) for _ in range(width - 1)] + [sign]
            table, degrees = [*table, row], [*degrees, sum(row) // 2]
            if top <= 8 and rng.random() < 0.3:
                table, degrees = [*table, [-one for one in row]], [*degrees, -degrees[-1]]
        costs = [rng.choice((1, 1, -1)) * rng.randint(dearest // 2, dearest) for _ in range(width)]
        self.optimum = min(feasible_points(matrix_from(table, degrees, costs))[1], default=None)
        self.formula = Formula(variables=width)
        for row, degree in zip(table, degrees, strict=True):
            self.formula.add_linear(dict(enumerate(row, 1)), at_least=degree)
        self.formula.minimize(dict(enumerate(costs, 1)))
        self.encoding = Encoding(self.formula._settled())

    def table(self, workers=1):
        return Table(Problem(self.encoding.plain, False), workers)

    def is_proved_by(self, table):
        if self.optimum is None or table.exchange.unsatisfiable or table.exchange.cost is None:
            return table.exchange.unsatisfiable and self.optimum is None
        return all(self.encoding.cost(one) == self.optimum for one in table.cost_and_bound())


def programs(count, workers=1):
    for seed in range(count):
        program = Program(seed)
        if not (table := program.table(workers)).problem.contradictory and table.store.variables:
            yield seed, program, table


@pytest.mark.parametrize("budget", [None, 10])
def test_the_simplex_pauses_by_the_clock_unless_the_run_must_repeat(monkeypatch, budget):
    monkeypatch.setattr(Parameters, "crowded_slice", 0.0)
    matrix = matrix_from([[2, 1, 0], [0, 2, 1], [1, 0, 2]], [1, 1, 1], [1, 1, 1])
    steps = (simplex := Simplex(matrix, Meter(budget), 0)).solve(100)
    next(steps)
    assert simplex._program.status == ("kOptimal" if budget else "kTimeLimit")
    monkeypatch.setattr(Parameters, "crowded_slice", 1e9)
    assert finish(steps) == "solved" and simplex.value == pytest.approx(1)


def wrong_answers(count=SEEDS):
    for seed, program, table in programs(count):
        table.run(table.subsolver("tree", seed), turns=10**5)
        if not program.is_proved_by(table):
            yield seed


def with_deep_trees(monkeypatch):
    monkeypatch.setattr(Parameters, "idle_rounds", 0)
    monkeypatch.setattr(Parameters, "strong_branching", 0)


def test_the_rounding_is_superadditive_and_rising():
    rng = random.Random(1)
    for _ in range(20_000):
        divisor = rng.randint(2, 2 ** rng.choice((2, 5, 14, 47)))
        rest, (one, other) = rng.randrange(1, divisor), (rng.randint(-3 * divisor, 3 * divisor) for _ in range(2))
        values = [rounded(weight, divisor, rest) for weight in (one, other, one + other, one + 1, 0)]
        assert values[0] + values[1] <= values[2] and values[0] <= values[3] and values[4] == 0


def test_no_cut_loses_a_solution_whatever_the_point_and_the_multipliers():
    cuts = 0
    for seed in range(4 * SEEDS):
        matrix, rng = random_matrix(seed), np.random.default_rng(seed)
        rounder = Rounder(*matrix.for_core(), vec[float](rng.uniform(-0.5, 1.5, 7).clip(0, 1)), 7)
        rounder.cut_rows()
        for size in (1.0, 1 / float(np.abs(matrix.values).max()), 1e-25, 1e25):
            for multipliers in (rng.normal(size=3), rng.integers(-6, 7, 3) / 6, np.array([np.nan, np.inf, 1.0])):
                rounder.cut_sum(vec[float](size * multipliers))
        points, starts = feasible_points(matrix)[0], list(rounder.cut_starts)
        for first, end, degree in zip(starts, starts[1:], rounder.cut_degrees, strict=False):
            sums = points[:, list(rounder.cut_columns[first:end])] @ np.array(list(rounder.cut_values[first:end]))
            assert (sums >= degree).all()
            cuts += bool(len(points))
    assert cuts > 4 * SEEDS


def test_a_cover_is_cut_off():
    matrix = matrix_from([[-5, -5, -5, -1]], [-12], [0] * 4)
    rounder = Rounder(*matrix.for_core(), vec[float]([1.0, 1.0, 0.4, 0.0]), 4)
    rounder.cut_rows()
    assert (list(rounder.cut_values)[-3:], rounder.cut_degrees[-1]) == ([-1, -1, -1], -2)


def test_bounds_and_fixings_hold_between_any_bounds_on_the_columns():
    fixed = 0
    for seed in range(2 * SEEDS):
        matrix, rng = random_matrix(seed), np.random.default_rng(seed)
        duals, (points, costs) = Duals(matrix), feasible_points(matrix)
        duals.lower[rng.integers(3)], duals.upper[rng.integers(3, 7)] = 1, 0
        is_within = ((points >= duals.lower) & (points <= duals.upper)).all(1)
        for doubt in (0.0, math.inf):  # in Python's integers, and in the core's if they fit
            proof = duals.bound(rng.normal(size=3) / float(np.abs(matrix.values).max()), doubt)
            for point, cost in zip(points[is_within], costs[is_within], strict=True):
                columns = proof.fixed_below(cost + 1)
                assert proof.value <= cost and (point[columns] == (proof.reduced[columns] < 0)).all()
                fixed += len(columns)
    assert fixed > SEEDS


@pytest.mark.parametrize("is_deep", [False, True])
def test_it_proves_the_optimum_of_brute_force(monkeypatch, is_deep):
    if is_deep:
        with_deep_trees(monkeypatch)
    assert not list(wrong_answers())


def test_it_agrees_with_rc2_on_clauses():
    for seed in range(SEEDS // 3):
        table = Table(clauses := partial_formula(seed))
        table.run(table.subsolver("tree", seed), turns=10**5)
        optimum = rc2_optimum(clauses)
        assert table.exchange.unsatisfiable if optimum is None else table.cost_and_bound() == (optimum, optimum)


def lie(monkeypatch):
    """A third of the LP's statuses are made up, and all its numbers are off, a little or a lot."""
    rng = np.random.default_rng(1)

    def blurred(numbers):
        error = 10.0 ** rng.integers(-9, 1)
        return numbers * (1 + error * rng.normal(size=np.shape(numbers))) + error * rng.normal(size=np.shape(numbers))

    def corrupt(kind):
        honest = dict(vars(kind))

        def solve(self, below):
            status = yield from honest["solve"](self, below)
            return rng.choice(["solved", "infeasible", "too dear", "lost"]) if rng.random() < 0.3 else status

        monkeypatch.setattr(kind, "solve", solve)
        monkeypatch.setattr(kind, "value", property(lambda self: float(blurred(honest["value"].fget(self)))))
        monkeypatch.setattr(kind, "solution", lambda self: tuple(map(blurred, honest["solution"](self))))
        monkeypatch.setattr(kind, "ray", lambda self: blurred(honest["ray"](self)))

    corrupt(Simplex)
    corrupt(NodeTableaus)
    multipliers = Simplex.tableau_multipliers
    monkeypatch.setattr(Simplex, "tableau_multipliers", lambda *given: blurred(multipliers(*given)))


def test_the_tableau_agrees_with_highs_as_bounds_change():
    statuses = Counter()
    for seed in range(SEEDS // 3):
        rng = np.random.default_rng(seed)
        table = rng.integers(-9, 10, (8, 30)) | np.eye(8, 30, dtype=int)
        matrix = matrix_from(table, table.sum(1) // 2 + 12, rng.integers(-50, 50, 30))
        duals, simplex = Duals(matrix), Simplex(matrix, Meter(), seed)
        narrowing = NodeTableaus(duals, Meter())
        for share in rng.random(12):
            is_fixed, values = rng.random(30) < 0.7 * share, rng.integers(2, size=30)
            duals.lower, duals.upper = (np.where(is_fixed, values, end).astype(np.int32) for end in (0, 1))
            simplex.set_bounds(duals.lower, duals.upper)
            assert narrowing.takes_node()
            statuses[status := answer(narrowing.solve(math.inf))] += 1
            assert status == answer(simplex.solve(math.inf))
            if status == "solved":
                proof = duals.bound(narrowing.solution()[1], 1e-3)
                assert [narrowing.value, proof.least / 2**proof.bits] == pytest.approx([simplex.value] * 2, abs=0.02)
            else:
                assert duals.refutes(narrowing.ray())
    assert min(statuses["solved"], statuses["infeasible"]) > SEEDS // 3


def answer(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def test_false_answers_of_the_lp_only_cost_time(monkeypatch):
    lie(monkeypatch)
    assert not list(wrong_answers())


@needs_shared
@pytest.mark.parametrize("number", [1, 2, 3])
def test_false_answers_of_the_lp_give_no_bound_above_a_planted_optimum(monkeypatch, number):
    lie(monkeypatch)
    folder = SHARED / "data" / "planted"
    optimum = int(folder.joinpath("costs.csv").read_text().splitlines()[number].split(",")[1])
    encoding = Encoding(Formula.read(folder / f"bundles-{number}.opb")._settled())
    table = Table(Problem(encoding.plain, False))
    table.run(table.subsolver("tree"), turns=300)
    assert 0 < encoding.cost(table.problem.cost(table.exchange.lower_bound)) <= optimum


WEAKENED = {
    "any ray refutes": (Duals, "refutes", lambda *given, real=Duals.refutes: real(*given) or True),
    "a bound is 1 higher": (DualBound, "value", property(lambda self: -(-self.least >> self.bits) + 1)),
    "a fixing is 1 early": (
        DualBound,
        "fixed_below",
        lambda self, cost, own=DualBound.fixed_below: own(self, cost - 1),
    ),
    "a cut is 1 deeper": (
        root,
        "_chosen",
        lambda cuts, point, own=root._chosen: own(cuts._replace(degrees=cuts.degrees + 1), point),
    ),
}


@pytest.mark.parametrize("fault", WEAKENED)
def test_a_weakened_check_is_caught(monkeypatch, fault):
    if fault == "any ray refutes":
        lie(monkeypatch)
    monkeypatch.setattr(*WEAKENED[fault])
    assert next(wrong_answers(1000), None) is not None


def test_searchers_share_a_tree_and_take_over_from_one_that_is_lost(monkeypatch):
    with_deep_trees(monkeypatch)
    monkeypatch.setattr(Parameters, "lease_seconds", 0.01)
    splits = takeovers = 0
    for seed, program, table in programs(SEEDS, workers=3):
        team = [table.subsolver("tree", seed + 1000 * slot, slot=slot) for slot in range(3)]
        while not table.exchange.settled:
            for one in team:
                one.exchange.refresh()
                one.clock.end_turn(one.advance(TURN._replace(seconds=0.0)).effort + 1e-3)
            own = [fact for fact in table.exchange.facts if getattr(fact, "searcher", 0) == seed + 2000]
            team = team[:2] if len(own) > seed % 4 else team
        table.exchange.refresh()
        assert program.is_proved_by(table)
        splits += sum(isinstance(fact, CubeSplit) for fact in table.exchange.facts)
        takeovers += sum(isinstance(fact, CubeLeased) and fact.generation > 0 for fact in table.exchange.facts)
    assert splits > SEEDS and takeovers > SEEDS // 20


def test_workers_that_are_killed_in_the_tree_leave_it_right(monkeypatch, tmp_path):
    """Each worker kills itself once, right after it has split a cube."""
    with_deep_trees(monkeypatch)
    split = leasing.CubeLessee.split

    def split_and_die(self, *given):
        split(self, *given)
        if not (grave := tmp_path / str(self.exchange.slot)).exists():
            grave.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(leasing.CubeLessee, "split", split_and_die)
    monkeypatch.setattr(Parameters, "lease_seconds", 0.2)
    program, options = Program(8, 16), checked_options({"jobs": 2, "engine": "tree"})
    result = Run(program.formula._settled(), options, [], time.monotonic()).execute(LocalBackend)
    assert sum(worker.replaced for worker in result.workers) == len(list(tmp_path.iterdir())) > 0
    assert (result.status, result.cost) == ("optimum", program.optimum)


def test_the_pivots_of_a_failed_run_of_highs_count_as_no_effort(monkeypatch):
    monkeypatch.setattr(library().Highs, "getInfoValue", lambda *_: (library().HighsStatus.kWarning, 10**9))
    table = (program := Program(8)).table()
    assert table.run(table.subsolver("tree")) < 1 and program.is_proved_by(table)


def test_a_run_on_the_tree_alone_repeats():
    program = Program(8, 16)
    one, other = (solve(program.formula, engine="tree", jobs=1, seed=1, max_flips=10**7) for _ in range(2))
    assert (one.status, one.cost, one.bound_by, one.model) == ("optimum", program.optimum, "tree", other.model)
