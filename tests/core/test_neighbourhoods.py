"""Frames against plain propagation, and parts against the whole."""

import random

import pytest
from helpers import random_clauses, to_fixed
from librt.vecs import vec
from mypy_extensions import i32, u8

from proms_parallel.core.formula.evaluation import soft_cost, violated_hard
from proms_parallel.core.lns.blame import Blame
from proms_parallel.core.lns.choice import Choice
from proms_parallel.core.lns.frame import Frame
from proms_parallel.core.lns.surgery import Surgery
from proms_parallel.presolve.problem import Problem

PINS = range(2, 30), range(3, 30, 2), [*range(2, 30, 2), 32, 35, 40]  # the last with some that are no decisions


def planted(seed):
    """A store that the model of all true satisfies."""
    hard = random_clauses(24, 30, 2, seed, (None,)) + random_clauses(24, 30, 3, seed, (None,))
    soft = random_clauses(24, 25, 2, seed + 1, (1, 2, 7)) + [(1, [-v]) for v in range(1, 25)] + [(1, [1])]
    return Problem(to_fixed([clause for clause in hard if max(clause[1]) > 0] + soft), False).store


def closure(store, literals):
    starts, true = list(store.starts), set(literals)
    for _ in range(store.variables):
        for clause in range(store.hard):
            left = [
                literal for literal in store.literals[starts[clause] : starts[clause + 1]] if literal ^ 1 not in true
            ]
            true.update(left if len(left) == 1 else ())
    return true


@pytest.mark.parametrize("seed", range(8))
def test_a_part_is_the_whole_with_all_else_fixed(seed):
    store, rng = planted(seed), random.Random(seed)
    surgery = Surgery(store, vec[u8]([0] + [1] * 24))
    surgery.frames = frames = [Frame(store, vec[i32](range(1, 15)), vec[i32](own)) for own in PINS]
    choice, merged = Choice(surgery.state, seed), 0
    for _ in range(30):
        frame = rng.choice(frames)
        rng.choice(
            (choice.at_random, Blame(choice, surgery.model).explained, choice.region, choice.chain, choice.slack)
        )(frame, rng.randrange(1, 8))
        part, freed, model = surgery.cut(frame, choice), list(choice.variables)[: choice.count], list(surgery.model)
        pinned = [one for one in PINS[frames.index(frame)] if one >> 1 not in freed and model[one >> 1] != one & 1]
        assert {literal for literal, true in enumerate(frame.true) if true} == closure(store, pinned)
        assert {v for v in freed if frame.is_open(v)} <= set(part.names)
        rest = surgery.state.soft - soft_cost(part, surgery.values_in(part))
        for _ in range(10):
            values = vec[u8]([value ^ (rng.random() < 0.15) for value in surgery.values_in(part)])
            if not violated_hard(part, values):
                surgery.merge(part, values)
                merged += 1
                assert violated_hard(store, surgery.model) == 0
                assert soft_cost(store, surgery.model) == surgery.state.soft == rest + soft_cost(part, values)
    assert merged > 20


def test_the_work_follows_the_neighbourhood_and_not_the_formula():
    def work(pairs):
        clauses = [clause for v in range(1, pairs + 1) for clause in ((None, [-v, v + pairs]), (1, [-v - pairs]))]
        store = Problem(to_fixed(clauses), False).store
        surgery, frame = (
            Surgery(store, vec[u8]([1] * (2 * pairs + 1))),
            Frame(store, vec[i32](range(1, pairs + 1)), vec[i32](range(2, 2 * pairs + 2))),
        )
        choice = Choice(surgery.state, 1)
        for _ in range(2):  # the first pins everything
            before = surgery.work + frame.work + choice.work
            choice.at_random(frame, 5)
            assert surgery.cut(frame, choice).variables == 10
        return surgery.work + frame.work + choice.work - before

    assert work(5000) <= 1.2 * work(100)


def test_improvements_of_two_solutions_are_merged_where_they_do_not_clash():
    store = Problem(to_fixed([(None, [1, 2]), (3, [-1]), (None, [3, 4]), (5, [-3])]), False).store
    surgery = Surgery(store, vec[u8]([0, 0, 1, 1, 0]))
    surgery.blend(vec[u8]([0, 1, 0, 0, 1]))
    assert (list(surgery.model), surgery.state.soft) == ([0, 0, 1, 0, 1], 0)
