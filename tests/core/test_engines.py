import pytest
from helpers import brute_force, random_clauses
from walks import engine_on

from proms_parallel.core.engines import ENGINES
from proms_parallel.core.rng import Random, derive_seed
from proms_parallel.options import ENGINE_NAMES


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


def test_every_engine_can_be_chosen():
    assert set(ENGINE_NAMES) == {*ENGINES, "auto", "sat"}


def test_random_numbers_are_even_and_seeds_distinct():
    rng = Random(1)
    draws = [rng.below(4) for _ in range(8000)]
    assert [draws.count(value) for value in range(4)] == pytest.approx([2000] * 4, abs=150)
    assert len({derive_seed(seed, index) for seed in range(30) for index in range(30)}) == 900
