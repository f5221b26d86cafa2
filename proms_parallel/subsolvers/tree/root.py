"""Strengthens the root: fixes columns by their reduced costs, takes those out of the LP, and adds rounds of cuts."""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from numpy.typing import NDArray

from ...model.arrays import view
from ...parameters import Limit, tuned
from ...presolve.matrix import Matrix
from ...prices import LP_ENTRY, ROUND, TREE_WORK
from ..highs.model import BOUND_MARGIN
from ..protocol import Steps
from ..sat.exclusion import rivals_among
from .nodes import Node, Nodes

LEAST_ENTRIES: Limit = 2000  # that the cuts of a round may have together


def strengthen(nodes: Nodes, rounds: int | None = None) -> Steps[Node | None]:
    """Return the root, or None if it is pruned. Its bounds go to the goal."""
    first = node = yield from settle(nodes)
    idle, entries = 0, len(nodes.cuts.values)
    for _ in range(tuned.cut_rounds if rounds is None else rounds):
        if not node or not first or not len(node.fractions):
            break
        is_tie = node.value > nodes.below - 1 - BOUND_MARGIN**2
        if idle >= tuned.idle_rounds ** (1 + 2 * is_tie):
            break
        widest = len(node.point) if is_tie else tuned.cuts_a_round + int(tuned.cut_density * len(node.point))
        added, before = (yield from _separate(nodes, node, widest)), node.value
        if not len(added.degrees):
            break
        nodes.change_cuts(_slack_cuts(nodes, node), added)
        if node := (yield from settle(nodes)):
            idle = 0 if node.value - before > tuned.cut_gain * _gap(nodes, first, node) else idle + 1
    if node and first and len(nodes.cuts.degrees):
        least_gain = tuned.idle_rounds * tuned.cut_gain * _gap(nodes, first, node)
        is_vain = not entries and node.value - first.value < least_gain
        nodes.change_cuts(_slack_cuts(nodes, node) | is_vain, nodes.cuts.taking(np.arange(0)))
        node = yield from settle(nodes)
    return node


def _gap(nodes: Nodes, first: Node, node: Node) -> float:
    """While there is no good solution, the gain so far stands in for it."""
    assumed = (node.value - first.value) / tuned.assumed_gap + tuned.first_target * abs(node.value)
    return min(nodes.below - node.value, assumed) + 1e-6


def settle(nodes: Nodes) -> Steps[Node | None]:
    while node := (yield from nodes.judge([])):
        nodes.goal.raise_bound(node.proof.value)
        if fixings := nodes.fixings(node):
            nodes.fix(fixings)
        elif len(nodes.open_columns()) >= (1 - tuned.fixed_share / 2) * len(nodes.names):
            return node
        elif not nodes.shrink():
            break
    return None


def _slack_cuts(nodes: Nodes, node: Node) -> NDArray[np.bool_]:
    cuts = nodes.cuts
    return np.asarray(cuts.row_sums(cuts.values * node.point[cuts.columns]) > cuts.degrees + 1e-5 * cuts.norms())


def _separate(nodes: Nodes, node: Node, widest: int) -> Steps[Matrix]:
    matrix, point, simplex, meter = nodes.duals.matrix, node.point, nodes.simplex, nodes.meter
    rounder = nodes.rounder(point, widest)
    rounder.cut_rows()
    basis, slacks = simplex.basis(), view(rounder.slacks, np.float64)
    doubts = np.where(basis >= 0, np.abs(point[basis.clip(0, len(point) - 1)] - 0.5), 1.0)
    fractional = np.argsort(doubts, kind="stable")[: np.count_nonzero(doubts < 0.5 - BOUND_MARGIN)]
    for place in fractional[: tuned.cuts_a_round].tolist():
        rounder.cut_sum(vec[float](simplex.tableau_multipliers(place, slacks)))
        meter.effort += ROUND + LP_ENTRY * simplex.height
        yield
    meter.effort += TREE_WORK * int(rounder.work)
    return _chosen(matrix.with_cuts_of(rounder).stacked((yield from _cliques(nodes, node))), point)


def _cliques(nodes: Nodes, node: Node) -> Steps[Matrix]:
    """Groups of literals of which propagation lets only one be true, and the point has more."""
    least_sure = np.argsort(np.abs(node.point[node.fractions] - 0.5), kind="stable")
    columns = node.fractions[least_sure[: 2 * tuned.cuts_a_round]]
    names, values = nodes.names[columns], node.point[columns]
    levels = dict(zip([*names.tolist(), *(-names).tolist()], [*values.tolist(), *(1 - values).tolist()], strict=True))
    rivals = yield from rivals_among(nodes.solver, levels, nodes.meter)
    groups = set[frozenset[int]]()
    for literal in levels:
        group, left = [literal], rivals[literal] - {-literal}
        while left:
            group.append(max(left, key=levels.__getitem__))
            left = (left & rivals[group[-1]]) - {-group[-1]}
        if sum(map(levels.__getitem__, group)) > 1 + BOUND_MARGIN:
            groups.add(frozenset(group))
    literals = np.array([literal for group in groups for literal in group], np.int64)
    cliques = nodes.rows._replace(
        starts=np.cumsum([0, *map(len, groups)], dtype=np.int32),
        columns=nodes.names.searchsorted(np.abs(literals)).astype(np.int32),
        values=-np.sign(literals),
    )
    return cliques._replace(degrees=cliques.row_sums((literals < 0).astype(np.int64)) - 1)


def _chosen(cuts: Matrix, point: NDArray[np.float64]) -> Matrix:
    """The deepest, with a little favour for short ones, and none that is much like an earlier one."""
    norms, lengths = cuts.norms(), np.diff(cuts.starts)
    depths = (cuts.degrees - cuts.row_sums(cuts.values * point[cuts.columns])) / norms
    best_first = np.argsort(-depths / np.sqrt(np.sqrt(lengths + tuned.short_clause)), kind="stable")
    cuts = cuts.taking(best_first[: 2 * tuned.cuts_a_round])
    directions, dense = cuts.values / cuts.norms()[cuts.owners], np.zeros(len(point))
    is_free = np.ones(len(cuts.degrees), np.bool_)
    chosen = list[int]()
    room = LEAST_ENTRIES + len(point) / tuned.cut_density
    for cut in range(len(is_free)):
        if is_free[cut] and len(chosen) < tuned.cuts_a_round and room > 0:
            chosen.append(cut)
            own = slice(cuts.starts[cut], cuts.starts[cut + 1])
            dense[cuts.columns[own]] = directions[own]
            is_free &= cuts.row_sums(directions * dense[cuts.columns]) < tuned.cut_parallelism
            dense[cuts.columns[own]], room = 0.0, room - (own.stop - own.start)
    return cuts.taking(np.array(chosen, np.intp))
