"""The exchange: the best solution, the pool, the bounds and the log, as one slot of the board sees them.

Workers read each other directly and believe each other. The verifier stands only before the output.
"""

from __future__ import annotations

import time
from collections import deque

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Model, pack, unpack
from ..subsolvers.protocol import Record
from .board import HISTORY, NO_SOLUTION, Board
from .messages import Candidate


class BoardExchange:
    """See the protocol `Exchange`. One that does not listen still posts, for the coordinator to read."""

    def __init__(self, board: Board, slot: int, variables: int, listens: bool, start: Model | None = None) -> None:
        self.board, self.slot, self.listens, self.start = board, slot, listens, start
        self.cost: int | None = None
        self.model: Model = np.empty(0, np.uint8)
        self.lower_bound = 0
        self.unsatisfiable = False
        self.log: list[Record] = []
        self.engine = ""  # the one at work, which gets the credit for an offer
        self.canvas, self.strokes = board.canvas, board.strokes
        self.turn_began = time.monotonic()
        self._length = variables + 1
        self._history: deque[tuple[float, int]] = deque(maxlen=HISTORY)
        self._cursors = np.zeros(board.workers + 1, np.int64)
        self._nearest = NO_SOLUTION
        self._pooled: tuple[int, bytes] | None = None
        # A worker that replaces another keeps its best, which may have been cut off before its cost was posted.
        earlier = posted(board, slot)
        self.own_cost = earlier.cost if earlier else None
        if earlier:
            board.costs[slot] = earlier.cost

    @property
    def settled(self) -> bool:
        return self.unsatisfiable or (self.cost is not None and self.cost <= self.lower_bound)

    @property
    def confirmations(self) -> int:
        heard = slice(None) if self.listens else slice(self.slot, self.slot + 1)
        return int(self.board.hits[heard][self.board.costs[heard] == self.cost].sum())

    @property
    def log_room(self) -> float:
        return self.board.logs.room(self.slot)

    def beat(self) -> NDArray[np.float64]:
        self.board.heartbeats[self.slot] = time.monotonic()
        return self.board.heartbeats

    def refresh(self) -> None:
        """Hear what the others have posted."""
        if not self.listens:
            return
        board = self.board
        slot = int(board.costs.argmin())
        is_news = board.costs[slot] < (NO_SOLUTION if self.cost is None else self.cost)
        if is_news and (best := posted(board, slot)) and (self.cost is None or best.cost < self.cost):
            self.cost, self.model = best.cost, unpack(best.bits, self._length)
        self.lower_bound = max(self.lower_bound, int(board.bounds.max()))
        self.unsatisfiable = self.unsatisfiable or bool(board.refuted.any())
        self.log += [Record(*message) for _, message in board.logs.read(self._cursors)]

    def offer(self, cost: int, model: Model, found_at: float | None = None) -> None:
        now = found_at or time.monotonic()
        if len(model) != self._length:
            raise ValueError(f"a model of {len(model) - 1} variables, for {self._length - 1}")
        if self.cost is None or cost < self.cost:
            self.cost, self.model = cost, model.copy()
        if self.own_cost is None or cost < self.own_cost:
            self.own_cost = cost
            self.post_start()
            self._history.append((now, cost))
            candidate = Candidate(cost, now, self.slot, self.engine, pack(model), tuple(self._history))
            self.board.solutions[self.slot].write(candidate)
            self.board.hits[self.slot], self.board.costs[self.slot] = 0, cost

    def offer_miss(self, violated_hard: int, model: Model) -> None:
        if self.cost is None and violated_hard < self._nearest:
            self._nearest = violated_hard
            self.board.misses[self.slot].write((violated_hard, pack(model)))

    def post_start(self) -> None:
        self.board.began[self.slot] = min(self.board.began[self.slot], self.turn_began)

    def raise_bound(self, bound: int) -> None:
        self.lower_bound = max(self.lower_bound, bound)
        if bound > self.board.bounds[self.slot]:
            self.board.bounds[self.slot] = bound

    def refute(self) -> None:
        self.unsatisfiable = True
        self.board.refuted[self.slot] = 1

    def append(self, record: Record) -> bool:
        if not self.listens:
            self.log.append(record)
            return True
        fits = self.board.logs.append(self.slot, record)
        self.log += [Record(*message) for _, message in self.board.logs.read(self._cursors)]
        return fits

    def add_to_pool(self, cost: int, model: Model) -> None:
        self._pooled = cost, pack(model)
        if self.listens:
            self.board.pool[self.slot].write(self._pooled)

    def pool(self) -> list[tuple[int, Model]]:
        entries = [mailbox.read() for mailbox in self.board.pool] if self.listens else [self._pooled]
        entries.append(None if self.cost is None else (self.cost, pack(self.model)))
        return [(cost, unpack(bits, self._length)) for cost, bits in sorted({entry for entry in entries if entry})]


def posted(board: Board, slot: int) -> Candidate | None:
    """A slot's best solution: of the problem, and with times on the monotonic clock."""
    message = board.solutions[slot].read()
    return Candidate(*message) if message else None
