"""One core search on many workers, without a leader.

Each posts its steps as they go on from earlier ones, so the log holds a tree of objectives. All work on the one with
the highest bound. They then ask the same question over the same counters, and so can use each other's clauses.
A worker that dies loses only what it had not posted.
"""

from __future__ import annotations

import os

from ...core.sat.counting import names_for
from ...exchange.exchange import Exchange
from ...exchange.facts import Rewriting
from ...parameters import Limit, tuned
from ...prices import LISTED_NUMBER, STEP
from ...solvers.native import NativeSolver
from ..protocol import Steps
from .objective import CORE, Objective, Step
from .oll import CoreLog, CoreSearch
from .oracle import Oracle
from .sharing import ClauseSharing

NAME_BYTES: Limit = 7
KEPT: Limit = 8  # objectives that it can return to without starting from the first
KEPT_WEIGHTS: Limit = 400_000  # and their size


class SharedCoreLog(CoreLog):
    """A search that is no member still trades clauses, but neither posts nor follows steps."""

    def __init__(
        self,
        oracle: Oracle[NativeSolver],
        exchange: Exchange,
        is_member: bool = True,
        may_vary: bool = False,
    ) -> None:
        oracle.encoder.is_two_sided = True
        self.oracle, self.exchange, self.sharing = oracle, exchange, ClauseSharing(exchange, oracle)
        self._is_member, self._may_vary = is_member, may_vary
        # Not from the seed, which another search may have too. The names steer nothing.
        self._next_name = 2**59 | int.from_bytes(os.urandom(NAME_BYTES))
        self._tip = Rewriting(0, 0, 0, 0, 0, ())  # the last that it has posted or followed
        self.root = 0  # which start of the team it belongs to; it follows no steps of another
        self._unposted: list[Step] = []
        self._kept: dict[int, Objective] = {}
        self._known: dict[int, Rewriting] = {}
        self._ahead: list[Rewriting] = []
        self._read, self._posted_at = 0, 0.0

    def run(self, search: CoreSearch) -> Steps[None]:
        """It leaves its own line whenever another is further on."""
        first = search.objective.copy()
        while not self.exchange.settled:
            for _ in search.run():
                if self._is_member:
                    self._post(search)
                yield
                if self._is_member and (path := self._path_ahead(search.objective.bound)):
                    search.objective, self._unposted = self._kept.get(path[0].parent, first).copy(), []
                    yield from self._follow(search, path)
                    break

    def name_for(self, kind: int, literals: list[int]) -> int:
        name, self._next_name = self._next_name, self._next_name + names_for(len(literals))
        return name

    def note(self, step: Step) -> None:
        self._unposted += [step] * self._is_member

    def hear(self, ceiling: int | None, conflicts: int) -> None:
        self.sharing.fix_by_prices()
        self.sharing.swap_learned(ceiling)
        self.sharing.post_units(ceiling)
        if self._may_vary and conflicts >= tuned.short_call / 2:  # any sooner, and the first cores lose their locality
            self.oracle.solver.vary()
            self._may_vary = False

    def is_sound(self) -> bool:
        return self.sharing.is_sound()

    def _post(self, search: CoreSearch) -> None:
        effort, objective = self.oracle.meter.effort, search.objective
        interval = max(tuned.trial_effort / KEPT, LISTED_NUMBER * len(objective.weights))
        if not self._unposted or effort < self._posted_at + interval:
            return
        steps = tuple(
            (kind, weight, tuple(self.sharing.names(own)), name) for kind, weight, own, name in self._unposted
        )
        depth, self._unposted, self._posted_at = self._tip.depth + len(steps), [], effort
        self._tip = Rewriting(
            objective.bound, depth, self._next_name, self._tip.name, search.ceiling or 0, steps, self.root
        )
        self._next_name += 1
        self._keep(objective)
        if self.exchange.room > 0.5:  # the rest is for the cubes of the trees, which cannot do without it
            self.exchange.post(self._tip)

    def _keep(self, objective: Objective) -> None:
        self._kept[self._tip.name] = objective.copy()
        while len(self._kept) > max(min(KEPT, KEPT_WEIGHTS // (len(objective.weights) + 1)), 1):
            del self._kept[next(iter(self._kept))]

    def _path_ahead(self, bound: int) -> list[Rewriting]:
        """To the best objective that beats its own, from the first or from one that it has kept."""
        if self._read < len(facts := self.exchange.facts):
            for fact in facts[self._read :]:
                if isinstance(fact, Rewriting) and fact.root == self.root:
                    self._known[fact.name] = fact
                    self._ahead.append(fact)
            self._read = len(facts)
        if self._ahead:
            own = bound, self._tip.depth + len(self._unposted), self._tip.name
            self._ahead = sorted(
                (fact for fact in self._ahead if (fact.bound, fact.depth, fact.name) > own), reverse=True
            )[:KEPT]
        for last in filter(lambda fact: self.sharing.is_safe(fact.below), self._ahead):
            path = [last]
            while path[-1].parent not in self._kept and path[-1].parent in self._known:
                path.append(self._known[path[-1].parent])
            if not path[-1].parent or path[-1].parent in self._kept:
                return path[::-1]
        return []

    def _follow(self, search: CoreSearch, path: list[Rewriting]) -> Steps[None]:
        for fact in path:
            follow(search.objective, fact, self.sharing)
            self._tip = fact
            if fact in path[-KEPT // 2 :]:
                self._keep(search.objective)
            yield
        search.report_bound()


def follow(objective: Objective, rewriting: Rewriting, sharing: ClauseSharing) -> None:
    for kind, weight, names, name in rewriting.steps:
        literals = sharing.literals(names)
        if kind == CORE:
            sharing.oracle.add_proved([-literal for literal in literals])
        objective.apply(Step(kind, weight, tuple(literals), name))
        sharing.oracle.meter.effort += STEP * (1 + len(names))
