"""The ledger of a proof: which cubes are done, and who works on the others. Every searcher builds its own from the log.

A cube is done when a fact says so, or when both halves of a split are.
Leases only save work: no lost, late or doubled lease can make a proof wrong.
"""

from __future__ import annotations

from collections import defaultdict

from ...exchange.facts import Cube, CubeDone, CubeLeased, CubeSplit, Fact


class Ledger:
    def __init__(self, tree: int = 0) -> None:
        self.tree = tree
        self.below: int | None = None  # what is done has no solution cheaper than this; with None, none at all
        self.nodes = 0
        self.leases: dict[Cube, tuple[int, int]] = {}  # the generation, and minus the searcher
        self.heard_at: dict[int, float] = {}
        self.open: dict[Cube, float] = {(): 1.0}  # neither done nor split, each with its share of the tree
        self._done: set[Cube] = set()
        self._halves: dict[Cube, tuple[Cube, Cube]] = {}  # of the first split heard, which the open cubes follow
        self._parents: dict[Cube, list[Cube]] = defaultdict(list)
        self._read = 0

    @property
    def complete(self) -> bool:
        return () in self._done

    def is_done(self, cube: Cube) -> bool:
        return cube in self._done

    def holder(self, cube: Cube) -> int | None:
        return -self.leases[cube][1] if cube in self.leases else None

    def read(self, log: list[Fact], now: float) -> None:
        facts = [fact for fact in log[self._read :] if isinstance(fact, CubeLeased | CubeSplit | CubeDone)]
        facts, self._read = [fact for fact in facts if fact.tree == self.tree], len(log)
        for fact in facts:
            self.heard_at[fact.searcher] = now
            if isinstance(fact, CubeLeased):
                self._lease(fact.cube, fact.generation, fact.searcher)
                continue
            self.nodes += fact.nodes
            if fact.below is not None:
                self.below = fact.below if self.below is None else min(self.below, fact.below)
            if isinstance(fact, CubeDone):
                self._close(fact.cube)
            else:
                self._split(fact.cube, fact.kept, fact.searcher)
        if facts:
            self._update_open()

    def _lease(self, cube: Cube, generation: int, searcher: int) -> None:
        self.leases[cube] = max(self.leases.get(cube, (-1, 0)), (generation, -searcher))

    def _split(self, cube: Cube, kept: Cube, searcher: int) -> None:
        halves = kept, _sibling(kept)
        self._halves.setdefault(cube, halves)
        self._lease(kept, 0, searcher)
        for half in halves:
            self._parents[half].append(cube)
        if self._done.issuperset(halves):
            self._close(cube)

    def _close(self, cube: Cube) -> None:
        closing = [cube]
        while closing:
            cube = closing.pop()
            self._done.add(cube)
            if cube and _sibling(cube) in self._done:
                closing += [parent for parent in self._parents[cube] if parent not in self._done]

    def _update_open(self) -> None:
        waiting, self.open = [] if self.complete else list(self.open), {}
        while waiting:
            if (cube := waiting.pop()) in self._done:
                continue
            if cube in self._halves:
                waiting += self._halves[cube]
            else:
                self.open[cube] = 0.5 ** len(cube)


def _sibling(cube: Cube) -> Cube:
    return (*cube[:-1], cube[-1] ^ 1)
