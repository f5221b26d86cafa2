"""The objective as cores have rewritten it: a bound, and what each literal costs beyond that if it is false.

It changes only by steps. They hold no matter who found them, so one search can follow the steps of another.
"""

from __future__ import annotations

import copy
from typing import NamedTuple, Self

from ...core.sat.counting import Counter, Encoder, count

CORE, GROUP, STRATUM = range(3)


class Step(NamedTuple):
    """A core has a false literal, and a group at most one true literal. A stratum counts the cores so far."""

    kind: int
    weight: int  # that it takes off each literal; of a stratum, the least that is assumed
    literals: tuple[int, ...] = ()
    name: int = 0  # the first for the variables that it defines, if they need any


class Sum(NamedTuple):
    """The origin of a literal that says: at most `bound` of the counter's inputs are true."""

    counter: Counter
    bound: int
    weight: int


class Objective:
    def __init__(self, weights: dict[int, int], encoder: Encoder) -> None:
        self.bound = 0
        self.weights = weights  # in the order of assumption; a literal that is known to hold may be left out
        self.level = 0  # until its first stratum
        self.sums: dict[int, Sum] = {}
        self.unrelaxed: list[Step] = []  # cores that have no counter yet
        self._encoder = encoder
        self.counters: dict[int, Counter] = {}  # by name; its copies share them

    def copy(self) -> Self:
        other = copy.copy(self)
        other.weights, other.sums, other.unrelaxed = dict(self.weights), dict(self.sums), list(self.unrelaxed)
        return other

    def apply(self, step: Step) -> None:
        kind, weight, literals, name = step
        if kind == STRATUM:
            self.level = weight
            while self.unrelaxed:
                self._relax(self.unrelaxed.pop())
            return
        weights = self.weights
        for literal in literals:
            if (left := weights.get(literal, 0) - weight) > 0:
                weights[literal] = left
            else:
                weights.pop(literal, None)
        if kind == GROUP:
            self.bound += weight * (len(literals) - 1)
            any_holds = self._encoder.variables.get(name) or self._any_of(literals, name)
            weights[any_holds] = weights.get(any_holds, 0) + weight
            return
        self.bound += weight
        for literal in literals:
            if origin := self.sums.pop(literal, None):
                self._limit(origin.counter, origin.bound + 1, origin.weight)
        if len(literals) > 1:
            self.unrelaxed.append(step)

    def reprice(self, constant: int, rises: dict[int, int]) -> None:
        """Change what literals of the first objective cost. What their cores have overdrawn comes off the bound."""
        self.bound += constant
        for literal, rise in rises.items():
            holding, failing = self.weights.pop(-literal, 0), self.weights.pop(literal, 0) + rise
            self.bound += min(failing, holding)
            if failing != holding:
                self.weights[literal if failing > holding else -literal] = abs(failing - holding)

    def counted_out(self, gap: int) -> dict[int, int]:
        """The weights with every sum counted out, as far as a solution within a gap of the bound can go."""
        assert not self.unrelaxed
        weights = dict(self.weights)
        for counter, bound, weight in self.sums.values():
            counter.grow(min(bound + gap // weight + 2, counter.size), self._encoder)
            weights |= {-output: weight for output in counter.outputs[bound + 1 :]}
        return weights

    def _any_of(self, literals: tuple[int, ...], name: int) -> int:
        any_holds = self._encoder.new_variable(name)
        self._encoder.add([-any_holds, *literals])
        return any_holds

    def _relax(self, core: Step) -> None:
        """One literal of the core is paid for; charge for each further one."""
        counter = self.counters.get(core.name) or count([-literal for literal in core.literals], core.name)
        if core.name:
            self.counters[core.name] = counter
        self._limit(counter, 1, core.weight)

    def _limit(self, counter: Counter, bound: int, weight: int) -> None:
        if bound < counter.size:
            counter.grow(bound + 1, self._encoder)
            literal = -counter.outputs[bound]
            self.weights[literal] = self.weights.get(literal, 0) + weight
            earlier = self.sums.get(literal)  # if the same core is counted twice
            self.sums[literal] = Sum(counter, bound, weight + (earlier.weight if earlier else 0))
