"""A few odd clauses change neither the line-up nor the layout."""

import pytest
from helpers import random_clauses, to_fixed

from proms_parallel.core.states.layouts import TripleState, fastest_state
from proms_parallel.portfolio.lineup import plan_for
from proms_parallel.presolve.problem import Problem
from proms_parallel.subsolvers.protocol import Group

PLAIN = random_clauses(3000, 24_000)


def shares(problem):
    plan = plan_for(problem.features, "auto", Group(1, 1))
    return {**plan.improvers, **{name: plan.provers[name] for name in plan.provers if "cores" in name}}


@pytest.mark.parametrize("odd", [(None, [7]), (1, [1, 2, 3, 4]), (1, list(range(1, 40))), (1, [5]), (1, [3, -3])])
def test_one_odd_clause(odd):
    plain, problem = (Problem(to_fixed(clauses), True) for clauses in (PLAIN, [*PLAIN, odd]))
    assert problem.features.uniform
    assert shares(problem) == shares(plain)
    assert isinstance(fastest_state(problem.store, False), TripleState)


def test_a_few_hard_clauses_leave_the_lead_to_annealing():
    found = shares(Problem(to_fixed(PLAIN + random_clauses(3000, 5, seed=1, weights=(None,))), True))
    assert found.pop("first/native")  # which the first solution ends
    assert found["anneal"] == max(found.values())
    assert found.pop("weighting")  # which mends the hard clauses
    assert found == shares(Problem(to_fixed(PLAIN), True))
