"""The sampler, under dimod's own tests and against its exhaustive solvers."""

import doctest
import itertools
import random
import unittest

import dimod
import dimod.testing
import numpy as np
import pytest

import proms_parallel.interop.dimod
from proms_parallel import InputError, OptionError
from proms_parallel.interop.dimod import PromsSampler

LABELS = ["a", 7, ("b", 1), frozenset({2}), 0, -3.5, "z", ((),)]


@dimod.testing.load_sampler_bqm_tests(PromsSampler)
class TestAsDimodDoes(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(PromsSampler())


def test_the_example():
    results = doctest.testmod(proms_parallel.interop.dimod)
    assert results.attempted and not results.failed


def model(seed, vartype):
    rng = random.Random(seed)
    bias = rng.choice([lambda: rng.randint(-3, 3), lambda: rng.gauss(0, 1)])
    pairs = {tuple(rng.sample(LABELS, 2)): bias() for _ in range(14)}
    return dimod.BQM({label: bias() for label in LABELS}, pairs, 2.5, vartype)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("seed", range(6))
def test_the_ground_state_is_proved(seed, vartype):
    bqm = model(seed, vartype)
    samples = PromsSampler().sample(bqm, time_limit=60, jobs=1)
    assert (len(samples), samples.info["status"]) == (1, "optimum")
    assert samples.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)


def test_reads_differ_until_the_states_run_out():
    bqm = dimod.BQM({"a": 1, "b": 2, "c": 4}, {}, 0, "BINARY")
    assert PromsSampler().sample(bqm, num_reads=3, time_limit=60).record.energy.tolist() == [0, 1, 2]
    assert PromsSampler().sample(bqm, num_reads=10, time_limit=60).record.energy.tolist() == [0, 0, *range(8)]


def test_the_search_starts_from_the_best_initial_state():
    rng = np.random.default_rng(1)
    planted = rng.choice([-1, 1], 300)
    pairs = rng.integers(300, size=(900, 2))
    bqm = dimod.BQM({}, {(f"s{u}", f"s{v}"): -planted[u] * planted[v] for u, v in pairs if u != v}, 0, "SPIN")
    labels = list(bqm.variables)[::-1]
    ground = [planted[int(label[1:])] for label in labels]
    brief = {"max_flips": 1, "engine": "proms", "jobs": 1, "seed": 1}
    samples = PromsSampler().sample(bqm, initial_states=([[1] * len(labels), ground], labels), **brief)
    assert len(samples) == 2
    assert samples.first.energy == bqm.energy((ground, labels)) < PromsSampler().sample(bqm, **brief).first.energy


def constrained(seed):
    rng, cqm = random.Random(seed), dimod.CQM()
    xs = [rng.choice([dimod.Binary, dimod.Binary, dimod.Spin])(label) for label in LABELS]

    def total():
        return sum(rng.choice([-2, 1, 1, 3, 0.5]) * x for x in rng.sample(xs, 4))

    cqm.set_objective(total() + 2 * xs[0] * xs[1] - 3 * xs[2] * xs[3] + 1.5)
    for _ in range(4):
        left, right = total() + rng.randint(0, 1), rng.randint(0, 3)
        comparison = rng.choice([left <= right, left >= right, left >= right, left == right])
        cqm.add_constraint(comparison, weight=rng.choice([None, None, 1.5]))
    return cqm


def test_constrained_models_agree_with_enumeration():
    statuses = set()
    for cqm in map(constrained, range(40)):
        samples = PromsSampler().sample_cqm(cqm, time_limit=60, jobs=1)
        feasible = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda one: one.is_feasible)
        assert samples.record.is_feasible.all()
        assert samples.record.energy.tolist() == pytest.approx(sorted(feasible.record.energy)[:1])
        statuses.add(samples.info["status"])
    assert statuses == {"optimum", "unsatisfiable"}


def test_thirds_add_up_as_they_do_in_dimod():
    cqm, xs = dimod.CQM(), list(dimod.Binaries("abcd"))
    cqm.set_objective(sum(weight * x for weight, x in enumerate(xs)))
    cqm.add_constraint(sum(xs) / 3 == 1)
    best = PromsSampler().sample_cqm(cqm, initial_states=dict.fromkeys("abcd", 1), time_limit=60).first
    assert (best.energy, best.is_feasible) == (3, True)


@pytest.mark.parametrize(
    ("comparison", "keywords", "cause"),
    [
        (3 * dimod.Real("n") + dimod.Binary("a") == 2, {"weight": 1}, "'n' is continuous"),
        (dimod.Binary("a") * dimod.Binary("b") == 1, {}, "'rule' is quadratic"),
        (dimod.Binary("a") == 1, {"weight": 1, "penalty": "quadratic"}, "'rule' has a quadratic penalty"),
    ],
)
def test_what_is_not_linear_and_whole_is_refused(comparison, keywords, cause):
    (cqm := dimod.CQM()).add_constraint(comparison, label="rule", **keywords)
    with pytest.raises(InputError, match=cause):
        PromsSampler().sample_cqm(cqm)


def test_bad_parameters():
    for name in ("num_reads", "time_limit"):
        with pytest.raises(OptionError, match=name):
            PromsSampler().sample_qubo({(0, 0): 1}, **{name: 0})
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        assert PromsSampler().sample_qubo({(0, 0): -1}, num_sweeps=5).first.energy == -1


@pytest.mark.parametrize("weight", [None, 1e6])
@pytest.mark.parametrize("size", [0.5000002, 0.500001, 0.5000011, 0.51])
def test_a_constraint_holds_as_far_as_it_does_for_dimod(size, weight):
    cqm, (x, y) = dimod.CQM(), dimod.Binaries("xy")
    cqm.set_objective(-x - y)
    cqm.add_constraint(size * x + 0.5 * y <= 1, weight=weight)
    best = PromsSampler().sample_cqm(cqm, time_limit=60, jobs=1).first
    expected = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda one: one.is_feasible).first
    assert best.is_feasible and best.energy == expected.energy == (-2 if size <= 0.500001 else -1)


def test_integers_with_given_and_implied_bounds():
    cqm, count, rest = dimod.CQM(), dimod.Integer("count", lower_bound=-3, upper_bound=6), dimod.Integer("rest")
    cqm.set_objective(count * count - 0.5 * count * dimod.Spin("s") - 3 * rest + count)
    with pytest.raises(InputError, match="'rest' has no upper bound"):
        PromsSampler().sample_cqm(cqm)
    cqm.add_constraint(count + 2 * rest <= 400)
    points = itertools.product(range(-3, 7), range(210), (-1, 1))
    best = min(n * n - 0.5 * n * s - 3 * r + n for n, r, s in points if n + 2 * r <= 400)
    samples = PromsSampler().sample_cqm(cqm, time_limit=60, initial_states={"count": 0, "rest": 5, "s": 1})
    assert (samples.first.energy, samples.first.is_feasible, samples.info["status"]) == (best, True, "optimum")


def test_a_row_that_contradicts_a_bound_leaves_no_sample():
    n, model = dimod.Integer("n", lower_bound=4, upper_bound=9), dimod.ConstrainedQuadraticModel()
    model.set_objective(n)
    model.add_constraint(2 * n <= 5)
    samples = PromsSampler().sample_cqm(model, jobs=1)
    assert (len(samples), samples.info["status"]) == (0, "unsatisfiable")
