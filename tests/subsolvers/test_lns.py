"""Neighbourhood search: it improves, finds the decisions, and never takes a part's optimum for a bound."""

import itertools
import math
import operator
import random

import numpy as np
import pytest
from helpers import random_clauses
from librt.vecs import vec
from mypy_extensions import i32
from searches import TURN, Table, partial_formula, rc2_optimum, roster
from shrinkable import INFEASIBLE, assignments, costs_of, shrinkable

from proms_parallel.model.arrays import for_core
from proms_parallel.parameters import Parameters
from proms_parallel.presolve.structure.decisions import find_decisions, find_scopes
from proms_parallel.subsolvers.clock import Meter
from proms_parallel.subsolvers.goal import LocalGoal
from proms_parallel.subsolvers.lns.frames import loose_frame
from proms_parallel.subsolvers.lns.parts import as_problem
from proms_parallel.subsolvers.protocol import finish


def test_it_reaches_what_rc2_proves_and_claims_no_bound():
    for seed in range(30):
        table = Table(clauses := partial_formula(seed), simplify=seed % 2 == 0)
        if not table.problem.contradictory and table.find_first() and table.exchange.cost:
            table.run(table.subsolver("lns", seed), turns=40)
            assert (table.cost_and_bound()[0], table.exchange.lower_bound) == (rc2_optimum(clauses), 0)


