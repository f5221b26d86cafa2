"""Max-resolution keeps every cost, and the tree search agrees with brute force whatever bound it is given."""

import functools
import itertools
import random

import numpy as np
import pytest
from helpers import random_clauses, to_fixed
from librt.vecs import vec
from mypy_extensions import i32
from walks import engine_on

from proms_parallel.core.branch.resolution import WALL, Rewritable
from proms_parallel.core.branch.tree import Tree
from proms_parallel.core.formula.evaluation import soft_cost, violated_hard
from proms_parallel.core.rng import Random
from proms_parallel.model.arrays import COMPILED
from proms_parallel.presolve.problem import Problem

FORMULAS = 3000 if COMPILED else 40


def formula(seed):
    rng = random.Random(seed)
    variables, widths = (
        rng.randrange(4, 13),
        rng.choice([(2,), (3,), (1, 2), (1, 2, 2, 2), (2, 3), (1, 2, 3, 4), (3, 4)]),
    )
    weights = rng.choice(
        [(1,), (1,), (1, 2, 3), range(1, 99), (1, 2**31, 2**40), (None, *[1] * 9), (None, *range(1, 9))]
    )
    count = rng.randrange(2, 12) * variables // len(widths)
    clauses = [clause for width in widths for clause in random_clauses(variables, count, width, seed + width, weights)]
    return Problem(to_fixed(clauses), False).store


@functools.cache
def falsified(variables):
    """For each literal of the core, the assignments that make it false."""
    bits = np.arange(1 << variables)
    return {literal: (bits >> (literal >> 1) - 1 & 1) == literal & 1 for literal in range(2, 2 * variables + 2)}


def costs_of(clauses, variables):
    """Of every assignment, WALL where it is infeasible. Clauses are (weight, literals of the core)."""
    costs, false = np.zeros(1 << variables, np.int64), falsified(variables)
    for weight, literals in clauses:
        violated = True
        for literal in literals:
            violated = violated & false[literal]
        costs = np.minimum(costs + weight * violated, WALL)
    return costs


def store_costs(store):
    starts, literals = list(store.starts), list(store.literals)
    weights = [WALL if clause < store.hard else store.cost(clause) for clause in range(store.clauses)]
    return costs_of(
        [(w, literals[a:b]) for w, (a, b) in zip(weights, itertools.pairwise(starts), strict=True)], store.variables
    )


@functools.cache
def formula_and_costs(seed):
    return (store := formula(seed)), store_costs(store)


def rewritten_costs(formula):
    starts, literals = list(formula.starts), list(formula.literals)
    clauses = [(formula.weights[c], literals[starts[c] : starts[c + 1]]) for c in range(formula.first, formula.count)]
    units = [(weight, [literal]) for literal, weight in enumerate(formula.units) if weight]
    return costs_of([*clauses, *units, (formula.constant, [])], formula.variables)


def search(tree, cube=()):
    tree.enter(vec[i32](cube))
    while not tree.closed:
        tree.run(10**9)
        if tree.improved:
            assert (violated_hard(tree.store, tree.best), soft_cost(tree.store, tree.best)) == (0, tree.upper)
    return tree.upper


