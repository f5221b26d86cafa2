"""One prover's proof, streamed to its file in VeriPB 3's kernel format. A step returns its constraint's number."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import BinaryIO, NamedTuple

from ..core.sat.tracing import Tracer
from .statement import Inequality, Statement, any_of, literal_text

NEGATION = "~"  # among hints, that of the claim
FEW = 8  # literals, whose units come straight from their conjunction

Hints = Iterable[int | str]


class Stuck(Exception):
    """A prover can go no further."""


class Milestone(NamedTuple):
    """A place at which a proof may end."""

    bound: int | None  # on the statement's costs; None if there is no solution
    number: int
    offset: int  # in the file


def weighted_sum(parts: Sequence[tuple[int | str, int]]) -> str:
    """Of constraints and literals. It is a balanced tree, since a checker copies each partial sum."""
    if len(parts) == 1:
        return f"{parts[0][0]} {parts[0][1]} *" if parts[0][1] != 1 else str(parts[0][0])
    return f"{weighted_sum(parts[: len(parts) // 2])} {weighted_sum(parts[len(parts) // 2 :])} +"


def cost_in(costs: Mapping[int, int], solution: list[int]) -> int:
    return sum(size for one, size in costs.items() if solution[abs(one) - 1] == one)


class Proof:
    """After its solution, if it has one, it speaks only of what is cheaper than `below`."""

    def __init__(self, file: BinaryIO, statement: Statement) -> None:
        self.file, self.statement, self.tracer = file, statement, Tracer(statement.count)
        self.write(f"pseudo-Boolean proof version 3.0\nf {statement.count} ;\n", 0)
        self.upper: int | None = None
        self.below, self.ceiling = statement.top, statement.count  # and that constraint's number
        self.solution: list[int] | None = None

    def begin(self, solution: list[int] | None) -> None:
        """Steps that exchange solutions come before this, as the ceiling would be a goal of each."""
        if solution is not None:
            self.solution, self.upper = solution, cost_in(self.statement.costs, solution)
            self.below = self.upper
            self.ceiling = self.write(f"soli {' '.join(map(literal_text, solution))} ;\n")
        self.truism = self.rup(Inequality({}, 0), [])
        self.reached = Milestone(0, self.truism, self.file.tell())

    @property
    def is_complete(self) -> bool:
        return self.reached.bound is None or self.reached.bound == self.upper

    def write(self, text: str = "", constraints: int = 1) -> int:
        """After whatever the solver has written."""
        if self.tracer.end:
            self.file.write(self.tracer.take())
        self.file.write(text.encode())
        self.tracer.count += constraints
        return int(self.tracer.count)

    def rup(self, claim: Inequality, hints: Hints) -> int:
        """For CakePB the conflict must come at the last hint."""
        return self.write(f"rup {claim} : ~ {' '.join(map(str, hints))} ;\n")

    def clause(self, literals: Iterable[int], hints: Hints) -> int:
        return self.rup(any_of(literals), hints)

    def pol(self, formula: str) -> int:
        return self.write(f"pol {formula} ;\n")

    def sum(self, parts: Sequence[tuple[int | str, int]], then: str = "") -> int:
        return self.pol(f"{weighted_sum(parts or [(self.truism, 1)])} {then}")

    def by_contradiction(self, claim: Inequality, refute: Callable[[int], int]) -> int:
        """`refute` is given the claim's negation."""
        contradiction = refute(self.write(f"pbc {claim} : subproof\n"))
        return self.write(f"qed : {contradiction} ;\n")

    def define(self, variable: int, meaning: Inequality) -> tuple[int, int]:
        """A new variable. Return that it implies its meaning, and that its negation implies the opposite."""
        return self.imply(variable, meaning), self.imply(-variable, meaning.negated())

    def imply(self, literal: int, meaning: Inequality) -> int:
        witness = f"x{abs(literal)} -> {int(literal < 0)}"
        return self.write(f"red {meaning.degree} {literal_text(-literal)} {meaning} : {witness} : subproof\nqed ;\n", 2)

    def units(self, literals: Sequence[int], hints: Sequence[int]) -> list[int]:
        """For literals that the hints propagate. By halves, so that no long constraint is read for each of them."""
        if len(literals) == 1:
            return [self.clause(literals, hints)]
        whole = self.rup(Inequality(dict.fromkeys(literals, 1), len(literals)), [*hints, NEGATION])
        size = -(-len(literals) // FEW)
        parts = [literals[first : first + size] for first in range(0, len(literals), size)]
        numbers = [number for part in parts for number in self.units(part, [whole])]
        self.delete([whole])
        return numbers

    def delete(self, numbers: Sequence[int]) -> None:
        if numbers:
            self.write(f"deld {' '.join(map(str, numbers))} ;\n", 0)

    def reach(self, bound: int, refute: Callable[[int], int]) -> None:
        """Prove a bound. `refute` is given a constraint that the costs are below it."""
        if self.below is not None and bound >= self.below:
            self.reach_end(refute(self.ceiling))
        elif not self.is_complete and bound > (self.reached.bound or 0):
            number = self.by_contradiction(Inequality(self.statement.costs, bound), refute)
            self.reached = Milestone(bound, number, self.file.tell())

    def reach_end(self, contradiction: int) -> None:
        self.write("", 0)
        self.reached = Milestone(self.upper, contradiction, self.file.tell())

    def conclude(self) -> None:
        """At its last milestone. What came after that is cut off, as it may be half a step."""
        bound, number, offset = self.reached
        upper = "INF" if self.upper is None else self.upper + self.statement.constant
        # A statement always has an objective, and beside one VeriPB 3 refuses the conclusion UNSAT.
        claim = f"BOUNDS {'INF' if bound is None else bound + self.statement.constant} : {number} {upper}"
        self.file.seek(offset)
        self.file.truncate()
        self.file.write(f"output NONE ;\nconclusion {claim} ;\nend pseudo-Boolean proof ;\n".encode())
