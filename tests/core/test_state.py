"""The incremental state against a recount."""

import random

import pytest
from helpers import cost_of, odd_formulas, random_clauses, to_fixed
from hypothesis import given
from hypothesis import strategies as st
from librt.vecs import vec
from mypy_extensions import u8
from walks import SHAPES, engine_on

from proms_parallel.core.engines import ENGINES
from proms_parallel.core.formula.evaluation import soft_cost
from proms_parallel.core.rng import Random
from proms_parallel.core.states.layouts import fastest_state
from proms_parallel.core.states.recombine import recombine
from proms_parallel.model.arrays import view
from proms_parallel.presolve.problem import Problem


def violated_under(store, values):
    literals, starts = list(store.literals), list(store.starts)
    return {
        clause
        for clause in range(store.clauses)
        if all(values[literal >> 1] == literal & 1 for literal in literals[starts[clause] : starts[clause + 1]])
    }


def exact_cost(store, violated):
    soft = [clause for clause in violated if clause >= store.hard]
    return len(violated) - len(soft), sum(store.costs[clause] if store.weighted else 1 for clause in soft)


def assert_equals_recount(state):
    store, values = state.store, list(state.model())
    violated = violated_under(store, values)
    assert (state.hard, state.soft) == exact_cost(store, violated)
    assert (state.best_hard, state.best_soft) == exact_cost(store, violated_under(store, list(state.best)))
    assert state.violated_soft == len(violated) - state.hard
    if state.listing:
        listed = list(state.violated)
        assert sorted(listed[: state.hard] + listed[store.hard :][: state.violated_soft]) == sorted(violated)
    for variable in range(1, min(store.variables, 12) + 1):
        after = violated_under(store, [value ^ (index == variable) for index, value in enumerate(values)])
        assert state.make(variable) == sum(map(state.weight, violated - after))
        assert state.breaks(variable) == sum(map(state.weight, after - violated))


def walk_and_recount(clauses, listing, seed):
    problem, rng = Problem(to_fixed(clauses), False), random.Random(seed)
    state = fastest_state(problem.store, listing)
    state.randomize(Random(seed))
    lowest = state.hard, state.soft
    for _ in range(5):
        assert_equals_recount(state)
        for _ in range(rng.randrange(30) if problem.store.variables else 0):
            state.flip(rng.randint(1, problem.store.variables))
            lowest = min(lowest, (state.hard, state.soft))
    assert (state.best_hard, state.best_soft) == lowest
    model = [v if true else -v for v, true in enumerate(problem.expand(view(state.model(), "u1")), 1)]
    assert cost_of(clauses, model) == (None if state.hard or problem.contradictory else problem.cost(state.soft))


@given(odd_formulas(), st.booleans(), st.integers(0, 99))
def test_random_flips_with_weights_hard_clauses_duplicates_and_tautologies(clauses, listing, seed):
    walk_and_recount(clauses, listing, seed)


@pytest.mark.parametrize("width", [2, 3, 4, 5, 7])
@given(st.data(), st.booleans())
def test_random_flips_in_each_unweighted_layout(width, data, listing):
    clause = st.tuples(st.just(1), st.lists(st.integers(-6, 6).filter(bool), max_size=width))
    walk_and_recount(data.draw(st.lists(clause, max_size=30)), listing, 1)


@pytest.mark.parametrize("listing", [False, True])
@pytest.mark.parametrize("width", [2, 3, 4])
def test_random_flips_with_a_few_clauses_that_are_too_wide_for_the_layout(width, listing):
    clauses = random_clauses(7, 1100, width) + random_clauses(7, 1, width + 1) + random_clauses(7, 1, 6)
    assert Problem(to_fixed(clauses), False).store.stride == width - 1
    walk_and_recount(clauses, listing, width)


@pytest.mark.parametrize("length", [0, 30, 32])
def test_a_model_of_the_wrong_length_is_refused(length):
    state, model = engine_on(SHAPES["triples"], "anneal").state, vec[u8]([0] * length)
    for take in (
        lambda: state.load(model, False),
        lambda: recombine(state, model),
        lambda: soft_cost(state.store, model),
    ):
        with pytest.raises(ValueError, match="for 30"):
            take()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", ENGINES)
def test_engines_keep_the_state_right(name, shape):
    engine = engine_on(SHAPES[shape], name)
    engine.run(30_000)
    assert engine.state.flips > 0
    assert_equals_recount(engine.state)


def test_recombination_takes_the_better_parent_in_each_component():
    clauses = [(1, [1, 2]), (1, [-1]), (1, [3, 4]), (1, [-3])]
    state = fastest_state(Problem(to_fixed(clauses), False).store, False)
    state.load(vec[u8]([0, 0, 1, 1, 0]), False)
    recombine(state, vec[u8]([0, 1, 0, 0, 1]))
    assert (list(state.model()), state.soft) == ([0, 0, 1, 0, 1], 0)


@pytest.mark.parametrize(("takes_ties", "child"), [(False, [0, 0, 1, 1, 0]), (True, [0, 0, 1, 0, 1])])
def test_recombination_takes_an_equal_component_only_if_asked(takes_ties, child):
    clauses = [(1, [1, 2]), (1, [-1]), (1, [3, 4]), (1, [-3, -4])]
    state = fastest_state(Problem(to_fixed(clauses), False).store, False)
    state.load(vec[u8]([0, 0, 1, 1, 0]), False)
    recombine(state, vec[u8]([0, 1, 0, 0, 1]), takes_ties)
    assert list(state.model()) == child


def test_dynamic_weights_are_scaled_down_before_they_overflow():
    engine = engine_on([(None, [1]), (None, [-1]), *random_clauses(8, 30)], "weighting")
    for clause in (0, 1):
        engine.tracked.reweigh(clause, 2**30 - 100)
    engine.run(20_000)
    assert 2**25 < max(engine.state.weights) < 2**29
    assert_equals_recount(engine.state)