def test_a_resolution_step_keeps_the_cost_of_every_assignment():
    steps = 0
    for seed in range(FORMULAS // 10):
        store, expected = formula_and_costs(seed)
        rewritten, rng = Rewritable(store), random.Random(seed)
        rewritten.load(store)
        for _ in range(60):
            starts, literals = list(rewritten.starts), list(rewritten.literals)
            clauses = {c: set(literals[starts[c] : starts[c + 1]]) for c in range(rewritten.count)}
            clauses |= {-literal: {literal} for literal in range(2, len(rewritten.units))}
            one, other = rng.sample(sorted(clauses), 2)
            clashes = [literal for literal in clauses[other] if literal ^ 1 in clauses[one]]
            if len(clashes) == 1 and (weight := min(rewritten.weight_of(one), rewritten.weight_of(other))):
                rewritten.begin(one, weight)
                rewritten.resolve(other, clashes[0], weight)
                rewritten.finish(weight)
                steps += 1
        assert np.array_equal(rewritten_costs(rewritten), expected)
        assert np.array_equal(np.minimum(store_costs(rewritten.as_store()) + rewritten.constant, WALL), expected)
    assert steps > FORMULAS // 10


def test_the_rules_of_a_node_keep_every_cost_and_its_bound_holds():
    for seed in range(FORMULAS // 3):
        store, expected = formula_and_costs(seed)
        tree = Tree(store)
        tree.enter(vec[i32]())
        tree._by_clauses()
        tree.by_failures(WALL)
        assert np.array_equal(rewritten_costs(tree), expected)
        assert tree.bound <= expected.min()


@pytest.mark.parametrize("given", ["none", "one too high", "exact"])
def test_the_search_finds_the_optimum(given):
    relaxed = 0
    for seed in range(FORMULAS):
        store, costs = formula_and_costs(seed)
        tree, optimum = Tree(store), int(costs.min())
        tree.relaxes = store.widest <= 2 and seed % 3 > 0
        relaxed += tree.relaxes
        tree.upper = {"none": WALL, "one too high": min(optimum + 1, WALL), "exact": optimum}[given]
        assert search(tree) == optimum, seed
    assert relaxed > FORMULAS // 8


def test_the_semidefinite_bound_never_passes_the_optimum_and_comes_close():
    close = 0
    for seed in range(FORMULAS // 20):
        store = Problem(to_fixed(random_clauses(12, 150, 2, seed, (1, 2, 3) if seed & 1 else (1,))), False).store
        tree, optimum = Tree(store), int(store_costs(store).min())
        tree.enter(vec[i32]())
        tree.index()
        assert not tree.relaxation.reaches(tree, optimum + 1)
        close += tree.relaxation.reaches(tree, int(0.85 * optimum))
    assert close >= 0.9 * (FORMULAS // 20)


def test_each_cube_has_its_own_optimum_and_splits_lose_nothing():
    splits = 0
    for seed in range(max(FORMULAS // 3, 40)):
        store, costs = formula_and_costs(seed)
        tree, rng = Tree(store), random.Random(seed)
        cube = [2 * variable + rng.randrange(2) for variable in rng.sample(range(1, store.variables + 1), 2)]
        optimum = int(costs[costs_of([(1, [literal]) for literal in cube], store.variables) == 0].min())
        tree.upper, waiting = min(optimum + 1, WALL) if seed & 1 else WALL, [cube]
        while waiting:
            tree.enter(vec[i32](waiting.pop()))
            while not tree.closed:
                tree.run(1)
                if rng.random() < 0.4 and (kept := tree.split()):
                    waiting.append([*kept[:-1], kept[-1] ^ 1])
                    splits += 1
        assert tree.upper == optimum, seed
    assert splits > FORMULAS // 20


def test_probes_estimate_the_size_of_the_tree():
    store = Problem(to_fixed(random_clauses(30 if COMPILED else 14, 300 if COMPILED else 140)), False).store
    tree, rng, estimates = Tree(store), Random(1), []
    search(tree)
    before = tree.nodes
    search(tree)
    nodes = tree.nodes - before
    for _ in range(300 if COMPILED else 30):
        tree.enter(vec[i32]())
        estimates.append(tree.probe(rng))
    assert nodes / 2 < np.mean(estimates) < nodes * 2


def test_iranovelty_rewrites_its_formula_and_keeps_every_cost_but_for_a_constant():
    engine = engine_on(random_clauses(8, 90), "iranovelty")
    engine.step_limit = 8000
    engine.run(10**12)
    walked = engine.walk.state.store
    assert engine.rewritings > 5
    assert len(set(store_costs(engine.state.store) - store_costs(walked))) == 1
    assert min(np.diff(list(walked.starts))) < 3
