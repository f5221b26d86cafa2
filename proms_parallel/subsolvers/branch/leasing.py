"""One searcher's part in a shared tree: it takes an open cube, and gives part of it away when few are left."""

from __future__ import annotations

import time
from collections.abc import Iterator

from ...core.rng import Random
from ...exchange.facts import Cube, CubeDone, CubeLeased, CubeSplit, Fact
from ...parameters import Share, tuned
from ..protocol import Context
from .ledger import Ledger

LAST_ROOM: Share = 0.01  # of its log
SPLITTING_ROOM: Share = 0.3


class CubeLessee:
    def __init__(self, context: Context, tree: int = 0) -> None:
        self.exchange, self.group, self.clock = context.exchange, context.group, context.clock
        self.ledger, self.name, self._rng = Ledger(tree), context.seed % 2**31, Random(context.seed + 1)
        self.cube: Cube | None = None
        self._helped: Cube | None = None
        self._written_at = 0.0

    @property
    def has_room(self) -> bool:
        return self.exchange.room > LAST_ROOM

    def read(self) -> None:
        """It loses its cube if that is done, or another's."""
        ledger = self.ledger
        ledger.read(self.exchange.facts, self.clock.elapsed)
        if self.cube is not None and (ledger.is_done(self.cube) or ledger.holder(self.cube) != self.name):
            self.cube = None

    def take(self) -> Cube | None:
        ledger, now = self.ledger, self.clock.elapsed
        cubes = [cube for cube in ledger.open if ledger.holder(cube) in (None, self.name)]
        if not cubes:
            cubes = [
                cube for cube in ledger.open if now - ledger.heard_at[ledger.holder(cube) or 0] > tuned.lease_seconds
            ]
        if cubes and self.has_room:
            # At random, so that searchers who have not heard each other seldom clash.
            cube = cubes[self._rng.below(len(cubes))]
            self._write(CubeLeased(self.name, ledger.leases.get(cube, (-1, 0))[0] + 1, cube, ledger.tree), cube)
        return self.cube

    def cubes(self) -> Iterator[Cube | None]:
        """For a search that finishes each one. None stands for a wait. A complete ledger is concluded."""
        while self.has_room:
            self.read()
            if self.ledger.complete:
                self.conclude()
                return
            if (cube := self.take()) is None:
                time.sleep(tuned.first_slice)
                self.exchange.refresh()
            yield cube

    def any_open(self) -> Cube:
        """For a search that helps in another's cube rather than wait. It stays with one for as long as that is open."""
        if self._helped not in self.ledger.open:
            self._helped = list(self.ledger.open)[self._rng.below(len(self.ledger.open))]
            self.exchange.post(CubeLeased(self.name, -1, self._helped, self.ledger.tree))
        assert self._helped is not None
        return self._helped

    def close(self, nodes: int, below: int | None, cube: Cube | None = None) -> None:
        """Its own cube, unless it names one in which it has helped."""
        cube = self.cube if cube is None else cube
        assert cube is not None
        self._write(CubeDone(self.name, nodes, below, cube, self.ledger.tree), None)

    @property
    def is_short_of_cubes(self) -> bool:
        """Whether more searchers are at work than there are cubes."""
        return len(self.ledger.open) < len(self.ledger.heard_at) and self.exchange.room > SPLITTING_ROOM

    def should_split(self, spent: float) -> bool:
        """When the supply of cubes runs low; and now and then anyway, so that a kill loses little."""
        ledger, group = self.ledger, self.group
        if self.cube is None or not group.listens or self.exchange.room < SPLITTING_ROOM:
            return False
        searchers = max(group.size + group.has_peers, len(ledger.heard_at) if group.has_peers else 0)
        # Leases cross between nodes slowly, so there a larger supply keeps them apart.
        wanted = 2 * searchers if group.has_peers else (searchers // 2 + 1) // 2
        supply = sum(ledger.holder(cube) is None for cube in ledger.open)
        return supply < wanted or self.clock.elapsed - self._written_at > max(tuned.lease_seconds / 2, spent**0.5 / 2)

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
