"""The exchange: the best solution, the pool, the bounds and the log, as one slot of the board sees them.

Workers read each other directly and believe each other. The verifier stands only before the output.
Costs and models are those of the presolved problem.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ..core.formula.evaluation import soft_cost, violated_hard
from ..core.formula.store import Store
from ..model.arrays import Model, for_core, pack, unpack
from .board import HISTORY, NO_SOLUTION, Board
from .facts import Fact, Fixed, Learned, LpSolution, Rewriting, as_fact, as_message

REFUTED = 2**64  # as a bound, that there is no solution
MOST_OVERHEARD = 8  # workers at a time, so that sharing costs no more on many cores


class Candidate(NamedTuple):
    """An assignment as a worker claims it. It becomes a Solution only when the coordinator has checked it."""

    cost: int
    seconds: float
    worker: int | None
    engine: str
    bits: bytes
    history: tuple[tuple[float, int], ...] = ()  # the worker's latest improvements, as (seconds, cost)
    is_loose: bool = False  # whether it may cost less than claimed; see Problem.is_loose


class ProvedBound(NamedTuple):
    """Proved in exact arithmetic."""

    value: int = 0
    by: str = ""  # a configuration; none if presolve has shown it


class Exchange:
    """A worker that does not listen still posts, for the coordinator to read."""

    def __init__(self, board: Board, slot: int, variables: int, listens: bool, start: Model | None = None) -> None:
        self.board, self.slot, self.listens = board, slot, listens
        self.start = start  # the assignment of --init, feasible or not
        self.cost: int | None = None  # of the best solution known
        self.model: Model = np.empty(0, np.uint8)
        self.lower_bound, self.unsatisfiable = 0, False
        self.facts: list[Fact] = []  # everybody's, in the order heard
        self.relaxation: LpSolution | None = None
        self.fixed: set[int] = set()  # the core's literals that all solutions below the next cost have
        self.fixed_below: int | None = None
        self.rewritten = 0  # the highest bound of an objective among them
        self.engine = self.configuration = ""  # of the subsolver at work, which gets the credit
        self.turn_began = time.monotonic()
        # A slot has only one writer. So in a helper process, whatever would write is sent to the worker by this.
        self.relay: Callable[..., None] | None = None
        self._length, self._nearest, self._proved = variables + 1, NO_SOLUTION, proved(board, slot).value
        self._history: deque[tuple[float, int]] = deque(maxlen=HISTORY)
        self._cursors = np.zeros(board.workers + 1, np.int64)
        self._ring_cursors = WeakKeyDictionary[object, NDArray[np.int64]]()
        self._overheard = 0
        # A worker that replaces another keeps its best, which may have been cut off before its cost was posted.
        earlier = posted(board, slot)
        self.own_cost = earlier.cost if earlier else None
        if earlier:
            board.costs[slot] = earlier.cost

    @property
    def settled(self) -> bool:
        """Whether nothing is left to find."""
        return self.unsatisfiable or (self.cost is not None and self.cost <= self.lower_bound)

    @property
    def confirmations(self) -> int:
        """The independent restarts that have reached the best cost."""
        return int(self.board.hits[self.heard][self.board.costs[self.heard] == self.cost].sum())

    @property
    def heard(self) -> slice:
        """The slots that it listens to."""
        return slice(None) if self.listens else slice(self.slot, self.slot + 1)

    @property
    def room(self) -> float:
        """The share of this slot's log that is still free."""
        return self.board.logs.room(self.slot)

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
        self._read_logs()

    def offer(self, cost: int, model: Model, found_at: float | None = None) -> None:
        """Hand in a feasible model, found just now or at a time on the monotonic clock. It is copied."""
        if len(model) != self._length:
            raise ValueError(f"a model of {len(model) - 1} variables, for {self._length - 1}")
        if self.cost is None or cost < self.cost:
            self.cost, self.model = cost, model.copy()
        if self.own_cost is not None and cost >= self.own_cost:
            return None
        self.own_cost, now = cost, found_at or time.monotonic()
        if self.relay:
            return self.relay("offer", cost, model)
        self.post_start()
        self._history.append((now, cost))
        self.board.solutions[self.slot].write((cost, now, self.slot, self.engine, pack(model), tuple(self._history)))
        self.board.hits[self.slot], self.board.costs[self.slot] = 0, cost
        return None

    def offer_if_feasible(self, store: Store, model: Model) -> None:
        if not violated_hard(store, values := for_core(model)):
            self.offer(soft_cost(store, values), model)

    def offer_miss(self, violated_hard: int, model: Model) -> None:
        """Hand in an infeasible model, in case that none comes nearer."""
        if self.cost is None and violated_hard < self._nearest and not self.relay:
            self._nearest = violated_hard
            self.board.misses[self.slot].write((violated_hard, pack(model)))

    def post_start(self) -> None:
        """Search times count from the first turn of any worker."""
        self.board.began[self.slot] = min(self.board.began[self.slot], self.turn_began)

    def raise_bound(self, bound: int) -> None:
        """State that no solution is cheaper."""
        self.lower_bound = max(self.lower_bound, bound)
        if self.relay:
            self.relay("raise_bound", bound)
        elif bound > self._proved:
            self._sign(bound)
            self.board.bounds[self.slot] = bound

    def refute(self) -> None:
        """State that there is no solution."""
        self.unsatisfiable = True
        if self.relay:
            self.relay("refute")
        else:
            self._sign(REFUTED)
            self.board.refuted[self.slot] = 1

    def _sign(self, bound: int) -> None:
        self._proved = bound
        self.board.proofs[self.slot].write(ProvedBound(bound, self.configuration))

    def report_closed_tree(self, cost: int | None) -> None:
        """State that a search in floating point saw nothing cheaper, or with None no solution. It proves nothing."""
        if self.relay:
            self.relay("report_closed_tree", cost)
        else:
            self.board.closed_at[self.slot] = NO_SOLUTION if cost is None else cost

    def warn(self, text: str) -> None:
        """Tell the user of a fault that the run survives."""
        if self.relay:
            self.relay("warn", text)
        else:
            self.board.warnings.append(self.slot, (text[:200],))

    def post(self, fact: Fact) -> bool:
        """False if this slot's log is full."""
        if self.relay:
            self.relay("post", fact)
        elif isinstance(fact, Learned):
            self.board.rings.append(self.slot, fact)
        elif not self.listens:
            self._note(fact)
        elif self.board.logs.append(self.slot, as_message(fact)):
            self._read_logs()
        else:
            return False
        return True

    def overhear(self, reader: object) -> list[Learned]:
        """What some other workers have learned since this reader last asked. It hears different ones each time."""
        cursors, rings = self._ring_cursors.setdefault(reader, np.zeros_like(self._cursors)), self.board.rings
        cursors[self.slot] = rings.counts[self.slot]
        if len(news := np.flatnonzero(rings.counts[: len(cursors)] != cursors)) > MOST_OVERHEARD:
            self._overheard += MOST_OVERHEARD
            unheard = np.roll(news, -self._overheard - self.slot)[MOST_OVERHEARD:]
            cursors[unheard] = rings.counts[unheard]
        return [Learned(*message) for _, message in rings.read(cursors)] if self.listens else []

    def _read_logs(self) -> None:
        for _, message in self.board.logs.read(self._cursors):
            self._note(as_fact(message))

    def _note(self, fact: Fact) -> None:
        if isinstance(fact, LpSolution):
            self.relaxation = fact
        elif isinstance(fact, Fixed):
            self.fixed.update(fact.literals)
            self.fixed_below = min((cost for cost in (self.fixed_below, fact.below) if cost is not None), default=None)
        else:
            self.facts.append(fact)
            self.rewritten = max(self.rewritten, fact.bound if isinstance(fact, Rewriting) else 0)

    def keep_as_elite(self, cost: int, model: Model) -> None:
        """Make a feasible model this worker's entry among the good solutions."""
        if self.relay:
            self.relay("keep_as_elite", cost, model)
        else:
            self.board.elite[self.slot].write((cost, pack(model)))

    def elite(self) -> list[tuple[int, Model]]:
        """Different good solutions, the best first."""
        entries = [mailbox.read() for mailbox in self.board.elite[self.heard]]
        entries.append(None if self.cost is None else (self.cost, pack(self.model)))
        return [(cost, unpack(bits, self._length)) for cost, bits in sorted({entry for entry in entries if entry})]


def posted(board: Board, slot: int) -> Candidate | None:
    """A slot's best solution: of the problem, and with times on the monotonic clock."""
    message = board.solutions[slot].read()
    return Candidate(*message) if message else None


def proved(board: Board, slot: int) -> ProvedBound:
    return ProvedBound(*(board.proofs[slot].read() or ()))
