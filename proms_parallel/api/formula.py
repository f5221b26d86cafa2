"""The library's Formula, which can be read, edited and written."""

from __future__ import annotations

import operator
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self, SupportsFloat, TypeAlias

from numpy.typing import ArrayLike, NDArray

from ..backends.machine import free_process_memory
from ..errors import InputError, OptionError, PromsWarning
from ..formats.archives import packed
from ..formats.files import OutputFile
from ..formats.opb_writer import opb_text
from ..formats.reading import form_by_name, read_formula
from ..formats.wcnf import wcnf_text
from ..model import formula as model
from ..model import quadratic
from ..model.editing import Addition, Number, cardinality, checked_bounds, checked_literals, checked_terms, edited
from ..model.integers import Integer
from ..model.priorities import prioritized
from ..model.rows import OUTSIDE, PER_UNIT, Row, rewritten, scaled_row, with_bounds
from ..model.weights import TOTAL_LIMIT, Cost, as_cost, checked_weight
from ..options import Format, checked_value
from ..presolve.export import expressible

Coefficients: TypeAlias = (
    Mapping[int, SupportsFloat] | Mapping[Integer, SupportsFloat] | Mapping[int | Integer, SupportsFloat]
)


class Formula:
    """Hard clauses, which must hold, and weighted soft clauses, which should.

    A clause is a list of non-zero integers: 3 is variable 3, and -3 its negation. Many clauses can
    be one two-dimensional numpy array, with a row for each and 0 to pad the short ones.
    Weights default to 1, and may be negative or decimal. `variables` adds unused ones to the model.

    >>> formula = Formula(hard=[[1, 2]], soft=[[-1], [-2]], weights=[3, 5])
    >>> formula.variables, len(formula)
    (2, 3)

    Clauses are numbered from 0: the hard ones and then the soft ones, or as in their file, and then those added.

    >>> formula.clause(2), formula.weight(2), formula.weight(0)
    ([-2], 5, None)
    >>> formula.add_soft([formula.new_variable()], weight=0.1, name="finish early")
    3
    >>> formula.clause(3), formula.weight(3), formula.name(3)
    ([3], Decimal('0.1'), 'finish early')
    """

    __slots__ = (
        "_added",
        "_changed",
        "_constants",
        "_fixed",
        "_integers",
        "_latest",
        "_names",
        "_priorities",
        "_ranked",
        "_rewritten",
        "_variables",
    )

    def __init__(
        self,
        *,
        hard: model.ClauseList = (),
        soft: model.ClauseList = (),
        weights: Iterable[SupportsFloat] | NDArray[Any] | None = None,
        variables: int = 0,
    ) -> None:
        self._hold(model.from_clauses(hard, soft, weights, variables))

    def _hold(self, fixed: model.FrozenFormula) -> Self:
        """Edits wait beside the arrays until the next run, so that each takes constant time."""
        self._fixed, self._variables = fixed, fixed.variables
        self._names, self._integers = dict(fixed.variable_names), list(fixed.integers)
        self._priorities: dict[int, int] = {}  # by clause, unless 0
        self._ranked = fixed, fixed  # the latest, without its priorities and with them
        self._added: list[Addition] = []
        self._changed: dict[int, Number | None] = {}
        self._constants: dict[int, Number] = {}  # of the rows that were added, which their bounds leave out
        self._rewritten: dict[int, Row] = {}
        # As the last run had it, in one piece for the sake of threads.
        self._latest = fixed, dict(self._changed), dict(self._rewritten)
        return self

    def _settled(self) -> model.FrozenFormula:
        latest = self._unranked()
        if self._priorities and self._ranked[0] is not latest:
            self._ranked = latest, prioritized(latest, self._priorities)
        return self._ranked[1] if self._priorities else latest

    def _unranked(self) -> model.FrozenFormula:
        latest, applied, moved = self._latest
        added = self._added[len(latest) - len(self._fixed) :]
        changed = dict(self._changed.items() - applied.items())
        if added or changed or self._variables != latest.variables or len(self._integers) != len(latest.integers):
            if len(self._names) != len(latest.variable_names):
                latest = replace(latest, variable_names=dict(self._names))
            if len(self._integers) != len(latest.integers):
                latest = replace(latest, integers=tuple(self._integers))
            latest = edited(latest, self._variables, added, changed)
        if latest.rows and (rows := {at: row for at, row in self._rewritten.items() if moved.get(at) is not row}):
            latest = replace(latest, rows=rewritten(latest.rows, rows), needless=())
        if latest is not self._latest[0]:
            self._latest = latest, dict(self._changed), dict(self._rewritten)
        return latest

    @classmethod
    def read(cls, path: str | os.PathLike[str], format: Format = "auto") -> Self:
        """From any file that the command takes."""
        name, form = checked_value("init", path, "path"), checked_value("format", format)
        return cls._made(lambda warn: read_formula(name, form, warn, free_process_memory).formula)

    @classmethod
    def _made(cls, make: Callable[[Callable[[str], None]], model.FrozenFormula]) -> Self:
        doubts: list[str] = []
        fixed = make(doubts.append)
        for doubt in doubts:
            warnings.warn(doubt, PromsWarning, stacklevel=3)
        return cls()._hold(fixed)

    @classmethod
    def from_qubo(cls, terms: ArrayLike | Mapping[tuple[int, int], SupportsFloat]) -> Self:
        """The cost is the sum of terms[i, j] * x[i] * x[j] over all entries. Bit i is variable i + 1, and values[i]."""
        return cls._made(partial(quadratic.from_qubo, terms))

    @classmethod
    def from_graph(cls, edges: Iterable[Any]) -> Self:
        """Max-Cut: the cost is minus the weight of the edges (u, v, weight) that are cut. Vertex v is values[v].

        It also takes {(u, v): weight}, and a networkx graph, whose nodes count in their order unless all are numbers.
        """
        return cls._made(partial(quadratic.from_graph, edges))

    def write(self, path: str | os.PathLike[str], *, plain: bool = False) -> None:
        """As WCNF, or as CNF, OPB or WBO if the name says so; compressed if it ends in .gz, .bz2, .xz or .zst.

        With `plain`, rows are encoded as clauses, which every Max-SAT solver reads.
        """
        name = checked_value("output", path, "path")
        form = form_by_name(name)
        if form in ("mps", "lp"):
            raise OptionError(f"cannot write {name}: MPS and LP are only read; name the file .opb")
        formula = expressible(self._settled(), form, plain)
        text = opb_text(formula, form == "wbo") if form in ("opb", "wbo") else wcnf_text(formula, form)
        try:
            OutputFile(name).write(packed(text, name))
        except OSError as error:
            raise OptionError(f"cannot write {name}: {error.strerror}") from None

    @property
    def variables(self) -> int:
        """The length of a model."""
        return self._variables

    def __len__(self) -> int:
        return len(self._fixed) + len(self._added)

    def _find(self, index: int) -> tuple[int, Addition | None]:
        index = range(len(self))[operator.index(index)]
        return index, self._added[index - len(self._fixed)] if index >= len(self._fixed) else None

    def clause(self, index: int) -> list[int]:
        """A clause's literals. Those of `only_if` come last: negated in a clause, with the coefficient 0 in a row."""
        index, added = self._find(index)
        return list(added.literals) if added else self._fixed.clause(index)

    def weight(self, index: int) -> Cost | None:
        """A clause's weight, or None if it is hard."""
        index, added = self._find(index)
        if not added and index not in self._changed:
            return self._fixed.weight(index)
        weight = self._changed.get(index, added.weight if added else None)
        return None if weight is None else as_cost(*weight)

    def name(self, index: int) -> str | None:
        index, added = self._find(index)
        return added.name if added else self._fixed.names.get(index)

    def _row(self, index: int) -> Row | None:
        index, added = self._find(index)
        return self._rewritten.get(index) or (added.row if added else self._fixed.row(index))

    def bounds(self, index: int) -> tuple[Cost, Cost] | None:
        """The least and the most that a row's true literals may add up to; None for a plain clause."""
        row = self._row(index)
        return (as_cost(row.lower, row.places), as_cost(row.upper, row.places)) if row else None

    def coefficients(self, index: int) -> list[Cost] | None:
        """One for each literal of a row; None for a plain clause."""
        row = self._row(index)
        return [as_cost(size, row.places) for size in row.coefficients] if row else None

    @property
    def variable_names(self) -> list[str]:
        """In the order of Result.values. A variable without a name is x1, x2 and so on."""
        return [self._names.get(variable) or self._fixed.label(variable) for variable in range(1, self._variables + 1)]

    def new_variable(self, name: str | None = None) -> int:
        if self._variables == model.MAX_VARIABLES:
            raise InputError(f"the formula is at the limit of {model.MAX_VARIABLES:,} variables")
        if name is not None:
            self._names[self._variables + 1] = _checked_name(name)
        self._variables += 1
        return self._variables

    def new_integer(self, lower: int, upper: int, name: str | None = None) -> Integer:
        """A key for add_linear and minimize. It takes a variable for each bit of its range, and may add one row."""
        try:
            lower, upper = operator.index(lower), operator.index(upper)
        except TypeError:
            raise InputError(f"{name or 'an integer'} needs two whole bounds, not {lower!r} and {upper!r}") from None
        if not -TOTAL_LIMIT < lower <= upper < TOTAL_LIMIT:
            raise InputError(f"the bounds of {name or 'an integer'} must rise, and stay within 10^300")
        integer = Integer(lower, upper, self._variables + 1, None if name is None else _checked_name(name))
        bit_names = integer._bit_names()
        bits = [self.new_variable(bit_names.get(bit)) for bit in integer.bits]
        if row := integer._limit():
            self._add(Addition(bits, None, row, name and f"the bounds of {name}"))
        self._integers.append(integer)
        return integer

    def add_hard(self, literals: Iterable[int], name: str | None = None, *, only_if: Iterable[int] = ()) -> int:
        """This and the other `add` methods return the new clause's number. It counts only where all `only_if` hold."""
        return self._add(Addition(_conditional(literals, only_if), None, None, name))

    def add_soft(
        self,
        literals: Iterable[int],
        weight: SupportsFloat = 1,
        name: str | None = None,
        *,
        priority: int = 0,
        only_if: Iterable[int] = (),
    ) -> int:
        """A higher priority outweighs all lower ones together."""
        return self._add(Addition(_conditional(literals, only_if), checked_weight(weight), None, name), priority)

    def add_at_most(
        self,
        literals: Iterable[int],
        bound: int,
        name: str | None = None,
        *,
        weight: SupportsFloat | None = None,
        priority: int = 0,
        only_if: Iterable[int] = (),
    ) -> int:
        """At most so many of the literals are true. With a weight it is soft, and costs that if it is broken."""
        return self._add_row(*cardinality(literals, "<=", bound), weight, name, priority, only_if)

    def add_at_least(
        self,
        literals: Iterable[int],
        bound: int,
        name: str | None = None,
        *,
        weight: SupportsFloat | None = None,
        priority: int = 0,
        only_if: Iterable[int] = (),
    ) -> int:
        return self._add_row(*cardinality(literals, ">=", bound), weight, name, priority, only_if)

    def add_exactly(
        self,
        literals: Iterable[int],
        bound: int,
        name: str | None = None,
        *,
        weight: SupportsFloat | None = None,
        priority: int = 0,
        only_if: Iterable[int] = (),
    ) -> int:
        return self._add_row(*cardinality(literals, "=", bound), weight, name, priority, only_if)

    def add_linear(
        self,
        terms: Coefficients,
        *,
        at_least: SupportsFloat | None = None,
        at_most: SupportsFloat | None = None,
        weight: SupportsFloat | None = None,
        per_unit: bool = False,
        name: str | None = None,
        priority: int = 0,
        only_if: Iterable[int] = (),
    ) -> int:
        """The coefficients of the true literals add up to a sum within the bounds.

        With a weight it is soft, and costs that if it is broken; with `per_unit`, for each unit by which it is.
        """
        if per_unit and weight is None:
            raise InputError("per_unit needs a weight, which is the cost of each unit")
        literals, coefficients, constant = checked_terms(terms, "coefficient")
        row = scaled_row(coefficients, *checked_bounds(at_least, at_most, constant))
        row = row._replace(kind=PER_UNIT) if per_unit else row
        return self._add_row(literals, row, weight, name, priority, only_if, constant)

    def minimize(self, terms: Coefficients, *, priority: int = 0) -> None:
        """Add the coefficients of the true literals to the cost, each as a soft clause of the opposite literal."""
        literals, weights, constant = checked_terms(terms, "weight")
        for literal, weight in zip(literals, weights, strict=True):
            self._add(Addition([-literal], weight), priority)
        if constant[0] or (terms and not literals):
            self._add(Addition([], constant), priority)

    def set_weight(self, index: int, weight: SupportsFloat | None) -> None:
        """None makes a clause or a row hard, and 0 takes it out while all numbers stay."""
        check = _row_weight if self._row(index) else checked_weight
        self._changed[self._find(index)[0]] = None if weight is None else check(weight)

    def set_bounds(
        self, index: int, at_least: SupportsFloat | None = None, at_most: SupportsFloat | None = None
    ) -> None:
        """Both bounds of a row, as add_linear takes them: None is no bound."""
        index, added = self._find(index)
        if not (row := self._row(index)) or row.kind == OUTSIDE:
            raise InputError(f"clause {index} is not a row with bounds; add_linear makes one")
        if index not in self._constants and (added or self._fixed.integers):
            raise InputError(f"the ranges of integers may rest on row {index}; to change bounds, add it by add_linear")
        self._rewritten[index] = with_bounds(
            row, *checked_bounds(at_least, at_most, self._constants.get(index, (0, 0)))
        )

    def _add_row(
        self,
        literals: list[int],
        row: Row,
        weight: SupportsFloat | None,
        name: str | None,
        priority: int,
        only_if: Iterable[int],
        constant: Number = (0, 0),
    ) -> int:
        if priority and weight is None:
            raise InputError("a priority needs a weight; without one a row is hard")
        if conditions := checked_literals(only_if, "only_if"):
            row = row._replace(coefficients=[*row.coefficients, *[0] * len(conditions)], conditions=len(conditions))
        checked = None if weight is None else _row_weight(weight)
        self._constants[index := self._add(Addition(literals + conditions, checked, row, name), priority)] = constant
        return index

    def _add(self, addition: Addition, priority: int = 0) -> int:
        if isinstance(priority, bool) or not hasattr(priority, "__index__"):
            raise InputError(f"a priority must be a whole number, not {priority!r}")
        if addition.name is not None and not isinstance(addition.name, str):
            raise InputError(f"a clause's name must be a string, not {addition.name!r}")
        if priority:
            self._priorities[len(self)] = int(priority)
        self._added.append(addition)
        self._variables = max(self._variables, max(map(abs, addition.literals), default=0))
        return len(self) - 1

    def __copy__(self) -> Self:
        other = type(self)()._hold(latest := self._unranked())
        other._priorities, other._constants = dict(self._priorities), dict(self._constants)
        other._ranked = latest, self._settled()
        return other

    def __repr__(self) -> str:
        return f"<Formula: {self._variables} variables, {len(self)} clauses>"


def _conditional(literals: Iterable[int], only_if: Iterable[int]) -> list[int]:
    clause = checked_literals(literals, "a clause")
    if isinstance(only_if, tuple) and not only_if:  # checking the default would take as long as checking the clause
        return clause
    return clause + [-one for one in checked_literals(only_if, "only_if")]


def _checked_name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a variable's name must be a string with something in it, not {name!r}")
    return name


def _row_weight(weight: SupportsFloat) -> tuple[int, int]:
    digits, places = checked_weight(weight)
    if digits < 0:
        raise InputError(f"the weight of a row must be 0 or more, not {weight}")
    return digits, places
