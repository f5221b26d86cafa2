"""Presolve's dominance and folding as steps of a proof (Ihalainen, Oertel, Tan, Berg, Järvisalo, Myreen and Nordström).

The passes only suggest each exchange. It is proved here by propagation on the statement, or else left out. No clause
is removed and no variable eliminated, so each step only adds a clause, by VeriPB's `red`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..core.formula.store import Store
from ..presolve.simplifying import simplified
from ..subsolvers.protocol import Steps
from .proof import Proof, Stuck
from .statement import Inequality, any_of, at_least

LOGGED_PASSES = ("dominance", "folding", "probing")
MOST_LITERALS, MOST_IMPLIED, MOST_CASES = 3_000_000, 2000, 3  # of a statement; of one propagation; nested in a goal

Reasons = dict[int, int]  # true literals in their order, each with the number of the constraint that implies it


class Reductions:
    """`solution` is changed along with each exchange, and never gets dearer."""

    def __init__(self, proof: Proof, solution: list[int]) -> None:
        self.proof, self.solution, self.costs = proof, solution, dict(proof.statement.costs)
        self.added: list[tuple[list[int], int]] = []  # clauses, with their numbers
        self.shares: list[tuple[int, int]] = []  # multiples of constraints, which turn the objective into `costs`
        self.constant = 0  # what they have taken off it
        self.fixed: Reasons = {}
        self._clauses: dict[int, list[int]] = {}
        self._occurrences = defaultdict[int, list[int]](list)
        self._in_rows = {abs(literal) for row in proof.statement.rows for literal in row.terms}
        self._lines: list[str] = []  # of the step that is being tried
        self._count = 0  # the number of its last constraint

    def run(self, store: Store) -> Steps[None]:
        literals, widths = self.proof.statement.clauses
        is_fit = store.weighted and len(literals) <= MOST_LITERALS and widths.all()
        if not is_fit or not (found := simplified(store, int(store.variables), lambda: None, LOGGED_PASSES)):
            return
        listed = literals.tolist()
        for number, (first, end) in enumerate(pairwise([0, *widths.cumsum().tolist()]), 1):
            self._attach(listed[first:end], number)
        for number in (np.flatnonzero(widths == 1) + 1).tolist():
            self._fix(self._clauses[number][0], number)
        for conditions, changes in _exchanges(found.way.repairs.tolist()):
            self._exchange([-one for one in conditions] or changes, changes)
            yield
        for literal, number in self.fixed.items():
            self._move_cost(literal, 0, number)
            self.costs.pop(-literal, None)

    def _attach(self, clause: list[int], number: int) -> None:
        self._clauses[number] = clause
        for literal in clause:
            self._occurrences[literal].append(number)

    def _add(self, clause: list[int], number: int) -> None:
        self.added.append((clause, number))
        self._attach(clause, number)
        if len(clause) == 1:
            self._fix(clause[0], number)

    def _fix(self, literal: int, number: int) -> None:
        reasons, _ = self._propagate({literal: number}, len(self.solution))
        for one, reason in reasons.items():
            if one not in self.fixed:
                false = [self.fixed[-other] for other in self._clauses[reason] if other != one]
                self.fixed[one] = self.proof.clause([one], [*false, reason]) if false else reason

    def _propagate(self, given: Reasons, most: int = MOST_IMPLIED) -> tuple[Reasons, int]:
        """Also the number of a clause that is in conflict, or 0."""
        true, fixed, queue = dict(given), self.fixed, list(given)
        for literal in queue:
            if -literal in fixed:
                return true, fixed[-literal]
        for literal in queue:
            for number in self._occurrences[-literal] if len(queue) <= most else ():
                last = 0
                for one in self._clauses[number]:
                    if -one not in true and -one not in fixed:
                        if last or one in true or one in fixed:
                            break
                        last = one
                else:
                    if not last:
                        return true, number
                    true[last] = number
                    queue.append(last)
        return true, 0

    def _exchange(self, claim: list[int], changes: list[int]) -> None:
        proof, self._lines, self._count = self.proof, [], int(self.proof.tracer.count) + 1
        given = dict.fromkeys((-one for one in claim), self._count)
        before, conflict = self._propagate(given)
        if conflict:
            if claim[0] not in self.fixed:
                hints = self._hints(before, self._clauses.get(conflict, ()), given)
                self._add(claim, proof.clause(claim, [*hints, conflict]))
            return
        after, conflict = self._propagate(dict.fromkeys(changes, 0))
        witness = [one for one in after if one not in before and one not in self.fixed]
        if conflict or not self._in_rows.isdisjoint(map(abs, witness)):
            return
        try:
            self._prove_goals(given, witness)
        except Stuck:
            return
        changed = " ".join(f"x{abs(one)} -> {int(one > 0)}" for one in witness)
        text = f"red {any_of(claim)} : {changed} : subproof\n{''.join(self._lines)}qed ;\n"
        self._add(claim, proof.write(text, self._count + 1 - int(proof.tracer.count)))
        if all(self.solution[abs(one) - 1] != one for one in claim):
            for one in witness:
                self.solution[abs(one) - 1] = one
        if len(claim) > 1:
            self._fold(-claim[1], claim[0])

    def _prove_goals(self, given: Reasons, witness: list[int]) -> None:
        """That the changed solution breaks no clause, and costs no more."""
        true, costs = set(witness), self.proof.statement.costs
        for number in sorted({number for one in witness for number in self._occurrences[-one]}):
            if true.isdisjoint(clause := self._clauses[number]):
                false = [one for one in clause if -one not in true]
                self._prove_goal(str(number), given, [-one for one in false], None)
        priced = [(one, costs[one]) for literal in witness for one in (literal, -literal) if one in costs]
        goal = at_least(priced, sum(size for one, size in priced if one in true))
        if goal.degree > 0:
            self._prove_goal("#2", given, [], goal.negated())

    def _prove_goal(self, name: str, given: Reasons, denial: list[int], row: Inequality | None) -> None:
        """The goal's negation is either some literals or a row."""
        self._lines.append(f"proofgoal {name}\n")
        self._count += 1
        hints = [*set(given.values()), self._count]
        if any(-one in given for one in denial):
            self._rup([], hints)
        else:
            self._refute(given | dict.fromkeys(denial, self._count), [], hints, row)
        self._lines.append(f"qed : {self._count} ;\n")

    def _refute(self, given: Reasons, cases: list[int], assumed: list[int], row: Inequality | None) -> int:
        """Prove that the cases do not all hold. `assumed` has the negations of the claim and of the goal."""
        true, conflict = self._propagate(given | dict.fromkeys(cases, 0))
        if conflict:
            hints = self._hints(true, self._clauses.get(conflict, ()), {*given, *cases})
            return self._rup(cases, [*assumed[: 1 if row else 2], *hints, conflict])
        if not row:
            raise Stuck
        false = [one for one in row.terms if -one in true or -one in self.fixed]
        if sum(row.terms.values()) - sum(map(row.terms.__getitem__, false)) < row.degree:
            return self._rup(cases, [assumed[0], *self._hints(true, false, {*given, *cases}), assumed[1]])
        unknown = [one for one in row.terms if one not in true and one not in false]
        if len(cases) == MOST_CASES or not unknown:
            raise Stuck
        return self._rup(cases, [self._refute(given, [*cases, one], assumed, row) for one in (unknown[0], -unknown[0])])

    def _rup(self, cases: list[int], hints: list[int]) -> int:
        self._lines.append(f"rup {any_of(-one for one in cases)} : ~ {' '.join(map(str, hints))} ;\n")
        self._count += 1
        return self._count

    def _hints(self, true: Reasons, false: Sequence[int], given: Iterable[int]) -> list[int]:
        """The constraints that make some literals false, each after those that it needs."""
        needed, waiting, known = set[int](), [-one for one in false], set(given)
        while waiting:
            if (literal := waiting.pop()) not in needed and literal not in known:
                needed.add(literal)
                if literal in true:
                    waiting += [-one for one in self._clauses[true[literal]] if one != literal]
        units = [self.fixed[one] for one in needed if one in self.fixed and one not in true]
        return units + [reason for one, reason in true.items() if one in needed]

    def _fold(self, partner: int, equal: int) -> None:
        """The partner's cost goes to the literal that it now equals."""
        true, conflict = self._propagate(given := {-partner: 0, equal: 0})
        if conflict:
            hints = self._hints(true, self._clauses.get(conflict, ()), given)
            self._move_cost(partner, equal, self.proof.clause([partner, -equal], [*hints, conflict]))

    def _move_cost(self, old: int, new: int, number: int) -> None:
        """By a constraint that the new literal implies the old one. With 0 for the new one, the old one holds."""
        if size := self.costs.pop(old, 0):
            self.shares.append((number, size))
            holding, failing = self.costs.pop(new, 0) + size, self.costs.pop(-new, 0) if new else size
            self.constant += min(holding, failing)
            if holding != failing:
                self.costs[new if holding > failing else -new] = abs(holding - failing)


def _exchanges(repairs: list[int]) -> Iterator[tuple[list[int], list[int]]]:
    """As core/simplify/models.py has them: conditions, and what a model with those must get."""
    place = 0
    while place < len(repairs):
        middle, end = place + 2 + repairs[place], place + 2 + repairs[place + 1]
        yield repairs[place + 2 : middle], repairs[middle:end]
        place = end
