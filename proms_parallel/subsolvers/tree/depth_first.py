"""Searches one cube depth first. Its state is literals alone, so the LP under it may be made anew at any time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...exchange.facts import Cube
from ...model.flat import signed
from ..protocol import Steps
from .branching import Branch, Branching, pruned_rise
from .nodes import Nodes
from .root import strengthen


class OpenLeaf(Exception):
    """All columns have values, and the node still stands. That needs an LP over only some of the variables."""


class Fork(NamedTuple):
    choice: Branch
    place: int  # of its literal, among all
    value: float  # of the LP before it
    is_open: bool  # whether its other side is still to do


class DepthFirst:
    def __init__(self, cube: Cube, branching: Branching) -> None:
        self.cube, self.branching, self.is_closed = cube, branching, False
        self._literals: list[int] = signed(np.array(cube, np.int32)).tolist()  # with those implied
        self._forks: list[Fork] = []  # below the cube

    def step(self, nodes: Nodes) -> Steps[None]:
        """Deal with one node."""
        literals, forks = self._literals, self._forks
        node = yield from nodes.judge(literals)
        if forks and forks[-1].place == len(literals) - 1:
            (literal, level, _), _, before, _ = forks[-1]
            self.branching.observe(literal, level, node.value - before if node else pruned_rise(nodes, before))
        if not node:
            return self._turn_back()
        if not len(nodes.open_columns()):
            raise OpenLeaf
        literals += nodes.fixings(node)
        choice = yield from self.branching.choose(nodes, literals, node)
        if not choice.is_forced:
            forks.append(Fork(choice, len(literals), node.value, True))
        literals.append(choice.literal)
        return None

    def _turn_back(self) -> None:
        forks = self._forks
        while forks and not forks[-1].is_open:
            forks.pop()
        if forks:
            (literal, level, _), place, value, _ = forks.pop()
            forks.append(Fork(Branch(-literal, 1 - level), place, value, False))
            self._literals[place:] = [-literal]
        else:
            self.is_closed = True

    def split(self) -> Cube | None:
        """Give up the other side of the first open fork. Return the cube that it keeps."""
        depth = next((depth for depth, fork in enumerate(self._forks, 1) if fork.is_open), 0)
        if not depth:
            return None
        path = [fork.choice.literal for fork in self._forks[:depth]]
        self.cube += tuple(2 * abs(literal) + (literal < 0) for literal in path)
        del self._forks[:depth]
        return self.cube

    def share_done(self) -> float:
        """If every fork halves the work."""
        return sum(0.5**depth for depth, fork in enumerate(self._forks, 1) if not fork.is_open)


def exhaust(nodes: Nodes, branching: Branching) -> Steps[None]:
    """A whole tree on one worker, which ends in the bound `nodes.below`."""
    walk = DepthFirst((), branching)
    walk.is_closed = not (yield from strengthen(nodes))
    while not walk.is_closed:
        yield from walk.step(nodes)
        yield
    nodes.goal.raise_bound(nodes.below)
