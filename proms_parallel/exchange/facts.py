"""The facts that subsolvers tell each other through the log. Their numbers are those of the presolved problem.

One with a `below` holds only for the solutions that are cheaper than that. The name of a variable or a selector
is its number, and the variables that a core search defines have names of 60 bits.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

Cube: TypeAlias = tuple[int, ...]  # decisions, as the core's literals; the empty one is the whole tree


class Rewriting(NamedTuple):
    """Some steps of a core search, in names; see sat/objective.py. They go on from those of the parent, if any."""

    bound: int  # after them
    depth: int  # the steps since the start
    name: int
    parent: int
    below: int
    steps: tuple[tuple[int, int, tuple[int, ...], int], ...]
    root: int = 0  # see SharedCoreLog


class Question(NamedTuple):
    """Whether a solution is cheaper than `cost`; see sat/refuting.py."""

    bound: int  # of its objective
    least: int  # the best bound when it was asked
    tip: int  # the last Rewriting of its objective, or 0 for the plain one
    cost: int


class Learned(NamedTuple):
    """Short clauses of a SAT solver, in names, each closed by 0. They travel by a ring, and may get lost."""

    below: int | None
    flat: bytes  # of 64-bit numbers


class Fixed(NamedTuple):
    """Literals of the core, on the problem's own variables."""

    below: int | None
    literals: tuple[int, ...]


class CubeLeased(NamedTuple):
    """A later generation takes a cube over; within one, the lowest searcher keeps it."""

    searcher: int
    generation: int
    cube: Cube
    tree: int = 0  # 0 for that of `branch`; the cost that an LP tree sets out to refute; or minus a Question's name


class CubeSplit(NamedTuple):
    """All that is left of a cube is `kept`, which the searcher goes on with, and its sibling."""

    searcher: int
    nodes: int
    below: int | None
    cube: Cube
    kept: Cube
    tree: int = 0


class CubeDone(NamedTuple):
    searcher: int
    nodes: int
    below: int | None
    cube: Cube
    tree: int = 0


class LpSolution(NamedTuple):
    """The solved LP, over the variables and the selectors. A very large one has only its bound."""

    bound: int
    values: bytes
    flipped: bytes

    @classmethod
    def of(cls, bound: int, point: NDArray[np.float64], prices: NDArray[np.int64]) -> LpSolution:
        return cls(bound, np.rint(255 * point.clip(0, 1)).astype(np.uint8).tobytes(), prices.tobytes())

    @property
    def point(self) -> NDArray[np.float64]:
        return np.frombuffer(self.values, np.uint8) / 255

    @property
    def prices(self) -> NDArray[np.int64]:
        """The exact bound if a variable is true; or minus that bound if it is false."""
        return np.frombuffer(self.flipped, np.int64)

    def fixed_below(self, cost: int) -> NDArray[np.intp]:
        """The literals that every cheaper solution has."""
        places = np.flatnonzero(np.abs(self.prices) >= max(cost, 1))
        return -np.sign(self.prices[places]) * (places + 1)


Fact: TypeAlias = Rewriting | CubeLeased | CubeSplit | CubeDone | LpSolution | Learned | Question | Fixed
_KINDS = get_args(Fact)


def as_message(fact: Fact) -> tuple[Any, ...]:
    """Only plain tuples pass the board."""
    return _KINDS.index(type(fact)), *fact


def as_fact(message: tuple[Any, ...]) -> Fact:
    fact: Fact = _KINDS[message[0]](*message[1:])
    return fact
