"""Clauses that count true literals: the totalizer (Bailleux and Boufkhad), grown as needed (Martins et al.).

They are one-sided: output k is true if more than k inputs are, and may be true otherwise. Literals are signed.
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

    def new_variable(self) -> i64:
        self.top += 1
        return self.top

    def add(self, clause: list[int]) -> None:
        for literal in clause:
            self.flat = append(self.flat, i32(literal))
        self.flat = append(self.flat, 0)

    def take(self) -> vec[i32]:
        flat, self.flat = self.flat, vec[i32]()
        return flat


@final
class Counter:
    """Either given its outputs, or the sum of two others."""

    def __init__(self, outputs: list[int], left: Counter | None = None, right: Counter | None = None) -> None:
        self.outputs, self.left, self.right = outputs, left, right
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
            output = encoder.new_variable()
            self.outputs.append(output)
            for from_left in range(max(total - right.size, 0), min(total, left.size) + 1):
                if from_left:
                    flat = append(flat, -i32(left.outputs[from_left - 1]))
                if from_left < total:
                    flat = append(flat, -i32(right.outputs[total - from_left - 1]))
                flat = append(append(flat, i32(output)), 0)
        encoder.flat = flat


def count(literals: list[int]) -> Counter:
    if len(literals) <= 1:
        return Counter(literals)
    return Counter([], count(literals[: len(literals) // 2]), count(literals[len(literals) // 2 :]))
