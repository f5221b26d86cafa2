"""Inequalities over literals in whole numbers of any size, and the rules of cutting planes."""

from typing import final

from librt.vecs import vec
from mypy_extensions import i32


@final
class Inequality:
    """Literal 2v is variable v, and 2v + 1 its negation. Coefficients are positive, and no variable comes twice."""

    def __init__(self, literals: vec[i32], coefficients: list[int], degree: int) -> None:
        self.literals, self.coefficients, self.degree = literals, coefficients, degree

    def is_contradiction(self) -> bool:
        return sum(self.coefficients) < self.degree

    def negated(self) -> "Inequality":
        degree = max(sum(self.coefficients) - self.degree + 1, 0)
        return Inequality(vec[i32]([literal ^ 1 for literal in self.literals]), self.coefficients, degree)


@final
class Combination:
    """An inequality that is being worked on. A negative coefficient stands for the negated variable."""

    def __init__(self, start: Inequality | None = None) -> None:
        self.terms: dict[int, int] = {}
        self.degree = 0
        if start is not None:
            self.degree = start.degree
            for index in range(len(start.literals)):
                literal = int(start.literals[index])
                self.terms[literal >> 1] = -start.coefficients[index] if literal & 1 else start.coefficients[index]

    def add_term(self, variable: int, amount: int) -> None:
        """The degree may become negative."""
        old = self.terms.get(variable, 0)
        if (old < 0 < amount) or (amount < 0 < old):
            self.degree -= min(abs(old), abs(amount))
        if old + amount:
            self.terms[variable] = old + amount
        elif old:
            del self.terms[variable]

    def add(self, other: "Combination") -> None:
        for variable, amount in other.terms.items():
            self.add_term(variable, amount)
        self.degree = max(self.degree + other.degree, 0)

    def multiply(self, factor: int) -> None:
        self.terms = {variable: amount * factor for variable, amount in self.terms.items() if factor}
        self.degree *= factor

    def divide(self, divisor: int) -> None:
        self.terms = {
            one: amount // divisor if amount < 0 else -(-amount // divisor) for one, amount in self.terms.items()
        }
        self.degree = -(-self.degree // divisor)

    def saturate(self) -> None:
        degree = self.degree
        self.terms = {variable: max(min(amount, degree), -degree) for variable, amount in self.terms.items() if degree}

    def give(self, literal: int) -> None:
        """Make a literal true."""
        amount = self.terms.pop(literal >> 1, 0)
        self.degree = max(self.degree - max(-amount if literal & 1 else amount, 0), 0)

    def implies(self, other: "Combination") -> bool:
        """By adding multiples of `literal >= 0` alone."""
        degree = self.degree
        for variable, amount in self.terms.items():
            theirs = other.terms.get(variable, 0)
            degree -= max(abs(amount) - max(theirs if amount > 0 else -theirs, 0), 0)
        return max(degree, 0) >= other.degree

    def finished(self) -> Inequality:
        literals = vec[i32]([i32(2 * variable + int(amount < 0)) for variable, amount in self.terms.items()])
        return Inequality(literals, [abs(amount) for amount in self.terms.values()], max(self.degree, 0))
