"""The part of the policy that acts during a run: how far a subsolver may leave its share, by what it finds.

The word in backquotes is the benchmark that set a figure.
"""

from __future__ import annotations

import math

from ..presolve.features import Features
from ..subsolvers.urgency import Appetite, Urge

SMALL_COVER = 500  # variables, up to which swaps find the best cover at once: `stubborn`, `structured`
QUICK_PRESOLVE = 200_000  # literals: `linear`
CORES_UP_TO = 40  # variables, up to which even a random formula is worth a core search: `proofs`
FEW_SOFT = 5  # with so few, one core may be the whole proof: `exact`


def patience_for_swaps(formula: Features) -> float:
    return min(2.0 * (formula.variables / SMALL_COVER) ** 3, 6.0)


def urge_for_cores(formula: Features, workers: int) -> Urge:
    """Several workers keep a part of their time for the cost: `exact`, `anytime`."""
    is_large_cover = formula.is_covering and formula.variables > SMALL_COVER  # swaps find better ones long after
    return Urge(
        most=(0.35 if is_large_cover else 7.0) / math.sqrt(max(workers / 2, 1)),
        cap=math.inf if workers == 1 else 2.0,
        patience=4.0 if formula.constrained else 0.4,
        least_nearness=min(max(FEW_SOFT / max(formula.soft, 1), 0.1), 1.0) * formula.constrained,
        while_behind=0.0 if formula.rows else 0.5,  # on clauses it often catches up: `structured`
    )


def urge_for_highs(formula: Features, workers: int) -> Urge:
    """On rows it has a large share anyway: `exact`."""
    most = 0.0 if formula.rows or formula.is_covering else 5.0
    return Urge(most, cap=math.inf if workers == 1 else 1.0 / (workers - 1), patience=4.0, while_behind=0.5)


def appetite_for_parts(formula: Features) -> Appetite:
    return Appetite(0.5, 0.5) if formula.rows else Appetite(0.0, 0.0)


def appetite_for_whole(formula: Features, workers: int) -> Appetite:
    """With a core to spare `mip` does not wait for the LP, as its own presolve may make light of that."""
    appetite = appetite_for_parts(formula)._replace(urge=urge_for_highs(formula, workers))
    return appetite._replace(unsolved=1.0) if workers > 1 and formula.literals < QUICK_PRESOLVE else appetite


class Credit:
    """The effort that the resident search may take before workers are started: `incremental`."""

    BRIEF = 0.01  # a third of what it takes to start them
    LOADING = 3e-7  # for a literal or a variable
    TRUST, LEAST_TRUST, MOST_TRUST = 1.5, 0.1, 4.0  # times what the workers took for their last proof

    def __init__(self) -> None:
        self._proof_seconds, self._trust = 0.0, self.TRUST

    def effort(self, cutoff: float, unloaded: Features | None) -> float:
        """`unloaded` is the formula, if it has yet to take that in."""
        effort = min(max(self.BRIEF, self._trust * self._proof_seconds), cutoff / 2)
        if unloaded is None:
            return effort
        may_prove = unloaded.constrained or unloaded.variables <= CORES_UP_TO or self._proof_seconds
        loading = self.LOADING * (unloaded.literals + unloaded.variables + 10 * unloaded.soft)
        return effort if may_prove and loading < effort else 0.0

    def note_try(self, succeeded: bool) -> None:
        if self._proof_seconds:
            self._trust = self.MOST_TRUST if succeeded else max(self._trust / 2, self.LEAST_TRUST)

    def note_workers(self, seconds: float, has_proved: bool) -> None:
        self._proof_seconds = max(seconds, self._proof_seconds / 2) if has_proved else 0.0
