import pytest
from helpers import brute_force, random_clauses
from walks import engine_on

from proms_parallel.core.engines import ENGINES
from proms_parallel.core.rng import Random, derive_seed


@pytest.mark.parametrize("weights", [(1,), (1, 2, 3), (None, 1, 1, 2, 2, 3)])
@pytest.mark.parametrize("name", ENGINES)
def test_small_formulas_end_at_their_optimum(name, weights):
    for seed, width in enumerate((2, 3, 3, 4)):
        clauses = random_clauses(8, 10 * width * (width - 1), width, seed, weights)
        engine = engine_on(clauses, name, seed, ratio=len(clauses) / 8)
        engine.state.target = optimum = brute_force(clauses)
        # Published ProMS is so greedy for make that one start can end in a cycle. It relies on several.
        for _ in range(30):
            engine.run(100_000)
            if name == "proms":
                engine.restart()
        assert (engine.state.best_hard, engine.state.best_soft) == (0, optimum)


@pytest.mark.parametrize("name", ENGINES)
def test_the_step_limit_is_exact_and_slices_do_not_change_the_path(name):
    ends = []
    for work in (50, 10**9):
        engine = engine_on(random_clauses(40, 400), name)
        engine.step_limit = 777
        while engine.steps < 777:
            engine.run(work)
        ends.append((engine.steps, list(engine.state.model())))
    assert ends[0] == ends[1]
    assert ends[0][0] == 777


@pytest.mark.parametrize(("ratio", "sparse"), [(5, True), (15, False)])
def test_annealing_calibrates_on_the_clauses_that_its_quench_leaves_violated(ratio, sparse):
    engine = engine_on(random_clauses(1100, 1100 * ratio), "anneal")
    while not engine.hot:
        engine.run(1000)
    assert engine.sparse == sparse


@pytest.mark.parametrize("name", ["anneal", "proms-cool"])
def test_a_cooling_fits_itself_to_the_horizon(name):
    engine, rates = engine_on(random_clauses(1100, 8800), name), []
    engine.horizon = 100_000
    for limit in range(20_000, 100_001, 20_000):
        flips, engine.step_limit = engine.state.flips, limit
        assert not engine.has_frozen()
        engine.run(10**12)
        rates.append(engine.state.flips - flips)
    assert rates[1:] == sorted(rates[1:], reverse=True) and rates[-1] < rates[1] / 1.5
    assert engine.has_frozen()
    assert engine.state.soft <= engine.state.best_soft + 5


@pytest.mark.parametrize("name", ENGINES)
def test_a_huge_clause_and_a_variable_in_very_many_clauses_cost_no_quadratic_work(name):
    def work(size):
        clauses = [
            (2, list(range(1, size))),
            *((1, [size, -v]) for v in range(1, size)),
            *((1, [-v]) for v in range(1, size)),
        ]
        engine = engine_on(clauses, name)
        engine.step_limit = 30
        engine.run(10**12)
        return engine.state.work

    assert work(4800) < 6 * work(1200)  # quadratic would be 16 times


def test_random_numbers_are_even_and_seeds_distinct():
    rng = Random(1)
    draws = [rng.below(4) for _ in range(8000)]
    assert [draws.count(value) for value in range(4)] == pytest.approx([2000] * 4, abs=150)
    assert len({derive_seed(seed, index) for seed in range(30) for index in range(30)}) == 900
