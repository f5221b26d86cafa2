"""The search for light solutions of parity systems."""

import itertools
import random

import pytest
from searches import Table, rc2_optimum


def parity(variables, odd):
    signs = (signs for signs in itertools.product((1, -1), repeat=len(variables)) if signs.count(-1) % 2 != odd)
    return [(None, [sign * variable for sign, variable in zip(each, variables, strict=True)]) for each in signs]


def code(seed, bits=24, checks=14):
    """Parities of five bits each, cut into chains, and one that is odd. Some bits are cheaper when true."""
    rng, top, clauses = random.Random(seed), bits, []
    for check in range(checks):
        carried, *members, one, other = rng.sample(range(1, bits + 1), 5)
        for member in members:
            top += 1
            clauses += parity([carried, member, top], False)
            carried = top
        clauses += parity([carried, one, other], check == 0)
    return clauses + [(rng.randrange(1, 9), [bit if bit % 11 == 0 else -bit]) for bit in range(1, bits + 1)]


@pytest.mark.parametrize("seed", range(12))
def test_it_reaches_what_rc2_proves_and_claims_no_bound(seed):
    table = Table(clauses := code(seed))
    assert table.problem.features.parity_share == 1
    table.run(table.subsolver("parity"))
    assert (table.cost_and_bound()[0], table.exchange.lower_bound) == (rc2_optimum(clauses), 0)


def test_clauses_that_fall_short_of_a_parity_are_not_taken_for_one():
    assert (
        Table([*parity([1, 2, 3], True)[1:] * 2, *parity([3, 4, 5], False), (1, [1])]).problem.features.parity_share
        == 0.4
    )
