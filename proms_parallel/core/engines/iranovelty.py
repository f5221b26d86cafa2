"""A reconstruction of iraNovelty++ (Abramé and Habet, "Inference Rules in Local Search for Max-SAT").

Novelty++ walks on a copy of the formula that is rewritten as it goes. Now and then each violated clause is resolved
with a clause that one of its flips would break, if the resolvent is shorter than the longer of the two. By
Max-resolution every assignment keeps its cost, but conflicts that no flip can mend shrink to empty clauses, and the
walk no longer spends its steps on them.
"""

from typing import Final, final

from mypy_extensions import i64

from ..arrays import int64s
from ..branch.resolution import WALL, Rewritable, can_be_rewritten
from ..formula.store import Store
from ..states.layouts import fastest_state
from .base import Engine, Settings
from .novelty import Novelty

FIRST_PERIOD: Final = 20  # steps for each clause; it doubles


@final
class IraNovelty(Engine):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(fastest_state(store, True), settings)
        self.settings = settings
        self.walk = Novelty(store, settings)
        self.next_rewriting: i64 = FIRST_PERIOD * store.clauses if can_be_rewritten(store) else i64(WALL)
        self.rewritings: i64 = 0

    def prepare(self) -> None:
        self.walk.resume(self.state.model())

    def run(self, work: i64) -> None:
        stop = self.state.work + work
        while self.state.work < stop and self.steps < self.step_limit and not self.state.done():
            if self.steps >= self.next_rewriting:
                self.rewrite()
            self.steps += 1
            self.step()

    def step(self) -> None:
        walk = self.walk
        if walk.state.hard + walk.state.violated_soft == 0:  # all that is violated has become empty clauses
            self.state.work += 8
            return
        walk.steps += 1
        walk.step()
        self.state.flip(walk.last_flipped)

    def rewrite(self) -> None:
        self.next_rewriting *= 2
        state, store = self.walk.state, self.walk.state.store
        formula, names = Rewritable(store), int64s(store.clauses)
        formula.load(store)
        longer: i64 = 0
        for clause in range(store.clauses):
            is_unit = store.starts[clause + 1] - store.starts[clause] == 1
            names[clause] = -i64(store.literals[i64(store.starts[clause])]) if is_unit else longer
            longer += i64(not is_unit)
        before = self.rewritings
        for place in range(store.hard, store.hard + state.violated_soft):
            clause = i64(state.violated[place])
            partner, pivot = self._partner(clause)
            weight = min(formula.weight_of(names[clause]), formula.weight_of(names[partner])) if pivot else i64(0)
            if weight:
                formula.begin(names[clause], weight)
                formula.resolve(names[partner], pivot, weight)
                formula.finish(weight)
                self.rewritings += 1
        self.state.work += 4 * len(store.literals)
        if self.rewritings > before:
            self.settings.seed = self.rng.bits()
            self.walk = Novelty(formula.as_store(), self.settings)
            self.prepare()

    def _partner(self, violated: i64) -> tuple[i64, i64]:
        """A clause that gives a shorter resolvent, and its one true literal; or zeros."""
        state, store = self.walk.state, self.walk.state.store
        first, end = i64(store.starts[violated]), i64(store.starts[violated + 1])
        for position in range(first, end if end - first <= 8 else first):
            pivot = i64(store.literals[position]) ^ 1
            self.state.work += i64(store.occurrence_starts[pivot + 1] - store.occurrence_starts[pivot])
            for slot in range(i64(store.occurrence_starts[pivot]), i64(store.occurrence_starts[pivot + 1])):
                clause = i64(store.occurrences[slot])
                width = i64(store.starts[clause + 1] - store.starts[clause])
                added: i64 = 0
                for place in range(i64(store.starts[clause]), i64(store.starts[clause]) + min(width, 9)):
                    literal = store.literals[place]
                    is_new = i64(literal) != pivot
                    for own in range(first, end):
                        is_new = is_new and store.literals[own] != literal
                    added += i64(is_new) * (1 if state.false[i64(literal)] else 99)
                if width <= 8 and end - first - 1 + added < max(end - first, width):
                    return clause, pivot
        return 0, 0