@pytest.mark.parametrize("reverse", [False, True])
def test_the_decisions_of_an_encoding_are_found_under_any_numbering(reverse):
    clauses, variables = roster(6, 20), 4 * 120
    if reverse:
        clauses = [
            (weight, [(variables + 1 - abs(v)) * (v // abs(v)) for v in literals]) for weight, literals in clauses
        ]
    table = Table(clauses)
    table.find_first()
    decisions = set(find_decisions(table.store, table.exchange.model).tolist())
    choices = set(range(variables - 119, variables + 1) if reverse else range(1, 121))
    assert decisions <= choices and len(decisions) > 100


def circuit(rng, inputs, gates):
    """Random gates over priced inputs and one that is free: parities, and majorities that are encoded on one side."""
    clauses, known = [(1, [-variable]) for variable in range(2, inputs + 1)], list(range(1, inputs + 1))
    for gate in range(inputs + 1, inputs + gates + 1):
        own = [1, *rng.sample(known[1:inputs], 2)] if gate < inputs + 9 else rng.sample(known, 3)
        if gate >= inputs + 9 and gate % 2:
            clauses += [(None, [-gate, *pair]) for pair in itertools.combinations(own, 2)]
            continue
        known.append(gate)
        for signs in itertools.product((1, -1), repeat=3):
            clauses.append((None, [*map(operator.mul, signs, own), -math.prod(signs) * gate]))
    return clauses


@pytest.mark.parametrize("seed", range(5))
def test_the_inputs_of_a_circuit_are_found_under_any_numbering(seed):
    rng = random.Random(seed)
    clauses, names = circuit(rng, 20, 150), [0, *rng.sample(range(1, 171), 170)]
    rng.shuffle(clauses)
    table = Table([(weight, [names[abs(v)] * (v // abs(v)) for v in literals]) for weight, literals in clauses])
    table.find_first()
    assert find_decisions(table.store, table.exchange.model).tolist() == sorted(names[1:21])


def test_the_loose_frame_keeps_the_satisfied_units_until_they_are_freed():
    """Each of the decisions 1 to 3 implies a variable that is priced."""
    table = Table([(None, [-v, v + 3]) for v in (1, 2, 3)] + [(1, [-v]) for v in (4, 5, 6)])
    model = np.array([0, 1, 0, 0, 1, 0, 0], np.uint8)
    frame = loose_frame(table.store, np.array([1, 2, 3], np.int32), model)
    for freed, left_open in (([1, 2], [1, 4]), ([1, 5], [1, 2, 4, 5]), ([], [])):
        frame.follow(for_core(model), vec[i32](freed), len(freed))
        assert [v for v in range(1, 7) if frame.is_open(v)] == left_open


def test_excursions_fill_the_pool_with_other_solutions(monkeypatch):
    monkeypatch.setattr(Parameters, "lns_stuck", 0.01)
    table = Table(random_clauses(200, 500, weights=(None,)) + [(1, [-v]) for v in range(1, 201)], workers=3)
    table.find_first()
    workers, seen = [table.subsolver("lns", slot, slot, slot) for slot in range(3)], set()
    for _ in range(30):
        table.run(*workers, turns=5)
        seen |= {model.tobytes() for _, model in table.exchange.elite()[1:]}
    assert len(seen) >= 3


def test_a_worker_merges_its_improvements_into_a_better_solution_of_another():
    table = Table(roster(6, 200), workers=2)
    table.find_first()
    one, other = (table.subsolver("lns", slot, slot=slot) for slot in range(2))
    for worker, neighbourhoods in ((one, 3), (other, 5)):  # without hearing each other
        while worker.here.count < neighbourhoods:
            worker.advance(TURN._replace(seconds=0.0))
    one, other = sorted((one, other), key=lambda worker: -worker.here.cost)
    one.exchange.refresh()
    one.here.improve = lambda *_: iter(())
    for _ in range(50):
        one.advance(TURN._replace(seconds=0.0))
    assert one.exchange.cost < other.here.cost


def test_it_solves_a_roster():
    table = Table(clauses := roster(6, 40))
    table.find_first()
    table.run(table.subsolver("lns"), turns=150)
    assert table.cost_and_bound()[0] == rc2_optimum(clauses)


@pytest.mark.parametrize("unit", [1, 2**48])
def test_blurred_weights_lead_uphill_and_leave_the_true_cost_known(unit):
    table = Table([(weight and weight * unit + 1, literals) for weight, literals in roster(6, 20)])
    table.find_first()
    lns, costs = table.subsolver("lns"), []
    for blur in [0.0] * 60 + [1.0] * 60:
        list(lns._improve(0.0, blur=blur))  # the table checks each cost that is offered
        costs.append(lns.here.cost)
    assert costs[:60] == sorted(costs[:60], reverse=True) and max(costs[60:]) > costs[59]


def with_heavy_wishes(clauses):
    return [(weight and (1000 if weight % 3 == 0 else 1 + weight % 2), literals) for weight, literals in clauses]


def test_at_a_level_only_the_light_clauses_get_dearer():
    table = Table(with_heavy_wishes(roster(3, 60)))
    table.find_first()
    lns, costs = table.subsolver("lns"), []
    assert 2 < lns._heavy_level() <= 1000
    for level in [0] * 100 + [lns._heavy_level()] * 100:
        list(lns._improve(0.0, level))  # the table checks each cost that is offered
        costs.append(divmod(lns.here.cost, 1000))
    heavy = [one for one, _ in costs]
    assert heavy == sorted(heavy, reverse=True) and costs[:100] == sorted(costs[:100], reverse=True)
    assert max(costs[100:]) > costs[99]


def test_it_solves_a_roster_whose_weights_lie_far_apart():
    table = Table(clauses := with_heavy_wishes(roster(3, 40)))
    table.find_first()
    table.run(table.subsolver("lns"), turns=400)
    assert table.cost_and_bound()[0] == rc2_optimum(clauses) > 1000


def test_the_scopes_of_counters_are_found_under_any_numbering():
    """A grid of 6 by 8 decisions, each of whose lines is counted through variables of its own."""
    cells, new = np.arange(1, 49).reshape(6, 8), itertools.count(49).__next__
    lines, clauses = [*cells.tolist(), *cells.T.tolist()], [(1, [cell]) for cell in range(1, 49)]
    for line in lines:
        seen = [new() for _ in line]
        clauses += [(None, [-cell, any_yet]) for cell, any_yet in zip(line, seen, strict=True)]
        for cell, (earlier, later) in zip(line[1:], itertools.pairwise(seen), strict=True):
            clauses += [(None, [-earlier, later]), (None, [-earlier, -cell])]
    names = [0, *random.Random(1).sample(range(1, 145), 144)]
    table = Table([(weight, [names[abs(v)] * (v // abs(v)) for v in literals]) for weight, literals in clauses])
    scopes = find_scopes(table.store, np.array(sorted(names[1:49]), np.int32))
    found = {frozenset(scopes.of(number).tolist()) for number in range(len(scopes.starts) - 1)}
    assert found == {frozenset(names[cell] for cell in line) for line in lines}


def test_a_part_that_is_presolved_keeps_the_fixed_literals_and_gets_its_optimum():
    for seed in range(60):
        clauses, _ = shrinkable(seed)
        table = Table(clauses)
        goal, fixed = LocalGoal(None, np.zeros(table.store.variables + 1, np.uint8)), [2 + seed % 2]
        goal.fixed, unit = fixed, [int(table.store.names[1]) * (1 - 2 * (seed % 2))]
        finish(as_problem(table.store, goal, Meter(), seed))
        optimum = costs_of([*clauses, (None, unit)], [], assignments(8)).min()
        assert goal.is_refuted if optimum == INFEASIBLE else table.problem.cost(goal.cost) == optimum, seed
