"""The exchange: the best solution, the pool, the bounds and the log, as one slot of the board sees them.

Workers read each other directly and believe each other. The verifier stands only before the output.
"""

from __future__ import annotations

import time
from collections import deque
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Model, pack, unpack
from ..subsolvers.exchange import Log, Pool, SharedAssignment
from ..subsolvers.facts import Fact, Learned, Relaxation, as_fact, as_message
from .board import HISTORY, NO_SOLUTION, Board
from .messages import REFUTED, Bound, Candidate


class BoardExchange:
    """See the protocol `Exchange`. One that does not listen still posts, for the coordinator to read."""

    def __init__(self, board: Board, slot: int, variables: int, listens: bool, start: Model | None = None) -> None:
        self.board, self.slot, self.listens, self.start = board, slot, listens, start
        self.cost: int | None = None
        self.model: Model = np.empty(0, np.uint8)
        self.lower_bound = 0
        self.unsatisfiable = False
        self._log = BoardLog(board, slot, listens)
        self.log: Log = self._log
        self.pool: Pool = BoardPool(self, variables)
        self.engine = self.configuration = ""  # the one at work, which gets the credit
        self._proved = proved(board, slot)
        self.shared = SharedAssignment(slot, board.assignment, board.rounds, board.heartbeats)
        self.turn_began = time.monotonic()
        self._length = variables + 1
        self._history: deque[tuple[float, int]] = deque(maxlen=HISTORY)
        self._nearest = NO_SOLUTION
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

    def refresh(self) -> None:
        if not self.listens:
            return
        board = self.board
        slot = int(board.costs.argmin())
        is_news = board.costs[slot] < (NO_SOLUTION if self.cost is None else self.cost)
        if is_news and (best := posted(board, slot)) and (self.cost is None or best.cost < self.cost):
            self.cost, self.model = best.cost, unpack(best.bits, self._length)
        self.lower_bound = max(self.lower_bound, int(board.bounds.max()))
        self.unsatisfiable = self.unsatisfiable or bool(board.refuted.any())
        self._log.hear()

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
        if bound > self._proved.value:
            self._sign(Bound(bound, self.configuration))
            self.board.bounds[self.slot] = bound

    def _sign(self, bound: Bound) -> None:
        self._proved = bound
        self.board.proofs[self.slot].write(bound)

    def refute(self) -> None:
        self.unsatisfiable = True
        self._sign(Bound(REFUTED, self.configuration))
        self.board.refuted[self.slot] = 1

    def report_closed_tree(self, cost: int | None) -> None:
        self.board.closed_at[self.slot] = NO_SOLUTION if cost is None else cost

    def warn(self, text: str) -> None:
        self.board.warnings.append(self.slot, (text[:200],))


class BoardLog:
    def __init__(self, board: Board, slot: int, listens: bool) -> None:
        self.facts: list[Fact] = []
        self.relaxation: Relaxation | None = None
        self._logs, self._slot, self._listens = board.logs, slot, listens
        self._cursors = np.zeros(board.workers + 1, np.int64)
        self._rings, self._ring_cursors = board.rings, WeakKeyDictionary[object, NDArray[np.int64]]()

    @property
    def room(self) -> float:
        return self._logs.room(self._slot)

    def overhear(self, reader: object) -> list[Learned]:
        cursors = self._ring_cursors.setdefault(reader, np.zeros_like(self._cursors))
        cursors[self._slot] = self._rings.counts[self._slot]
        return [Learned(*message) for _, message in self._rings.read(cursors)] if self._listens else []

    def post(self, fact: Fact) -> bool:
        if isinstance(fact, Learned):
            self._rings.append(self._slot, fact)
            return True
        if not self._listens:
            self._note(fact)
            return True
        fits = self._logs.append(self._slot, as_message(fact))
        self.hear()
        return fits

    def hear(self) -> None:
        for _, message in self._logs.read(self._cursors):
            self._note(as_fact(message))

    def _note(self, fact: Fact) -> None:
        if isinstance(fact, Relaxation):
            self.relaxation = fact
        else:
            self.facts.append(fact)


class BoardPool:
    def __init__(self, exchange: BoardExchange, variables: int) -> None:
        self._exchange, self._length = exchange, variables + 1
        self._own: tuple[int, bytes] | None = None

    def add(self, cost: int, model: Model) -> None:
        exchange, self._own = self._exchange, (cost, pack(model))
        if exchange.listens:
            exchange.board.pool[exchange.slot].write(self._own)

    def members(self) -> list[tuple[int, Model]]:
        exchange = self._exchange
        entries = [mailbox.read() for mailbox in exchange.board.pool] if exchange.listens else [self._own]
        entries.append(None if exchange.cost is None else (exchange.cost, pack(exchange.model)))
        return [(cost, unpack(bits, self._length)) for cost, bits in sorted({entry for entry in entries if entry})]


def posted(board: Board, slot: int) -> Candidate | None:
    """A slot's best solution: of the problem, and with times on the monotonic clock."""
    message = board.solutions[slot].read()
    return Candidate(*message) if message else None


def proved(board: Board, slot: int) -> Bound:
    return Bound(*(board.proofs[slot].read() or ()))
