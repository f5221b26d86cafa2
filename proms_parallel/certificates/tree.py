"""The exact LP tree, with a proof. A pruned node gives a clause against its decisions, and the last one is empty.

A row of the LP is proved only when a multiplier first falls on it, and most cuts never are.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ..core.cuts.rounding import Rounder
from ..model.arrays import view
from ..presolve.matrix import Matrix, matrix_of
from ..subsolvers.highs.duals import DualBound
from ..subsolvers.protocol import Steps
from ..subsolvers.tree.branching import Branching
from ..subsolvers.tree.depth_first import DepthFirst, OpenLeaf
from ..subsolvers.tree.nodes import NO_CEILING, Node, Nodes, TreeLog
from ..subsolvers.tree.root import strengthen
from .cuts import LazyConstraint, derive_cut
from .oracle import LoggedOracle
from .proof import NEGATION, Proof, Stuck
from .statement import Inequality, literal_text


class Lemma(NamedTuple):
    """The first decisions imply some literals."""

    depth: int
    number: int
    literals: list[int]


class TreeProof(TreeLog):
    def __init__(self, oracle: LoggedOracle) -> None:
        self.oracle, self.proof = oracle, oracle.proof
        self.nodes = Nodes(oracle, NO_CEILING if self.proof.below is None else self.proof.below, self)
        oracle.tracer.deletes = False  # hints are gathered before the rows that they go with are proved
        self._literals: list[int] = []
        self._lemmas: list[Lemma] = []
        self._implied: set[int] = set()
        self._ceiling = self.proof.ceiling  # without the columns that have left the LP
        self._cut_facts: list[LazyConstraint] = []

    def load(self) -> Steps[None]:
        oracle = self.oracle
        yield from oracle.load(is_limited=True)
        if oracle.tracer.contradiction:  # as by an empty clause, which no matrix holds
            raise Stuck
        rows = matrix_of(oracle.store)
        self.nodes.set_up(rows, rows.taking(np.arange(0)), np.arange(1, len(rows.costs) + 1))
        clauses = (np.flatnonzero(self.proof.statement.clauses[1] != 2) + 1).tolist()
        groups = rows.taking(np.arange(len(clauses), len(rows.degrees) - len(oracle.row_numbers)))
        facts = [partial(int, number) for number in (*clauses, *oracle.row_numbers)]
        self._row_facts: list[LazyConstraint] = [
            *facts[: len(clauses)],
            *map(self._clique, _rows(groups)),
            *facts[len(clauses) :],
        ]

    def _clique(self, row: tuple[NDArray[np.int32], NDArray[np.int64], int]) -> LazyConstraint:
        return cache(partial(self.oracle.at_most_one, (-row[1] * self.nodes.names[row[0]]).tolist()))

    def rounding(self, rounder: Rounder) -> None:
        self._rounder, rounder.recipes = rounder, []

    def cuts_changing(self, is_dropped: NDArray[np.bool_], added: Matrix) -> None:
        earlier, names, facts = self._row_facts + self._cut_facts, self.nodes.names.tolist(), []
        if len(added.degrees):
            found = zip(_rows(added.with_cuts_of(self._rounder)), self._rounder.recipes or (), strict=True)
            recipes = {_key(*row): recipe for row, recipe in found}
            for row in _rows(added):
                recipe = recipes.get(_key(*row))
                facts.append(
                    cache(partial(derive_cut, self.proof, recipe, row[0], names, earlier))
                    if recipe
                    else self._clique(row)
                )
        self._cut_facts = [fact for fact, goes in zip(self._cut_facts, is_dropped, strict=True) if not goes] + facts

    def shrinking(self) -> None:
        is_open, values = self.nodes.duals.lower < self.nodes.duals.upper, self.nodes.duals.lower
        fixed = np.where(is_open, 0, self.nodes.names * (2 * values - 1))
        for matrix, facts in ((self.nodes.rows, self._row_facts), (self.nodes.cuts, self._cut_facts)):
            binds = np.flatnonzero(matrix.binds(is_open, values))
            facts[:] = [cache(partial(self._restricted, facts[row], matrix, row, fixed, "s")) for row in binds.tolist()]
        if self.nodes.below != NO_CEILING:
            columns = np.arange(len(fixed), dtype=np.int32)
            whole = self.nodes.rows._replace(
                starts=np.array([0, len(fixed)]), columns=columns, values=-self.nodes.rows.costs
            )
            self._ceiling = self._restricted(partial(int, self._ceiling), whole, 0, fixed, "")

    def _restricted(self, fact: LazyConstraint, matrix: Matrix, row: int, fixed: NDArray[np.intp], then: str) -> int:
        """A row without the columns that are fixed for good, whose true literals are given."""
        own = slice(matrix.starts[row], matrix.starts[row + 1])
        literals, values = fixed[matrix.columns[own]], matrix.values[own]
        is_gone, parts = literals * np.sign(values) != 0, list[tuple[int | str, int]]([(fact(), 1)])
        for literal, value in zip(literals[is_gone].tolist(), values[is_gone].tolist(), strict=True):
            is_true = (literal > 0) == (value > 0)
            parts.append((literal_text(-literal) if is_true else self._cite(np.array([abs(literal)]))[0], abs(value)))
        return self.proof.sum(parts, then)

    def _cite(self, variables: NDArray[np.intp]) -> list[int]:
        hints = self.oracle.solver.cite(vec[i32](variables.astype(np.int32)))
        return view(hints, np.int64).tolist() if len(hints) else []

    def propagated(self, literals: list[int], holds: bool) -> None:
        self._literals = list(literals)
        if not holds:
            self.oracle.solver.core()
            self._prune([self.oracle.tracer.contradiction or self.oracle.tracer.latest])

    def pruned(self, bound: DualBound) -> None:
        self._prune(hints := self._by_multipliers(bound))
        self.proof.delete(hints[-1:])

    def _parts(self, bound: DualBound) -> list[tuple[int | str, int]]:
        facts = self._row_facts + self._cut_facts
        return [(facts[row](), times) for row, times in bound.whole_multipliers().items()]

    def _by_multipliers(self, bound: DualBound) -> list[int]:
        """Hints for the node's columns, and last the LP's rows in one."""
        hints = self._cite(self.nodes.names[self.nodes.duals.lower == self.nodes.duals.upper])
        return [*hints, self.proof.sum(self._parts(bound) + [(self._ceiling, 1 << bound.bits)] * bound.has_costs)]

    def _decisions(self) -> list[int]:
        return [literal for literal in self._literals if literal not in self._implied]

    def _prune(self, hints: list[int]) -> None:
        decisions, stale = self._decisions(), []
        number = self.proof.clause([-one for one in decisions], [*(lemma.number for lemma in self._lemmas), *hints])
        if not decisions:
            self.proof.reach_end(number)
            raise Stuck
        while self._lemmas and self._lemmas[-1].depth >= len(decisions):
            stale.append(self._lemmas[-1].number)
            self._implied.difference_update(self._lemmas.pop().literals)
        self.proof.delete(stale)
        self._note(Lemma(len(decisions) - 1, number, [-decisions[-1]]))

    def _note(self, lemma: Lemma) -> None:
        self._lemmas.append(lemma)
        self._implied.update(lemma.literals)

    def implied(self, bound: DualBound, literals: list[int]) -> list[int]:
        """Not a single one, whose negation would be propagated too soon."""
        if literals := literals * (len(literals) > 1):
            decisions, hints = self._decisions(), self._by_multipliers(bound)
            claim = Inequality({-one: len(literals) for one in decisions} | dict.fromkeys(literals, 1), len(literals))
            number = self.proof.rup(claim, [*(lemma.number for lemma in self._lemmas), *hints, NEGATION])
            self.proof.delete(hints[-1:])
            self._note(Lemma(len(decisions), number, literals))
        return literals

    def fixed(self, literals: list[int]) -> list[int]:
        """Those that implied() has just given for the root."""
        self.oracle.add_units(literals, [self._lemmas.pop().number])
        return []

    def prove_bound(self, root: Node) -> None:
        """Right after the root was judged."""
        hints = self._cite(np.flatnonzero(self.oracle.solver.truths()) >> 1)
        parts, scale = self._parts(root.proof), 1 << root.proof.bits
        self.proof.reach(
            root.proof.value,
            lambda cheaper: self.proof.clause([], [*hints, self.proof.sum([*parts, (cheaper, scale)])]),
        )


def _rows(matrix: Matrix) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int64], int]]:
    for row, degree in enumerate(matrix.degrees.tolist()):
        own = slice(matrix.starts[row], matrix.starts[row + 1])
        yield matrix.columns[own], matrix.values[own], degree


def _key(columns: NDArray[np.int32], values: NDArray[np.int64], degree: int) -> tuple[bytes, bytes, int]:
    return columns.tobytes(), values.tobytes(), degree


def by_tree(proof: Proof, target: int | None) -> Steps[None]:
    nodes = (log := TreeProof(LoggedOracle(proof))).nodes
    if not nodes.oracle.store.weighted or not proof.statement.variables:
        return
    yield from log.load()
    for rounds in (nodes.judge([]), strengthen(nodes)):
        if not (root := (yield from rounds)):
            return
        if target != proof.below:
            log.prove_bound(root)
        yield
    walk = DepthFirst((), Branching(proof.statement.variables))
    with contextlib.suppress(OpenLeaf):
        while target == proof.below:
            yield from walk.step(nodes)
            yield
