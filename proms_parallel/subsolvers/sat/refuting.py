"""Refutation from above: one long SAT call that asks for a cost below the best (Pacose: Paxian, Reimer and Becker).

It bounds the plain objective, or the one that the cores have rewritten. All workers that take up a question encode it
alike. So they use each other's clauses, and share it out as cubes.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.sat.counting import Counter
from ...exchange.exchange import Exchange
from ...exchange.facts import Fact, Question, Rewriting
from ...model.arrays import view
from ...parameters import Limit, tuned
from ...presolve.features import Features
from ...presolve.lexicographic import levels_of, next_refutation
from ...presolve.structure.numbering import soft_clauses_by_locality
from ...prices import LISTED_NUMBER
from ...solvers.native import NativeSolver
from ..protocol import Context, Steps, Stepwise
from .cubes import conquer
from .objective import STRATUM, Objective, Step
from .oracle import Oracle, solver_memory
from .shared_cores import follow
from .sharing import ClauseSharing
from .watchdog import MAX_CLAUSES, Term, require_at_most, watchdog_clauses, watchdog_memory

NAME_BYTES: Limit = 7


class Refutation(Stepwise[bool]):
    """Its setting is whether it takes the rewritten objective."""

    needs_solution = True

    @staticmethod
    def memory(features: Features) -> int:
        return solver_memory(features) + watchdog_memory(features.soft)

    @classmethod
    def can_run(cls, features: Features, settings: bool) -> bool:
        """The cores leave a narrower gap, which takes fewer clauses for each term."""
        return features.soft <= tuned.refute_terms * (1 + 2 * settings)

    @classmethod
    def known_bound(cls, exchange: Exchange) -> int:
        """That of the cores. What it takes an LP to see is out of a SAT solver's reach."""
        return exchange.rewritten

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._rewritings: dict[int, Rewriting] = {}
        self._questions: list[Question] = []
        self._waiting: list[Fact] = []
        self._best = Rewriting(0, 0, 0, 0, 0, ())  # the first objective
        self._read = 0

    def search(self) -> Steps[None]:
        while not self.exchange.settled:
            question = self._question()
            for _ in self._refute(question):
                yield
                if self._question() != question:
                    break
            else:
                self._questions = [one for one in self._questions if one != question]

    def _question(self) -> Question:
        """The one that all agree on. A new one is asked when the cost falls, or the cores have halved the gap."""
        exchange, cost = self.exchange, self.exchange.cost or 0
        self._hear()
        self._questions = [one for one in self._questions if one.cost == cost and one.least <= exchange.lower_bound]
        question = max(self._questions, default=None)
        if question is None or 0 < 2 * (cost - self._best.bound) <= cost - question.bound:
            question = Question(self._best.bound, exchange.lower_bound, self._best.name, cost)
            self._questions.append(question)
            if exchange.room > 0.5:
                exchange.post(question)
        return question

    def _hear(self) -> None:
        """A fact waits until the rewriting that it builds on has arrived."""
        if self._read == len(facts := self.exchange.facts):
            return
        news, self._read, self._waiting = self._waiting + facts[self._read :], len(facts), []
        for fact in news:
            if isinstance(fact, Rewriting) and self.settings:
                if fact.parent and fact.parent not in self._rewritings:
                    self._waiting.append(fact)
                    continue
                self._rewritings[fact.name] = fact
                self._best = fact if fact.bound > self._best.bound and self._holds(fact) else self._best
            elif isinstance(fact, Question) and bool(fact.tip) == self.settings:
                (self._waiting if fact.tip and fact.tip not in self._rewritings else self._questions).append(fact)

    def _holds(self, fact: Rewriting) -> bool:
        return fact.bound < (self.exchange.cost or 0) <= fact.below

    def _path_to(self, tip: int) -> list[Rewriting]:
        path = []
        while tip:
            path.append(self._rewritings[tip])
            tip = path[-1].parent
        return path[::-1]

    def _refute(self, question: Question) -> Steps[None]:
        """Until there is a better solution, or a higher bound."""
        import hashlib

        oracle = Oracle(self.store, self.exchange, NativeSolver(self.context.seed), self.meter)
        yield from oracle.load()
        order, sharing = soft_clauses_by_locality(self.store), ClauseSharing(self.exchange, oracle)
        objective, oracle.encoder.is_two_sided = Objective(oracle.weights(order), oracle.encoder), True
        for rewriting in self._path_to(question.tip):
            follow(objective, rewriting, sharing)
            yield
        objective.apply(Step(STRATUM, 1))
        bound, first = self._bound(oracle, objective, question), oracle.named + 1
        # Only solvers with the very same clauses may share names and cubes.
        clauses = view(oracle.encoder.flat, np.int32).tobytes()
        digest = hashlib.blake2b(clauses + repr(question).encode(), digest_size=NAME_BYTES)
        oracle.encoder.name_the_rest(first, name := 2**58 | int.from_bytes(digest.digest()))
        oracle.flush()
        for _ in conquer(sharing, oracle, self.context, -name, bound):
            yield
            if self.exchange.lower_bound >= bound:
                return

    def _bound(self, oracle: Oracle[NativeSolver], objective: Objective, question: Question) -> int:
        """Give the solver a bound on the cost. Return what follows if it cannot hold."""
        base, encoder = objective.bound, oracle.encoder
        gap = question.cost - base
        weights = objective.counted_out(gap)
        encoder.is_two_sided = False
        for literal in [literal for literal, weight in weights.items() if weight >= gap]:
            encoder.add([literal])
            del weights[literal]
        terms, levels = list(_terms(objective, weights)), levels_of(list(weights.values()))
        limits, refuted = next_refutation(levels, question.least - base, gap)
        sizes, clauses = np.array(list(weights.values()), np.int64), 0
        for (lightest, heaviest, step, _), most in zip(levels, limits, strict=False):
            clauses += watchdog_clauses(sizes[(lightest <= sizes) & (sizes <= heaviest)] // step, most)
        self.meter.effort += 10 * LISTED_NUMBER * len(weights)
        if clauses > MAX_CLAUSES:
            oracle.solver.set_costs(weights)
            oracle.solver.limit_cost(refuted - 1)
            return base + refuted
        for (lightest, heaviest, step, _), most in zip(levels, limits, strict=False):
            own = [(weight // step, counter) for weight, counter in terms if lightest <= weight <= heaviest]
            require_at_most(own, most, encoder) if most >= 0 else encoder.add([])
        return base + refuted


def _terms(objective: Objective, weights: dict[int, int]) -> Iterator[Term]:
    """The outputs of a core's counter are sorted already, and so stay together."""
    runs: dict[int, list[int]] = {}
    for counter, bound, weight in objective.sums.values():
        run = [output for output in counter.outputs[bound:] if weights.get(-output) == weight]
        runs |= {} if runs.keys() & run else dict.fromkeys(run, run)
    for literal, weight in weights.items():
        if (run := runs.get(-literal, [-literal]))[0] == -literal:
            yield weight, Counter(list(run))
