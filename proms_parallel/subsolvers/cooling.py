"""One cooling on many cores. On a large formula one long cooling beats many short ones, so the workers split it.

Each anneals a block of the variables, and writes its values into the shared assignment. Nobody depends on anybody: the
temperature follows the clock, waits are bounded, and the blocks are dealt anew among those whose hearts beat.
"""

from __future__ import annotations

import time

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ..core.engines.anneal import acceptance_shares
from ..core.engines.block import WORD, Block
from ..core.engines.cooling import FREEZE_FROM, QUENCH_SWEEPS, SPARSE, WARM, temperature_accepting, temperature_at
from ..core.formula.evaluation import soft_cost
from ..model.arrays import view
from ..parameters import Limit, tuned
from ..presolve.features import Features
from ..prices import CLAUSE_VISIT
from .protocol import Context, Outcome, Subsolver, Turn

LEAD: Limit = 4  # rounds, from which a worker waits for the slowest
SHORTEST_ROUND: Limit = 1000  # visits
COUNTING: Limit = 60  # times as long as a count of the cost takes, between two of them


def cycle_at(elapsed: float, total: float, first: float) -> tuple[float, float]:
    """The start and the end of the cycle at a time. They grow, and the last one is stretched to the total."""
    start, length = 0.0, first
    while total - start >= (tuned.cooling_growth - 1) * tuned.cooling_growth * length:
        if elapsed < start + length:
            return start, start + length
        start, length = start + length, length * tuned.cooling_growth
    return start, total


class SharedCooling(Subsolver[None]):
    @staticmethod
    def memory(features: Features) -> int:
        return 2 * (features.width - 1) ** 2 * features.literals + 30 * features.variables

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.members: list[int] = []
        self.block: Block | None = None
        self.hot = self.cold = 0.0  # until the quench is over
        self.flips = self.steps = 0
        self.position: tuple[int, int] | None = None
        self._born = time.monotonic()
        self._next_count = self._progress = self._hurried_from = 0.0
        self._counted_in = -1.0  # the start of the cycle whose end it has counted

    def advance(self, turn: Turn) -> Outcome:
        if turn.is_hurried and self.hot and self.block and not self._hurried_from:
            self._hurried_from = self._hurry(self.block, self.clock.elapsed, turn.seconds_left)
        began, block = time.monotonic(), self._join()
        flips, steps = block.flips, block.steps
        if not self.hot and block.steps >= QUENCH_SWEEPS * (block.end - block.first):
            self._calibrate(block)
        elapsed = self.clock.elapsed
        first = 2 * tuned.short_run * CLAUSE_VISIT * self.context.problem.features.literals / len(self.members)
        start, end = cycle_at(elapsed, elapsed + turn.seconds_left, first)
        if self._hurried_from:
            start, end = self._hurried_from, elapsed + turn.seconds_left
        self._progress = progress = min((elapsed - start) / (end - start or 1.0), 1.0) if turn.seconds_left else 1.0
        # The last turns of a cycle freeze, and then the cost is counted.
        is_ending = end - elapsed < 2 * turn.seconds
        block.set_temperature(temperature_at(1.0 if is_ending else progress, self.hot, self.cold))
        self._sweep(block, began + turn.seconds)
        self.flips, self.steps = self.flips + block.flips - flips, self.steps + block.steps - steps
        if self.hot and ((is_ending and self._counted_in != start) or (progress > 0.5 and began > self._next_count)):
            self._counted_in = start if is_ending else self._counted_in
            self._count(block)
        return Outcome(time.monotonic() - began, False, self.flips, self.flips, self.steps, self.position)

    def _hurry(self, block: Block, now: float, left: float) -> float:
        """As an engine does. Return when a cycle would have begun that is as far on now, and has this end."""
        if self._progress < WARM:
            bits = np.append(self.exchange.model, np.zeros(WORD, np.uint8))[WORD * block.low : WORD * block.high]
            self.exchange.board.assignment[block.low : block.high] = np.packbits(bits, bitorder="little").view("<u2")
            self.block = None
        progress = min(max(self._progress, WARM), FREEZE_FROM)
        return now - left * progress / (1 - progress)

    def _join(self) -> Block:
        slot, words, beats = self.exchange.slot, self.exchange.board.assignment, self.exchange.board.heartbeats
        beats[slot] = now = time.monotonic()
        silence = tuned.lease_seconds / LEAD  # after which a worker's block goes to the others
        alive = now - beats < silence + tuned.short_run * CLAUSE_VISIT * self.context.problem.features.literals
        if now - self._born < silence:  # the others may not have begun yet
            expected = self.context.group.size
            alive[:expected] |= beats[:expected] == 0
        if (members := np.flatnonzero(alive).tolist()) != self.members or not self.block:
            self.members, self.block = members, None  # so that there are never two
            rank = members.index(slot)
            low, high = (len(words) * place // len(members) for place in (rank, rank + 1))
            self.block = Block(self.store, vec[i32](words), low, high, self.context.seed + self.steps)
        return self.block

    def _sweep(self, block: Block, until: float) -> None:
        slot, words, rounds = self.exchange.slot, self.exchange.board.assignment, self.exchange.board.rounds
        own, members = view(block.words, np.int32), np.array(self.members)
        visits = max((block.end - block.first) // tuned.trades_a_sweep, SHORTEST_ROUND) + 1
        while True:
            began = time.monotonic()
            changed = np.flatnonzero(words != own).astype(np.int32)
            block.absorb(vec[i32](changed), vec[i32](words[changed]))
            low = block.variable // WORD
            block.sweep(visits)
            high = min(low + visits // WORD + 2, block.high)
            words[low:high] = own[low:high]
            # Whoever is behind spends its time on the others' flips and falls further behind, so they wait a little.
            rounds[slot] = max(rounds[slot], rounds[members].max() - 2 * tuned.trades_a_sweep) + 1
            patience = 2 * time.monotonic() - began
            while (now := time.monotonic()) < patience and rounds[slot] > rounds[members].min() + LEAD:
                pass
            if now >= until:
                return

    def _calibrate(self, block: Block) -> None:
        sparse = self._count(block) < SPARSE * int(self.store.variables)
        self.hot, self.cold = (
            temperature_accepting(block.sample_losses(), share, 1.0) for share in acceptance_shares(sparse, False)
        )

    def _count(self, block: Block) -> int:
        began, model = time.monotonic(), block.model()
        cost = soft_cost(self.store, model)
        self.exchange.offer(cost, view(model, np.uint8))
        self.position, self._next_count = (0, cost), began + COUNTING * (time.monotonic() - began)
        return cost
