"""Clauses that count true literals: the totalizer (Bailleux and Boufkhad), grown as needed (Martins et al.).

Output k is true if more than k inputs are. Unless the encoder is two-sided, it may be true otherwise too.
Literals are signed.
"""

from __future__ import annotations

from typing import final

from librt.vecs import append, vec
from mypy_extensions import i32, i64


@final
class Encoder:
    """Hands out new variables, and collects clauses until the solver takes them."""

    def __init__(self, top: i64) -> None:
        self.top = top
        self.flat = vec[i32]()
        self.is_two_sided = False
        self.variables: dict[int, int] = {}  # by the names that they have in every solver
        self.names: dict[int, int] = {}
        self.grown: list[Counter] | None = None  # if it is a list, the counters with new outputs, children first

    def new_variable(self, name: i64 = 0) -> i64:
        self.top += 1
        if name:
            self.variables[name], self.names[self.top] = self.top, name
        return self.top

    def name_the_rest(self, first: i64, name: i64) -> None:
        """The variables from `first` on that have no name yet."""
        for variable in range(first, self.top + 1):
            if variable not in self.names:
                self.variables[name + variable], self.names[variable] = variable, name + variable

    def add(self, clause: list[int]) -> None:
        for literal in clause:
            self.flat = append(self.flat, i32(literal))
        self.flat = append(self.flat, 0)

    def take(self) -> vec[i32]:
        flat, self.flat = self.flat, vec[i32]()
        return flat


@final
class Counter:
    """Either given its outputs, or the sum of two others. If it has a name, its outputs' names count up from that."""

    def __init__(
        self, outputs: list[int], left: Counter | None = None, right: Counter | None = None, name: i64 = 0
    ) -> None:
        self.outputs, self.left, self.right, self.name = outputs, left, right, name
        self.size: i64 = len(outputs) if left is None or right is None else left.size + right.size

    def grow(self, length: i64, encoder: Encoder) -> None:
        """Give it so many outputs, or as many as it has inputs."""
        left, right = self.left, self.right
        if left is None or right is None or len(self.outputs) >= min(length, self.size):
            return
        left.grow(length, encoder)
        right.grow(length, encoder)
        flat = encoder.flat
        for total in range(i64(len(self.outputs)) + 1, min(length, self.size) + 1):
            output = encoder.new_variable(self.name + total - 1 if self.name else i64(0))
            self.outputs.append(output)
            for from_left in range(max(total - right.size, 0), min(total, left.size) + 1):
                if from_left:
                    flat = append(flat, -i32(left.outputs[from_left - 1]))
                if from_left < total:
                    flat = append(flat, -i32(right.outputs[total - from_left - 1]))
                flat = append(append(flat, i32(output)), 0)
            if encoder.is_two_sided:
                for from_left in range(max(total - 1 - right.size, 0), min(total - 1, left.size) + 1):
                    if from_left < left.size:
                        flat = append(flat, i32(left.outputs[from_left]))
                    if total - 1 - from_left < right.size:
                        flat = append(flat, i32(right.outputs[total - 1 - from_left]))
                    flat = append(append(flat, -i32(output)), 0)
        encoder.flat = flat
        if encoder.grown is not None:
            encoder.grown.append(self)


def translated(flat: vec[i64], alike_up_to: i64, table: dict[int, int]) -> vec[i64]:
    """Clauses that end with 0, with their higher variables looked up. One with an unknown variable is left out."""
    result, end, start, is_known = flat[:], i64(0), i64(0), True
    for literal in flat:
        variable: i64 = abs(literal) if abs(literal) <= alike_up_to else table.get(abs(literal), -1)
        result[end] = variable if literal > 0 else -variable
        end += 1
        is_known = is_known and variable >= 0
        if not literal:
            start = end = end if is_known else start
            is_known = True
    return result[:start]


def count(literals: list[int], name: i64 = 0) -> Counter:
    """With a name, it takes up to names_for(len(literals)) from there."""
    size: i64 = len(literals)
    if size <= 1:
        return Counter(literals)
    left = count(literals[: size // 2], name + size if name else i64(0))
    right = count(literals[size // 2 :], name + size + names_for(size // 2) if name else i64(0))
    return Counter([], left, right, name)


def names_for(size: i64) -> i64:
    depth: i64 = 0
    while i64(1) << depth < size:
        depth += 1
    return size * depth
