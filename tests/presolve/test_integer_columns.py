"""The matrix in which an integer is one column, against the formula that has its bits."""

import itertools
import random
from dataclasses import replace

import numpy as np
from searches import Table

from proms_parallel import Formula
from proms_parallel.model.verify import check
from proms_parallel.presolve.encoding import Encoding
from proms_parallel.presolve.problem import Problem
from proms_parallel.presolve.structure.integers import MOST_BITS, IntegerColumns, find_integers
from proms_parallel.subsolvers.highs import mip


def plain(formula):
    return Encoding(formula._settled()).plain


def model(seed):
    """Three integers and a switch, in rows, a clause and the objective."""
    rng, formula = random.Random(seed), Formula()
    switch = formula.new_variable()
    keys = [switch, *(formula.new_integer(low := rng.randint(-3, 2), low + rng.randint(3, 6)) for _ in range(3))]
    for _ in range(3):
        terms = {key: rng.choice((-7, -3, -1, 1, 3, 5)) for key in keys}
        formula.add_linear(terms, at_least=(least := rng.randint(-12, 4)), at_most=least + rng.choice((0, 9, 40)))
    formula.add_hard([switch] * (seed % 3) + [-switch] * (seed % 3 < 2))
    formula.minimize({key: rng.choice((-9, -5, 1, 7, 11)) for key in keys})
    return plain(formula)


def verdicts(formula):
    for bits in itertools.product((False, True), repeat=formula.variables):
        yield np.array(bits), check(formula, np.array(bits))


def test_every_assignment_keeps_its_cost_and_whether_it_holds():
    holding = set()
    for seed in range(12):
        columns = IntegerColumns(formula := model(seed))
        matrix = columns.matrix()
        assert find_integers(formula) and len(matrix.costs) == 4
        for values, verdict in verdicts(formula):
            point = columns.point_of(values)
            holding.add(holds := bool((matrix.row_sums(matrix.values * point[matrix.columns]) >= matrix.degrees).all()))
            assert (holds, matrix.offset + matrix.costs @ point) == (not verdict.violated_hard, verdict.cost)
            assert (point <= columns.upper).all() and (columns.values_of(point + 1e-7) == values).all()
    assert holding == {True, False}


def test_the_bits_are_found_under_any_numbering():
    for seed in range(12):
        formula = model(seed)
        numbers = np.append(0, np.random.default_rng(seed).permutation(formula.variables) + 1).astype(np.int32)
        shuffled = replace(formula, literals=numbers[np.abs(formula.literals)] * np.sign(formula.literals))
        assert sorted(IntegerColumns(shuffled).upper) == sorted(IntegerColumns(formula).upper)


def test_a_bit_with_a_use_of_its_own_stays_apart_and_a_long_integer_is_cut():
    formula = Formula()
    small, huge = formula.new_integer(0, 15), formula.new_integer(0, 2**40 - 1)
    formula.add_linear({small: 3, huge: 1}, at_least=17)
    formula.add_hard([-small.first])
    assert IntegerColumns(plain(formula)).upper.tolist() == [1, 7, 2**MOST_BITS - 1, 2 ** (40 - MOST_BITS) - 1]
    formula.add_soft([1, 2])
    assert not find_integers(plain(formula))


def test_highs_closes_its_tree_at_the_optimum_without_seeing_the_bits(monkeypatch):
    on_bits, searched = [], 0
    monkeypatch.setattr(mip.Mip, "_closes_with_bits", lambda *_: on_bits.append(seed) or iter(()))
    for seed in range(40):
        formula = model(seed)
        best = min((verdict.cost for _, verdict in verdicts(formula) if not verdict.violated_hard), default=None)
        table = Table(Problem(formula, True))
        if best is not None and table.store.variables:
            searched += 1
            table.run(table.subsolver("mip"))
            assert table.problem.cost(table.exchange.cost) == best
            assert (table.exchange.lower_bound, table.exchange.cost in (0, table.board.closed_at[0])) == (0, True)
    assert searched > 8 and not on_bits
