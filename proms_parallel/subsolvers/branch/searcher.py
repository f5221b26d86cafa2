"""One searcher's part in a shared tree: it takes an open cube, and gives part of it away when few are left."""

from __future__ import annotations

from ...core.rng import Random
from ...exchange.facts import Cube, CubeDone, CubeLeased, CubeSplit, Fact
from ..protocol import Context
from .ledger import Ledger

LEASE_SECONDS = 3.0  # of silence while others wait, after which a searcher's cube is done again
CHECKPOINT_SECONDS = 2.0
LAST_ROOM, SPLITTING_ROOM = 0.01, 0.3  # of its log


class Searcher:
    def __init__(self, context: Context, tree: int = 0) -> None:
        self.exchange, self.group, self.clock = context.exchange, context.group, context.clock
        self.ledger, self.name, self._rng = Ledger(tree), context.seed & 0x7FFFFFFF, Random(context.seed + 1)
        self.cube: Cube | None = None
        self._written_at = 0.0

    @property
    def has_room(self) -> bool:
        return self.exchange.room > LAST_ROOM

    def read(self) -> None:
        """It loses its cube if that is done, or another's."""
        book = self.ledger
        book.read(self.exchange.facts, self.clock.elapsed)
        if self.cube is not None and (book.is_done(self.cube) or book.holder(self.cube) != self.name):
            self.cube = None

    def take(self) -> Cube | None:
        book, now = self.ledger, self.clock.elapsed
        cubes = [cube for cube in book.open if book.holder(cube) in (None, self.name)]
        if not cubes:
            cubes = [cube for cube in book.open if now - book.heard_at[book.holder(cube) or 0] > LEASE_SECONDS]
        if cubes and self.has_room:
            # At random, so that searchers who have not heard each other seldom clash.
            cube = cubes[self._rng.below(len(cubes))]
            self._write(CubeLeased(self.name, book.leases.get(cube, (-1, 0))[0] + 1, cube, book.tree), cube)
        return self.cube

    def close(self, nodes: int, below: int | None) -> None:
        assert self.cube is not None
        self._write(CubeDone(self.name, nodes, below, self.cube, self.ledger.tree), None)

    def should_split(self, spent: float) -> bool:
        """When the supply of cubes runs low; and now and then anyway, so that a kill loses little."""
        book, group = self.ledger, self.group
        if self.cube is None or not group.listens or self.exchange.room < SPLITTING_ROOM:
            return False
        searchers = max(group.size + group.has_peers, len(book.heard_at) if group.has_peers else 0)
        # Leases cross between nodes slowly, so there a larger supply keeps them apart.
        wanted = 2 * searchers if group.has_peers else (searchers + 2) // 4
        supply = sum(book.holder(cube) is None for cube in book.open)
        return supply < wanted or self.clock.elapsed - self._written_at > max(CHECKPOINT_SECONDS, spent / 20)

    def split(self, nodes: int, below: int | None, kept: Cube) -> None:
        assert self.cube is not None
        self._write(CubeSplit(self.name, nodes, below, self.cube, kept, self.ledger.tree), kept)

    def conclude(self) -> None:
        """Say what a complete ledger proves."""
        assert self.ledger.complete
        self.exchange.refute() if self.ledger.below is None else self.exchange.raise_bound(self.ledger.below)

    def _write(self, fact: Fact, cube: Cube | None) -> None:
        self.exchange.post(fact)
        self.cube, self._written_at = cube, self.clock.elapsed
        self.read()
