"""The meanings of totalizers' outputs, and from those their clauses (Vandesande, De Wulf and Bogaerts).

Output k of a counter is defined to be true just if a sum of literals reaches k + 1 times the counter's unit.
"""

from __future__ import annotations

from collections import Counter as Tally
from typing import NamedTuple

from ..core.sat.counting import Counter
from .proof import Proof, weighted_sum
from .statement import Inequality, literal_text


class Total(NamedTuple):
    terms: dict[int, int]
    unit: int
    floor: int | str  # the constraint that it is at least 0


class Output(NamedTuple):
    counter: Counter
    place: int
    total: Total  # with what it must reach as the unit
    forward: int  # it is true only if that is reached
    backward: int


class Counters:
    """With `counts_outputs`, an input that is an output counts as a literal, as for cores; else as its meaning."""

    def __init__(self, proof: Proof, counts_outputs: bool) -> None:
        self.proof, self.counts_outputs = proof, counts_outputs
        self.outputs: dict[int, Output] = {}
        self._totals: dict[Counter, Total] = {}

    def define(self, counter: Counter) -> None:
        """Its new outputs. Those of its children must be defined."""
        terms, unit, floor = self._total(counter)
        for place, variable in enumerate(counter.outputs):
            if variable not in self.outputs:
                numbers = self.proof.define(variable, Inequality(terms, (place + 1) * unit))
                self.outputs[variable] = Output(counter, place, Total(terms, (place + 1) * unit, floor), *numbers)

    def justify(self, clause: list[int]) -> int:
        """One by which outputs of a counter's children imply one of its own."""
        *causes, variable = [-literal for literal in clause[:-1]] + clause[-1:]
        counter, place, _, _, backward = self.outputs[variable]
        left, right = counter.left, counter.right
        assert left and right
        if len(causes) == 1:
            causes = [causes[0], 0] if left.outputs[place : place + 1] == causes else [0, causes[0]]
        parts: list[tuple[int | str, int]] = [(backward, 1)]
        for child, cause in ((left, causes[0]), (right, causes[1])):
            total = self._total(child)
            is_literal = isinstance(total.floor, str)  # which the sum then has just as the clause needs it
            if child.size and not (cause and is_literal):
                parts.append((self.outputs[cause].forward if cause else total.floor, self._scale(counter, child)))
        return self.proof.sum(parts, "s")

    def _scale(self, counter: Counter, child: Counter) -> int:
        return self._total(counter).unit // self._total(child).unit

    def _total(self, counter: Counter) -> Total:
        if counter not in self._totals:
            self._totals[counter] = self._sum(counter) if counter.left else self._given(counter.outputs)
        return self._totals[counter]

    def _given(self, outputs: list[int]) -> Total:
        """A literal; or some of another counter's outputs, at equal steps."""
        if outputs and outputs[0] in self.outputs and not self.counts_outputs:
            return self.outputs[outputs[0]].total
        return Total(dict.fromkeys(outputs, 1), 1, literal_text(outputs[0]) if outputs else self.proof.truism)

    def _sum(self, counter: Counter) -> Total:
        children = [self._total(child) for child in (counter.left, counter.right) if child and child.size]
        unit, terms = max(child.unit for child in children), Tally[int]()
        for child in children:
            terms.update({literal: size * (unit // child.unit) for literal, size in child.terms.items()})
        return Total(terms, unit, self.proof.pol(weighted_sum([(one.floor, unit // one.unit) for one in children])))
