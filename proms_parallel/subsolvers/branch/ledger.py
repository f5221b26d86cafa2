"""The ledger of a proof: which cubes are done, and who works on the others. Every prover builds its own from the log.

A cube is a tuple of decisions, and the empty one is the whole tree. A cube is done when a record says so, or when
both halves of a split are. Claims only save work: no lost, late or doubled claim can make a proof wrong.
"""

from __future__ import annotations

from collections import defaultdict
from typing import TypeAlias

from ..protocol import Record

Cube: TypeAlias = tuple[int, ...]
CLAIM, SPLIT, DONE = "claim", "split", "done"


def claim(prover: int, generation: int, cube: Cube) -> Record:
    """A later generation takes a cube over; within one, the lowest prover keeps it."""
    return Record(CLAIM, None, (prover, generation, *cube))


def split(prover: int, nodes: int, below: int | None, cube: Cube, kept: Cube) -> Record:
    """All that is left of a cube is `kept`, which the prover goes on with, and its sibling."""
    return Record(SPLIT, below, (prover, nodes, len(cube), *kept))


def done(prover: int, nodes: int, below: int | None, cube: Cube) -> Record:
    return Record(DONE, below, (prover, nodes, *cube))


class Ledger:
    def __init__(self) -> None:
        self.below: int | None = None  # what is done has no solution cheaper than this; with None, none at all
        self.nodes = 0
        self.claims: dict[Cube, tuple[int, int]] = {}  # the generation, and minus the prover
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
        return -self.claims[cube][1] if cube in self.claims else None

    def read(self, log: list[Record], now: float) -> None:
        records = [record for record in log[self._read :] if record.kind in (CLAIM, SPLIT, DONE)]
        self._read = len(log)
        for kind, below, (prover, number, *literals) in records:
            self.heard_at[prover] = now
            if kind == CLAIM:
                self._claim(tuple(literals), number, prover)
                continue
            self.nodes += number
            if below is not None:
                self.below = below if self.below is None else min(self.below, below)
            if kind == DONE:
                self._close(tuple(literals))
            else:
                self._split(tuple(literals[1 : 1 + literals[0]]), tuple(literals[1:]), prover)
        if records:
            self._update_open()

    def _claim(self, cube: Cube, generation: int, prover: int) -> None:
        self.claims[cube] = max(self.claims.get(cube, (-1, 0)), (generation, -prover))

    def _split(self, cube: Cube, kept: Cube, prover: int) -> None:
        halves = kept, _sibling(kept)
        self._halves.setdefault(cube, halves)
        self._claim(kept, 0, prover)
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
