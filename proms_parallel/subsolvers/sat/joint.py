"""One core search on many workers, without a leader.

Each posts its steps as they go on from earlier ones, so the log holds a tree of objectives. All work on the one with
the highest bound. They then ask the same question over the same counters, and so can use each other's clauses.
A worker that dies loses only what it had not posted.
"""

from __future__ import annotations

import os

from ..exchange import Exchange
from ..facts import Rewriting
from ..prices import LISTED_NUMBER, STEP
from ..protocol import Steps
from .objective import CORE, Step
from .oll import CoreSearch, Style
from .oracle import Oracle
from .solvers import Solver
from .trade import Trade

LOG_RESERVE = 0.4  # the share of the log that is left for the cubes of `branch`, which cannot do without it
POST_EFFORT = 0.004  # between two posts, and ten times what a copy of the objective takes
VARY_FROM = 300  # conflicts of one call; any sooner, and the first cores lose their locality
KEPT = 8  # objectives that it can return to without starting from the first


class JointSearch(CoreSearch):
    oracle: Oracle[Solver]

    def __init__(self, oracle: Oracle[Solver], weights: dict[int, int], style: Style, exchange: Exchange) -> None:
        super().__init__(oracle, weights, style)
        oracle.encoder.is_two_sided = True
        self.exchange, self.trade = exchange, Trade(exchange, oracle)
        # Not from the seed, which another search may have too. The names steer nothing.
        self.next_name = 1 << 59 | int.from_bytes(os.urandom(8)) >> 5
        self.is_joined = True  # until then it keeps to itself
        self.may_vary = False  # whether its solver is yet to take a path of its own
        self._tip = Rewriting(0, 0, 0, 0, 0, ())  # the last that it has posted or followed
        self._unposted: list[Step] = []
        self._kept, self._first = {0: self.objective.copy()}, self.objective.copy()
        self._known: dict[int, Rewriting] = {}
        self._ahead: list[Rewriting] = []
        self._read, self._posted_at = 0, 0.0

    def run_jointly(self) -> Steps[None]:
        """It leaves its own search whenever another is further on."""
        while not self.goal.settled:
            for _ in self.run():
                if self.is_joined:
                    self._post()
                yield
                if self.is_joined and (path := self._path_ahead()):
                    yield from self._follow(path)
                    break

    def hear(self) -> None:
        self.trade.fix_by_prices()
        self.trade.swap_learned(self.ceiling)

    def pause(self, conflicts: int, assumptions: list[int]) -> Steps[None]:
        self.hear()
        if self.may_vary and conflicts >= VARY_FROM:
            self.oracle.solver.vary()
            self.may_vary = False
        yield from ()

    def take(self, step: Step) -> None:
        self._unposted.append(step)
        super().take(step)

    def proven(self) -> int:
        is_final = self.objective.bound + 1 == self.ceiling
        return self.ceiling if is_final and not self.trade.is_sound() else super().proven()

    def _post(self) -> None:
        pause = max(POST_EFFORT, LISTED_NUMBER * len(self.objective.weights))
        if not self._unposted or self.meter.effort < self._posted_at + pause:
            return
        steps = tuple((kind, weight, tuple(self.trade.names(own)), name) for kind, weight, own, name in self._unposted)
        depth, self._unposted, self._posted_at = self._tip.depth + len(steps), [], self.meter.effort
        self._arrive(Rewriting(self.objective.bound, depth, self.next_name, self._tip.name, self.ceiling, steps))
        self.next_name += 1
        if self.exchange.log.room > LOG_RESERVE:
            self.exchange.log.post(self._tip)

    def _arrive(self, tip: Rewriting) -> None:
        self._tip, self._kept[tip.name] = tip, self.objective.copy()
        if len(self._kept) > KEPT:
            del self._kept[next(iter(self._kept))]

    def _path_ahead(self) -> list[Rewriting]:
        """To the best objective that beats its own, from one that it has kept."""
        if self._read < len(facts := self.exchange.log.facts):
            for fact in facts[self._read :]:
                if isinstance(fact, Rewriting):
                    self._known[fact.name] = fact
                    self._ahead.append(fact)
            self._read = len(facts)
        if self._ahead:
            own = self.objective.bound, self._tip.depth + len(self._unposted), self._tip.name
            self._ahead = sorted((fact for fact in self._ahead if fact[:3] > own), reverse=True)[:KEPT]
        for last in filter(lambda fact: self.trade.is_safe(fact.below), self._ahead):
            path = [last]
            while path[-1].parent not in self._kept and path[-1].parent in self._known:
                path.append(self._known[path[-1].parent])
            if not path[-1].parent or path[-1].parent in self._kept:
                return path[::-1]
        return []

    def _follow(self, path: list[Rewriting]) -> Steps[None]:
        self.objective, self._unposted = self._kept.get(path[0].parent, self._first).copy(), []
        for fact in path:
            for kind, weight, names, name in fact.steps:
                literals = self.trade.literals(names)
                if kind == CORE:
                    self.prove([-literal for literal in literals])
                self.objective.apply(Step(kind, weight, tuple(literals), name))
                self.meter.effort += STEP * (1 + len(names))
            self._tip = fact
            if fact in path[-KEPT // 2 :]:
                self._arrive(fact)
            yield
        self.goal.raise_bound(self.proven())
