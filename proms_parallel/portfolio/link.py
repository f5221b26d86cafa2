"""A backend's end of the exchange: it posts the coordinator's orders on the board, and reads the board into updates.

Here models and costs pass between the presolved problem and the formula.
"""

from __future__ import annotations

import math
import time

import numpy as np

from ..exchange.board import NO_SOLUTION, Board
from ..exchange.exchange import REFUTED, Candidate, Exchange, ProvedBound, posted, proved
from ..exchange.facts import Fact, Learned, LpSolution, as_fact
from ..model.arrays import pack, unpack
from ..presolve.problem import Problem
from .catalogue import COLUMNS
from .messages import Contribution, Decomposition, Instruction, Job, WorkerStatus, beats
from .parts import standing
from .roles import Role, group_roles

MOST_LEARNED = 1  # messages that leave a node in one poll


class BoardLink:
    def __init__(self, job: Job, problem: Problem, roles: list[Role]) -> None:
        self.job, self.problem, self.roles = job, problem, roles
        self.configurations = list({name: one for role in roles for name, one in role.configurations.items()}.values())
        workers = len(roles)
        for _, part in problem.parts:
            every = (
                one
                for role in group_roles(part.features, job.options.engine[0], roles[0].group)
                for one in role.configurations.values()
            )
            self.configurations = list({one.name: one for one in (*self.configurations, *every)}.values())
        self.board = Board(workers, problem.store.variables + 1, len(COLUMNS))
        self.boards = [
            self.board,
            *(Board(workers, part.store.variables + 1, len(COLUMNS)) for _, part in problem.parts),
        ]
        self._exchange = Exchange(self.board, workers, problem.store.variables, True)
        self._offered = [-math.inf] * workers  # the time of each one's last candidate that went to the coordinator
        self._nearest = math.inf
        self._cursors, self._ring_cursors, *self._warning_cursors = np.zeros((2 + len(self.boards), workers), np.int64)

    def post(self, order: Instruction) -> None:
        board, problem = self.board, self.problem
        board.deadline[0] = -math.inf if order.stop else time.monotonic() + order.seconds_left
        board.bounds[-1] = max(problem.units(order.lower_bound), 0)
        for fact in order.facts:
            self._exchange.post(fact)
        if order.best and self.job.has_peers and problem.units(order.best.cost) < int(board.costs.min()):
            model = problem.restrict(unpack(order.best.bits, problem.variables).view(np.bool_))
            self._exchange.offer_if_feasible(problem.store, model)  # a start may break what presolve has hardened

    def began(self) -> float:
        """When the first worker began to search; infinite until then."""
        return float(self.board.began.min())

    def bound(self) -> ProvedBound:
        if self.problem.contradictory:
            return ProvedBound(REFUTED)
        best = max(proved(self.board, slot) for slot in range(self.board.workers))
        return best if best.value == REFUTED else best._replace(value=self.problem.cost(best.value))

    def closed_at(self) -> int | None:
        cost = min(filter(None, self.board.closed_at.tolist()), default=None)
        return None if cost is None else REFUTED if cost == NO_SOLUTION else self.problem.cost(cost)

    def new_warnings(self) -> list[str]:
        heard = (
            one for board, at in zip(self.boards, self._warning_cursors, strict=True) for one in board.warnings.read(at)
        )
        return [f"worker {self.job.first_worker + slot}: {text}" for slot, (text,) in heard]

    def helpers(self, slot: int) -> tuple[int, ...]:
        return tuple(pid for board in self.boards for pid in board.tallies["helper"][slot].tolist() if pid)

    def forget(self, slot: int) -> None:
        """A worker that has failed."""
        for board in self.boards:
            board.tallies["helper"][slot] = board.tallies["outlook"][slot] = 0
            board.places[slot] = -1

    def decomposition(self) -> Decomposition:
        problem, features = self.problem, self.problem.features
        pairs = zip((part.features for _, part in problem.parts), standing(problem, self.boards[1:]), strict=True)
        unproved = [(own, None if cost is None else cost - bound) for own, (cost, bound) in pairs if cost != bound]
        open_parts = tuple((own.variables, gap and gap * int(problem.store.cost_unit)) for own, gap in unproved)
        proved = max(features.components - sum(own.components for own, _ in unproved), 0) if problem.parts else 0
        sizes = int(problem.store.variables), features.clauses + features.rows
        return Decomposition(*sizes, tuple((+problem.removed).items()), features.components, proved, open_parts)

    def new_facts(self) -> tuple[Fact, ...]:
        if not self.job.has_peers:
            return ()
        facts = [as_fact(message) for _, message in self.board.logs.read(self._cursors)]
        facts += [Learned(*message) for _, message in self.board.rings.read(self._ring_cursors)[-MOST_LEARNED:]]
        # Every node solves the LP sooner than it could be told.
        return tuple(fact for fact in facts if not isinstance(fact, LpSolution))

    def candidate(self, best: Candidate | None) -> Candidate | None:
        """The best that a worker has posted, if it beats `best` and was not handed over before."""
        problem, repeatable = self.problem, self.job.options.repeatable
        fresh = [
            (found.cost, slot if repeatable else found.seconds, slot, found)
            for slot in range(self.board.workers)
            if (found := posted(self.board, slot)) and found.seconds != self._offered[slot]
        ]
        if not fresh:
            return None
        *_, slot, found = min(fresh)
        origin = self.began()
        history = tuple((max(stamp - origin, 0.0), problem.cost(cost)) for stamp, cost in found.history)
        candidate = Candidate(history[-1][1], history[-1][0], self.job.first_worker + slot, found.engine, b"", history)
        if not beats(candidate, best, repeatable):
            return None
        self._offered[slot] = found.seconds
        return candidate._replace(bits=self._expanded(found.bits), is_loose=problem.is_loose)

    def miss(self) -> bytes | None:
        """The nearest miss, if it is nearer than the last that was handed over."""
        hard, bits = min(filter(None, (mailbox.read() for mailbox in self.board.misses)), default=(math.inf, b""))
        if hard >= self._nearest:
            return None
        self._nearest = hard
        return self._expanded(bits)

    def _expanded(self, bits: bytes) -> bytes:
        return pack(self.problem.expand(unpack(bits, self.problem.store.variables + 1)))

    def has_finished(self, slot: int) -> bool:
        message = self.board.statuses[slot].read()
        return bool(message) and not WorkerStatus(*message).running

    def status(self, slot: int) -> WorkerStatus:
        found, cost = posted(self.board, slot), self.problem.cost
        if message := self.board.statuses[slot].read():
            status = WorkerStatus(*message)
        else:
            role = self.roles[slot]
            status = WorkerStatus(role.lead.engine, role.seed, configuration=role.lead.name)
        return status._replace(
            helpers=self.helpers(slot),
            best_engine=found.engine if found else status.engine,
            cost=None if status.cost is None else cost(int(status.cost)),
            fewest_hard=0 if found else status.fewest_hard,
            best_cost=cost(found.cost) if found else None,
            flips_to_best=status.flips if found and found.cost != status.best_cost else status.flips_to_best,
            hits=status.hits if found and found.cost == status.best_cost else 0,
        )

    def contributions(self) -> tuple[Contribution, ...]:
        fields = ("seconds", "improvements", "bounds", "activity")
        tallies = np.concatenate([board.tallies for board in self.boards])
        sums = list(zip(*(tallies[name].sum(0).tolist() for name in fields), strict=True))
        return tuple(
            Contribution(one.name, seconds, int(better), int(bounds), int(done), one.subsolver.unit)
            for one in self.configurations
            for seconds, better, bounds, done in [sums[COLUMNS[one.name]]]
        )
