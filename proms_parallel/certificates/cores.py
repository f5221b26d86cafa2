"""The core search, with a proof that its objective is the first one rewritten (Berg, Bogaerts, Nordström, Oertel and
Vandesande).

Each step has a constraint that what it takes off the objective is at least what it puts on. Their sum is the bound.
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np

from ..core.locality import soft_clauses_by_locality
from ..core.sat.counting import names_for
from ..core.store import index_occurrences
from ..model.arrays import view
from ..subsolvers.protocol import Steps
from ..subsolvers.sat.objective import CORE, GROUP, STRATUM, Objective
from ..subsolvers.sat.oll import CoreSearch, Journal, Style
from .oracle import LoggedOracle
from .proof import Proof, Stuck
from .statement import Inequality

HARDEN_AT = 0.85  # of the gap at the last hardening, as each takes the whole sum


@dataclass
class Share:
    number: int
    weight: int
    name: int  # of its counter, if it gets one
    counted: int = 1  # the outputs that its constraint knows of


class Naming(Journal):
    latest = following = 1

    def name_for(self, kind: int, literals: list[int]) -> int:
        self.latest, self.following = self.following, self.following + names_for(len(literals)) + 1
        return self.latest


class LoggedCores(CoreSearch):
    oracle: LoggedOracle
    journal: Naming

    def __init__(self, oracle: LoggedOracle, objective: Objective) -> None:
        super().__init__(oracle, objective, Style(spares_goal=False), Naming())
        self.proof, self._shares, self._hardened_at = oracle.proof, list[Share](), 0

    def take(self, kind: int, weight: int, literals: list[int]) -> None:
        if (
            kind == STRATUM
            and weight == self.objective.level
            and not self.objective.unrelaxed
            and self.oracle.has_solution
        ):
            raise Stuck  # that solution meets the bound
        super().take(kind, weight, literals)
        oracle, proof, name = self.oracle, self.proof, self.journal.latest
        if kind == CORE:
            self._shares.append(Share(oracle.proved[tuple(-literal for literal in literals)], weight, name))
        elif kind == GROUP:
            any_holds, count = oracle.encoder.variables[name], len(literals)
            clause, backward = proof.define(any_holds, Inequality(dict.fromkeys(literals, 1), 1))
            oracle.proved[-any_holds, *literals] = clause
            number = proof.sum([(oracle.at_most_one(literals), count - 1), (backward, 1)], f"{count} d")
            self._shares.append(Share(number, weight, 0))

    def run_to_its_end(self) -> Steps[None]:
        with contextlib.suppress(Stuck):
            yield from self.run()

    def _harden(self) -> None:
        weights, ceiling = self.objective.weights, self.ceiling
        if ceiling is None or max(weights.values(), default=0) < (gap := ceiling - self.objective.bound):
            return
        if not self._hardened_at or gap <= HARDEN_AT * self._hardened_at:
            literals, self._hardened_at = [literal for literal, weight in weights.items() if weight >= gap], gap
            self.oracle.add_units(literals, [total := self.proof.sum([*self._parts(), (self.proof.ceiling, 1)])])
            self.proof.delete([total])
            for literal in literals:
                del weights[literal]

    def prove_bound(self) -> None:
        parts = self._parts()
        self.proof.reach(self.objective.bound, lambda cheaper: self.proof.sum([*parts, (cheaper, 1)]))

    def _parts(self) -> list[tuple[int | str, int]]:
        for _ in self.oracle.defining():
            pass
        for share in self._shares:
            counter = self.objective.counters.get(share.name)
            for output in counter.outputs[share.counted :] if counter else ():
                parts = [(share.number, share.counted), (self.oracle.counters.outputs[output].forward, 1)]
                share.counted += 1
                share.number = self.proof.sum(parts, f"{share.counted} d")
        return [(share.number, share.weight) for share in self._shares]


def by_cores(proof: Proof, target: int | None) -> Steps[None]:
    oracle = LoggedOracle(proof, counts_outputs=True)
    yield from oracle.load()
    index_occurrences(oracle.store, lambda: None)
    order = view(soft_clauses_by_locality(oracle.store), np.int32).tolist() if proof.statement.costs else []
    search, due = LoggedCores(oracle, Objective(oracle.weights(order), oracle.encoder)), 0.0
    for _ in search.run_to_its_end():
        if oracle.meter.effort > due or (target is not None and search.objective.bound >= target):
            due = 1.1 * oracle.meter.effort + 0.05
            search.prove_bound()
        yield
    search.prove_bound()
