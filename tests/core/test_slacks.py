"""Rows in the core: cleaning, the CDCL solver, the search state and the neighbourhoods."""

import itertools
import random

import pytest
from librt.vecs import vec
from mypy_extensions import i32, i64, u8

from proms_parallel.core.formula.clauses import HARD, Clauses
from proms_parallel.core.formula.evaluation import slack_of, soft_cost, violated_hard
from proms_parallel.core.formula.rows import Rows
from proms_parallel.core.formula.store import build_store, index_occurrences
from proms_parallel.core.lns.choice import Choice
from proms_parallel.core.lns.frame import Frame
from proms_parallel.core.lns.surgery import Surgery
from proms_parallel.core.sat.cdcl import SATISFIABLE, UNDECIDED, Cdcl
from proms_parallel.core.states.slacks import weighable_state

N = 9
MODELS = [set(model) for model in itertools.product(*((v, -v) for v in range(1, N + 1)))]


def random_rows(rng, count):
    """With repeated variables. All true satisfies them."""
    rows = []
    for _ in range(count):
        sizes = rng.choice([(1,), (1, 2, 3), (2, 4, 6, 40), range(1, 30)])
        terms = [(rng.choice((v, -v)), rng.choice(sizes)) for v in rng.choices(range(1, N + 1), k=rng.randint(2, 9))]
        rows.append((terms, sum(size for literal, size in terms if literal > 0) - rng.randrange(3)))
    return rows


def holds(rows, model):
    return all(sum(size for literal, size in terms if literal in model) >= degree for terms, degree in rows)


def store_of(rows):
    clauses = Clauses(N, vec[i32](range(N + 1)), vec[i32](range(-1, -N - 1, -1)), vec[i64](range(1, N + 1)))
    flat = [term for terms, _ in rows for term in terms]
    clauses.rows = Rows(
        vec[i32](itertools.accumulate((len(terms) for terms, _ in rows), initial=0)),
        vec[i32]([2 * abs(literal) + (literal < 0) for literal, _ in flat]),
        vec[i64]([size for _, size in flat]),
        vec[i64]([degree for _, degree in rows]),
    )
    clauses.clean(vec[i32](), lambda: None)
    assert HARD not in list(clauses.weights)[:N]
    store = build_store(clauses, lambda: None)
    index_occurrences(store, lambda: None)
    return store


def as_model(literals):
    return vec[u8]([0, *(int(v in literals) for v in range(1, N + 1))])


@pytest.mark.parametrize("seed", range(40))
def test_the_solver_finds_the_models_and_true_cores_of_cleaned_rows(seed):
    rng, solver = random.Random(seed), Cdcl()
    store = store_of(rows := random_rows(rng, 4))
    left = [model for model in MODELS if holds(rows, model)]
    assert left == [model for model in MODELS if not violated_hard(store, as_model(model))]
    solver.load(store, vec[i32](range(-1, -N - 1, -1)), 0, store.clauses)
    solver.patience = 2
    for _ in range(40):
        assumptions = [rng.choice((v, -v)) for v in rng.sample(range(1, N + 1), rng.randrange(5))]
        while (outcome := solver.solve(assumptions, 1)) == UNDECIDED:
            pass
        if outcome == SATISFIABLE:
            found = {v if true else -v for v, true in enumerate(solver.model(N)) if v}
            assert found >= set(assumptions)
            left.remove(found)
            solver.add_clauses(vec[i32]([*(-literal for literal in found), 0]))
        else:
            core = set(solver.core())
            assert core <= set(assumptions) and not any(model >= core for model in left)


@pytest.mark.parametrize("seed", range(15))
def test_pressures_and_slacks_stay_as_a_recount_has_them(seed):
    rng = random.Random(seed)
    store = store_of(random_rows(rng, 6))
    state, fresh = weighable_state(store, True), weighable_state(store, False)
    state.load(as_model(set()), True)
    for _ in range(80):
        state.reweigh(rng.randrange(len(state.weights)), rng.randrange(1000))
        state.flip(rng.randint(1, N))
        fresh.weights = state.weights[:]
        fresh.load(model := state.model(), False)
        assert list(state.pressure)[2 : 2 * N + 2] == list(fresh.pressure)[2 : 2 * N + 2]
        assert list(state.slacks) == [slack_of(store, model, row) for row in range(store.rows.count)]
        assert (state.hard, state.soft) == (violated_hard(store, model), soft_cost(store, model))
        assert sorted(state.violated[: state.hard]) == sorted(fresh.violated[: state.hard])


@pytest.mark.parametrize("seed", range(15))
def test_a_part_has_the_rows_that_its_variables_are_in(seed):
    rng = random.Random(seed)
    store = store_of(random_rows(rng, 4))
    surgery = Surgery(store, as_model(set(range(1, N + 1))))
    surgery.frames = frames = [
        Frame(store, vec[i32](range(1, N - 1)), vec[i32](range(first, 2 * N - 2, step)))
        for first, step in ((2, 1), (3, 2), (2, 2))
    ]
    choice = Choice(surgery.state, seed)
    for _ in range(20):
        if not surgery.state.soft:
            return
        frame = rng.choice(frames)
        rng.choice((choice.at_random, choice.region, choice.chain))(frame, rng.randrange(1, 6))
        part, whole = surgery.cut(frame, choice), list(surgery.model)
        assert all(whole[literal >> 1] != literal & 1 for literal, true in enumerate(frame.true) if true)
        feasible = []
        for _ in range(12):
            values = vec[u8]([value ^ (rng.random() < 0.3) for value in surgery.values_in(part)])
            for name, value in list(zip(part.names, values, strict=True))[1:]:
                whole[name] = value
            assert bool(violated_hard(part, values)) == bool(violated_hard(store, vec[u8](whole)))
            feasible += [] if violated_hard(part, values) else [values]
        if feasible:
            surgery.merge(part, feasible[0])
