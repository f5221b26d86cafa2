"""Reads the gates of an encoding back from its clauses, from the top down (Iser, Manthey and Sinz).

What it finds is a guess, so it may lead to solutions, which are checked, but never to a bound.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MOST_CLAUSES = 64  # of one gate
MOST_ROOTS, SPARE_ROOTS, ROOTS_A_GATE = 2000, 100, 0.01  # the last two for those that are no units
SHARED_GATES = 20  # from which two roots that share most of their gates are parts of one constraint

Clause = list[int]


class Constraint(NamedTuple):
    """A function of some inputs: whether all of its roots hold."""

    roots: list[Clause]
    inputs: list[int]
    gates: list[tuple[int, list[Clause]]]  # a literal with the clauses that it implies, after those that they name

    def holds(self, points: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """For each row of values of the inputs. Every point is one bit of a long integer."""
        everywhere, values = (1 << len(points)) - 1, {}
        for variable, bits in zip(self.inputs, np.packbits(points.T, axis=1, bitorder="little"), strict=True):
            values[variable] = int.from_bytes(bits.tobytes(), "little")
            values[-variable] = values[variable] ^ everywhere
        for gate, clauses in (*self.gates, (0, self.roots)):
            all_hold = everywhere
            for clause in clauses:
                one_holds = 0
                for literal in clause:
                    one_holds |= values[literal]
                all_hold &= one_holds
            values[gate] = all_hold
        packed = np.frombuffer(values[0].to_bytes(len(points) // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, count=len(points), bitorder="little").view(np.bool_)


class Circuit:
    """Variables up to `inputs` are never gates. Encoders number those first, and write a gate before its use."""

    def __init__(self, clauses: list[Clause], inputs: int) -> None:
        self.clauses, self.inputs = clauses, inputs
        self.roots = [clause for clause in clauses if len(clause) == 1]
        self.gates: dict[int, list[Clause]] = {}  # each before those that it names
        self._unread: defaultdict[int, set[int]] = defaultdict(set)  # the clauses of each literal
        self._needed: set[int] = set()
        self._candidates: list[int] = []
        for number, clause in enumerate(clauses):
            for literal in clause if len(clause) > 1 else ():
                self._unread[literal].add(number)
        self._units = len(self.roots)
        self._need(root[0] for root in self.roots)
        for number in reversed(range(len(clauses))):
            while self._candidates:
                self._try_gate(-heapq.heappop(self._candidates))
            if clauses[number] and number in self._unread[clauses[number][0]]:
                self.roots += self._take([number], 0)
                self._need(clauses[number])
            if not self.is_read:
                break
        self._ranks = {gate: rank for rank, gate in enumerate(self.gates)}

    @property
    def is_read(self) -> bool:
        """Else it has given up, as too few of the clauses are gates."""
        return len(self.roots) <= min(self._units + SPARE_ROOTS + ROOTS_A_GATE * len(self.gates), MOST_ROOTS)

    def likely_inputs(self) -> int:
        """Where the gates really begin. An input without a price may have been taken for one."""
        votes = np.ones(max(map(abs, self._needed), default=0) + 1, np.int64)
        votes[[abs(gate) for gate in self.gates]] = -2
        return max(int(votes.cumsum().argmax()), self.inputs)

    def constraints(self) -> list[Constraint]:
        """The comparison of a sum with its bound has a root for each of several bits."""
        groups: list[tuple[list[Clause], set[int]]] = []
        shared: set[int] = set()
        for root in self.roots:
            cone = self._cone(root)
            own = {abs(literal) for literal in cone if literal in self.gates}
            if not 2 * len(own & shared) > min(len(own), len(shared)) > SHARED_GATES:
                groups.append(([], set()))
                shared = set()
            groups[-1][0].append(root)
            groups[-1][1].update(cone)
            shared |= own
        return [self._constraint(roots, cone) for roots, cone in groups]

    def alone(self, root: Clause) -> Constraint:
        return self._constraint([root], self._cone(root))

    def _constraint(self, roots: list[Clause], cone: set[int]) -> Constraint:
        gates = sorted(cone & self.gates.keys(), key=self._ranks.__getitem__, reverse=True)
        inputs = sorted({abs(literal) for literal in cone.difference(gates)})
        return Constraint(roots, inputs, [(gate, self.gates[gate]) for gate in gates])

    def _cone(self, root: Clause) -> set[int]:
        cone, rim = set(root), set(root)
        while rim:
            rim = {literal for gate in rim for clause in self.gates.get(gate, ()) for literal in clause} - cone
            cone |= rim
        return cone

    def _need(self, literals: Iterable[int]) -> None:
        for literal in literals:
            self._needed.add(literal)
            if abs(literal) > self.inputs:
                heapq.heappush(self._candidates, -abs(literal))

    def _try_gate(self, variable: int) -> None:
        """It is one once only its own clauses are left: some for each needed sign, and none that resolve."""
        if_true, if_false, clauses = self._unread[-variable], self._unread[variable], self.clauses
        if (variable in self._needed and not if_true) or (-variable in self._needed and not if_false):
            return
        if len(if_true) + len(if_false) > MOST_CLAUSES or not all(
            any(-literal in clauses[other] for literal in clauses[one] if literal != -variable)
            for one in if_true
            for other in if_false
        ):
            return
        for gate, own in ((variable, sorted(if_true)), (-variable, sorted(if_false))):
            bodies = self._take(own, -gate)
            if gate in self._needed:
                self.gates[gate] = bodies
                self._need({literal for body in bodies for literal in body})

    def _take(self, numbers: list[int], head: int) -> list[Clause]:
        for number in numbers:
            for literal in self.clauses[number]:
                self._unread[literal].discard(number)
        return [[literal for literal in self.clauses[number] if literal != head] for number in numbers]
