"""The core search, with a proof that its objective is the first one rewritten (Berg, Bogaerts, Nordström, Oertel and
Vandesande).

Each step has a constraint that what it takes off the objective is at least what it puts on. Their sum is the bound.
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np

from ..core.formula.store import index_occurrences
from ..core.sat.counting import names_for
from ..core.structure.locality import soft_clauses_by_locality
from ..model.arrays import view
from ..solvers.native import NativeSolver
from ..subsolvers.protocol import Steps
from ..subsolvers.sat.objective import CORE, GROUP, STRATUM, Objective, Step
from ..subsolvers.sat.oll import CoreLog, CoreSearch, Style
from ..subsolvers.sat.oracle import MeteredSolver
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


class CoreProof(CoreLog):
    def __init__(self, oracle: LoggedOracle, objective: Objective) -> None:
        self.oracle, self.objective, self.proof = oracle, objective, oracle.proof
        self._shares, self._hardened_at, self._next_name = list[Share](), 0, 1

    def name_for(self, kind: int, literals: list[int]) -> int:
        name, self._next_name = self._next_name, self._next_name + names_for(len(literals)) + 1
        return name

    def note(self, step: Step) -> None:
        is_idle = step.kind == STRATUM and step.weight == self.objective.level and not self.objective.unrelaxed
        if is_idle and self.oracle.has_solution:
            raise Stuck  # that solution meets the bound

    def noted(self, step: Step) -> None:
        (kind, weight, literals, name), oracle, proof = step, self.oracle, self.proof
        if kind == CORE:
            self._shares.append(Share(oracle.proved[tuple(-literal for literal in literals)], weight, name))
        elif kind == GROUP:
            any_holds, count = oracle.encoder.variables[name], len(literals)
            clause, backward = proof.define(any_holds, Inequality(dict.fromkeys(literals, 1), 1))
            oracle.proved[-any_holds, *literals] = clause
            number = proof.sum([(oracle.at_most_one(literals), count - 1), (backward, 1)], f"{count} d")
            self._shares.append(Share(number, weight, 0))

    def harden(self, oracle: MeteredSolver[NativeSolver], literals: list[int], gap: int) -> list[int]:
        if self._hardened_at and gap > HARDEN_AT * self._hardened_at:
            return []
        self._hardened_at = gap
        self.oracle.add_units(literals, [total := self.proof.sum([*self._parts(), (self.proof.ceiling, 1)])])
        self.proof.delete([total])
        return literals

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
    log, due = CoreProof(oracle, Objective(oracle.weights(order), oracle.encoder)), 0.0
    with contextlib.suppress(Stuck):
        for _ in CoreSearch(oracle, log.objective, Style(spares_goal=False), log).run():
            if oracle.meter.effort > due or (target is not None and log.objective.bound >= target):
                due = 1.1 * oracle.meter.effort + 0.05
                log.prove_bound()
            yield
    log.prove_bound()
