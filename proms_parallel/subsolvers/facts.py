"""The facts that subsolvers tell each other through the log. Their numbers are those of the presolved problem.

One with a `below` holds only for the solutions that are cheaper than that.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias, get_args

Cube: TypeAlias = tuple[int, ...]  # decisions, as the core's literals; the empty one is the whole tree


class Lemma(NamedTuple):
    """A clause over the variables and the selectors, in signed literals."""

    below: int | None
    literals: tuple[int, ...]


class CubeLeased(NamedTuple):
    """A later generation takes a cube over; within one, the lowest searcher keeps it."""

    searcher: int
    generation: int
    cube: Cube


class CubeSplit(NamedTuple):
    """All that is left of a cube is `kept`, which the searcher goes on with, and its sibling."""

    searcher: int
    nodes: int
    below: int | None
    cube: Cube
    kept: Cube


class CubeDone(NamedTuple):
    searcher: int
    nodes: int
    below: int | None
    cube: Cube


Fact: TypeAlias = Lemma | CubeLeased | CubeSplit | CubeDone
_KINDS = get_args(Fact)


def as_message(fact: Fact) -> tuple[Any, ...]:
    """Only plain tuples pass the board."""
    return _KINDS.index(type(fact)), *fact


def as_fact(message: tuple[Any, ...]) -> Fact:
    fact: Fact = _KINDS[message[0]](*message[1:])
    return fact
