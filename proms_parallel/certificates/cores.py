"""The core search, with a proof that its objective is the first one rewritten (Berg, Bogaerts, Nordström, Oertel and
Vandesande).

Each step has a constraint that what it takes off the objective is at least what it puts on. Their sum is the bound.
"""

from __future__ import annotations

import contextlib
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ..core.formula.store import index_occurrences
from ..core.sat.counting import names_for
from ..core.structure.components import components
from ..model.arrays import for_core, view
from ..model.rows import sums
from ..presolve.structure.numbering import soft_clauses_by_locality
from ..solvers.native import NativeSolver
from ..subsolvers.protocol import Steps
from ..subsolvers.sat.objective import CORE, GROUP, STRATUM, Objective, Step
from ..subsolvers.sat.oll import CoreLog, CoreSearch, Style
from ..subsolvers.sat.oracle import MeteredSolver
from .oracle import LoggedOracle
from .proof import Proof, Stuck, cost_in
from .reductions import Reductions
from .statement import any_of

SMALL = 100  # variables, of a component that is not worth a search of its own
HARDEN_AT = 0.85  # of the gap at the last hardening, as each takes the whole sum


@dataclass
class Summand:
    number: int
    weight: int
    name: int  # of its counter, if it gets one
    counted: int = 1  # the outputs that its constraint knows of


class CoreProof(CoreLog):
    """For one component after another."""

    def __init__(self, oracle: LoggedOracle, settled: list[tuple[int, int]], constant: int) -> None:
        """`settled` has multiples of constraints, which take a constant off the objective."""
        self.oracle, self.objective, self.proof = oracle, Objective({}, oracle.encoder), oracle.proof
        self._summands, self._hardened_at, self._next_name = list[Summand](), 0, 1
        self._settled, self.objective.bound = list[tuple[int | str, int]](settled), constant
        self.may_harden = False

    def go_on_to(self, weights: dict[int, int]) -> None:
        self._settled, self._summands, bound = self._parts(), [], self.objective.bound
        self.objective = Objective(weights, self.oracle.encoder)
        self.objective.bound = bound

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
            self._summands.append(Summand(oracle.proved[tuple(-literal for literal in literals)], weight, name))
        elif kind == GROUP:
            any_holds, count = oracle.encoder.variables[name], len(literals)
            clause, backward = proof.define(any_holds, any_of(literals))
            oracle.proved[-any_holds, *literals] = clause
            number = proof.sum([(oracle.at_most_one(literals), count - 1), (backward, 1)], f"{count} d")
            self._summands.append(Summand(number, weight, 0))

    def harden(self, oracle: MeteredSolver[NativeSolver], literals: list[int], gap: int) -> list[int]:
        if not self.may_harden or (self._hardened_at and gap > HARDEN_AT * self._hardened_at):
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
        for one in self._summands:
            counter = self.objective.counters.get(one.name)
            for output in counter.outputs[one.counted :] if counter else ():
                parts = [(one.number, one.counted), (self.oracle.counters.outputs[output].forward, 1)]
                one.counted += 1
                one.number = self.proof.sum(parts, f"{one.counted} d")
        return self._settled + [(one.number, one.weight) for one in self._summands]


def from_cores(proof: Proof, target: int | None, reductions: Reductions | None = None) -> Steps[None]:
    oracle = LoggedOracle(proof, counts_outputs=True)
    yield from oracle.load()
    costs, fixed = (reductions.costs, reductions.fixed) if reductions else (proof.statement.costs, {})
    if reductions:
        oracle.add_lemmas([*reductions.added, *(([literal], number) for literal, number in fixed.items())])
    log, due = CoreProof(oracle, *(reductions.shares, reductions.constant) if reductions else ([], 0)), 0.0
    parts = _by_component(oracle, costs, list(fixed)) if proof.solution else [costs]
    for part in parts:
        log.go_on_to({-literal: size for literal, size in part.items()})
        # Only the last has the whole gap to itself.
        log.may_harden, oracle.goal.cost = part is parts[-1], proof.below
        if proof.solution and not log.may_harden:
            oracle.goal.cost = log.objective.bound + cost_in(part, proof.solution)
        oracle.goal.bound, oracle.has_solution = log.objective.bound, False
        with contextlib.suppress(Stuck):
            for _ in CoreSearch(oracle, log.objective, Style(spares_goal=False), log).run():
                if oracle.meter.effort > due or (target is not None and log.objective.bound >= target):
                    due = 1.1 * oracle.meter.effort + 0.05
                    log.prove_bound()
                yield
    log.prove_bound()


def _by_component(oracle: LoggedOracle, costs: dict[int, int], fixed: list[int]) -> list[dict[int, int]]:
    """The costs in the order of their locality. The smallest components come first, and together."""
    statement, store = oracle.proof.statement, oracle.store
    (literals, widths), is_open = statement.clauses, np.ones(statement.variables + 1, np.uint8)
    is_open[np.abs(np.array(fixed, np.intp))] = 0
    is_live = sums(np.isin(literals, fixed), np.append(0, widths.cumsum())) == 0
    in_rows = [list(row.terms) for row in statement.rows]
    literals = np.concatenate([literals[np.repeat(is_live, widths)], *in_rows], dtype=np.int32, casting="unsafe")
    starts = np.cumsum([0, *widths[is_live].tolist(), *map(len, in_rows)], dtype=np.int32)
    roots = view(components(vec[i32](literals), vec[i32](starts), for_core(is_open)), np.int32)
    sizes, roots = np.bincount(roots).tolist(), roots.tolist()
    index_occurrences(store, lambda: None)
    order = soft_clauses_by_locality(store).tolist() if statement.costs else []
    parts, given = defaultdict[int, dict[int, int]](dict), list(statement.costs)
    for literal in dict.fromkeys([*(one for place in order for one in (given[place], -given[place])), *costs]):
        if literal in costs:
            root = roots[abs(literal)]
            parts[root if sizes[root] > SMALL else 0][literal] = costs[literal]
    return [parts[root] for root in sorted(parts, key=sizes.__getitem__)]
