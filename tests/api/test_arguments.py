"""Objects that Python can iterate over, but that are no lists: each is honoured or refused."""

import warnings

import networkx
import numpy as np
import pytest

from proms_parallel import Formula, InputError, OptionError, PromsWarning, explain, solve


def terms(formula):
    return formula.variables, [(formula.weight(index), formula.clause(index)) for index in range(len(formula))]


class Frame:
    """Like a data frame, which iterates over its columns' labels."""

    def __init__(self, rows):
        self.rows = rows

    def __iter__(self):
        return iter(range(1, len(self.rows[0]) + 1))

    def __array__(self, dtype=None, copy=None):
        return np.array(self.rows, dtype)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: Formula().add_at_most({1: 2, 2: 3, 3: 4}, 4), "not a dict"),
        (lambda: Formula().add_at_least({1: 2}, 1), "not a dict"),
        (lambda: Formula().add_hard({1: True, 2: False}), "not a dict"),
        (lambda: Formula().add_soft([True, True]), "not True and False"),
        (lambda: Formula().add_soft(b"1 2"), "not text"),
        (lambda: Formula(hard=[{1: False}]), "not a dict"),
        (lambda: Formula(soft=[[True], [True]]), "not True and False"),
        (lambda: Formula(soft=[[1], [2]], weights={0: 5, 1: 7}), "not a dict"),
        (lambda: Formula(soft=[[1], [2]], weights={5, 7}), "no order"),
        (lambda: Formula(soft={(1,), (2,)}, weights=[5, 7]), "no order"),
        (lambda: Formula.from_qubo(networkx.grid_2d_graph(1, 2)), "from_graph"),
        (lambda: Formula.from_graph({0: [1, 2], 1: [2]}), "dict of"),
        (lambda: Formula.from_graph([{0: 1, 2: 3}]), "dict of"),
        (lambda: solve({(1, 1): -1}), "from_qubo"),
        (lambda: solve(networkx.grid_2d_graph(2, 2)), "from_graph"),
        (lambda: solve([[1]], init={0: 1, 1: 0}), "count from 1"),
        (lambda: solve([[1]], init={1: "no"}), "True or False"),
        (lambda: solve([[1]], init={0, 1}), "count from 1"),
        (lambda: solve([[1]], init=[1, -1]), "spins"),
        (lambda: solve([[1]], assumptions=[True]), "not True and False"),
        (lambda: solve([[1]], engine={"proms": 3}), "repeat a name"),
    ],
)
def test_what_has_no_one_meaning_is_refused(call, advice):
    with pytest.raises((InputError, OptionError), match=advice):
        call()


def test_every_form_of_a_graph_keeps_its_weights():
    edges = [(0, 1, 5), (1, 2, -1.5)]
    graph, multigraph = networkx.Graph(), networkx.MultiGraph()
    for one in (graph, multigraph):
        one.add_weighted_edges_from(edges)
    forms = [{(u, v): w for u, v, w in edges}, graph, graph.edges, graph.edges(data=True), multigraph, multigraph.edges]
    for form in [*forms, Frame(edges)]:
        assert terms(Formula.from_graph(form)) == terms(Formula.from_graph(edges))


def test_nodes_that_are_not_numbers_count_in_their_order():
    grid = networkx.grid_2d_graph(3, 3)
    grid.add_node("alone")
    result = solve(Formula.from_graph(grid), time=30)
    side = [node for node, value in zip(grid, result.values, strict=True) if value]
    assert -result.cost == networkx.cut_size(grid, side) == 12


def test_an_array_in_disguise_is_read_as_one():
    assert terms(Formula(soft=Frame([[1, -2], [3, 0]]))) == (3, [(1, [1, -2]), (1, [3])])


@pytest.mark.parametrize("start", [{1: False, 2: True, 3: False}, {2: 1, 1: -1}, [-1, 1, -1], np.array([-1, 1, -1])])
def test_a_start_may_be_a_dict_or_spins(start):
    result = solve([[1, 2, 3]], init=start, jobs=1)
    assert (result.model, result.solutions[0].engine) == ([-1, 2, -3], "init")


def test_assumptions_may_be_a_dict():
    assert solve([[1], [-2]], assumptions={1: False, 2: True}, time=30).model == [-1, 2]
    assert explain(Formula(hard=[[1]]), assumptions={1: False}) == [0]


@pytest.mark.parametrize(
    ("call", "doubt"),
    [
        (lambda: Formula.from_graph([(0, 1), (1, 0), (1, 2)]), "both ways"),
        (lambda: Formula.from_graph(np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]])), "not as a matrix"),
        (lambda: Formula.from_qubo([(0, 0, -1), (0, 1, 2), (1, 1, -1)]), "read as a matrix"),
        (lambda: explain([[1], [-1]]), "no hard clauses"),
    ],
)
def test_doubts_are_warned_of(call, doubt):
    with pytest.warns(PromsWarning, match=doubt):
        call()


def test_negative_weights_that_we_wrote_read_without_a_warning(tmp_path):
    formula = Formula(soft=[[1], [2]], weights=[-3, 2])
    formula.write(tmp_path / "f.wcnf")
    with warnings.catch_warnings(action="error"):
        assert terms(Formula.read(tmp_path / "f.wcnf")) == terms(formula)
