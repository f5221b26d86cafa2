"""Injected faults, which must end without a false claim."""

import numpy as np
import pytest
from searches import Table

from proms_parallel.exchange.facts import Rewriting
from proms_parallel.subsolvers.sat.objective import CORE


@pytest.mark.parametrize("wrong", [(-2, -3), (-3,)])
def test_a_wrong_core_shows_as_a_bound_above_the_cost(wrong):
    table = Table([(None, [1, 2, 3]), (None, [4, 5]), (3, [-1]), (5, [-2]), (9, [-3]), (1, [-4]), (1, [-5])])
    table.exchange.offer(4, np.array([0, 1, 0, 0, 1, 0], np.uint8))
    table.exchange.post(Rewriting(4, 99, 7, 0, 5, ((CORE, 4, wrong, 0),)))  # it even ends at the right bound
    list(table.subsolver("cores/native").search())
    assert table.exchange.lower_bound > table.exchange.cost == 4
