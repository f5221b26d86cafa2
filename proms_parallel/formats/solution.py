"""Solutions as the MaxSAT Evaluation writes them: `o`, `s` and `v` lines."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.arrays import fitted
from ..model.formula import FrozenFormula
from ..model.result import Status
from ..model.weights import Cost, cost_text
from .named_models import as_listed, by_names
from .text import TextFile, quoted
from .tokens import exact_number, whole_number, why_not_a_number

MARK = "c proms-parallel solution, format "
STATUS_LINES: dict[Status, str] = {
    "optimum": "s OPTIMUM FOUND",
    "satisfiable": "s SATISFIABLE",
    "unsatisfiable": "s UNSATISFIABLE",
    "unknown": "s UNKNOWN",
}
PIECE = 1 << 18  # values
LOG_BYTES = 1 << 28  # allowed besides the models, for a solver's comments
_VALUES = rb"(?i)(?:[-+~\d\s\[\](),]++|x(?=\d)|true|false)++"

Lines: TypeAlias = list[tuple[int, bytes]]  # with their numbers


def bits(values: NDArray[np.bool_]) -> bytes:
    return (values.view(np.uint8) + ord("0")).tobytes()


def model_style(asked: str | None, formula: FrozenFormula | None) -> str:
    return asked or ("names" if formula is not None and formula.labels is not None else "bits")


def model_line(values: NDArray[np.bool_], style: str, formula: FrozenFormula | None = None) -> Iterator[bytes]:
    """The `v` line, in pieces."""
    if style == "bits":
        yield b"v " + bits(values[:PIECE]) + b"\n" * (len(values) <= PIECE)
        for first in range(PIECE, len(values), PIECE):
            yield bits(values[first : first + PIECE]) + b"\n" * (len(values) <= first + PIECE)
    elif style == "literals":
        yield b"v"
        for first in range(0, len(values), 1 << 16):
            block = values[first : first + (1 << 16)]
            literals = np.arange(first + 1, first + len(block) + 1) * np.where(block, 1, -1)
            yield (" %d" * len(block) % tuple(literals.tolist())).encode()
        yield b"\n"
    elif style == "names" and formula:
        yield b"v"
        named = [integer for integer in formula.integers if integer.name]
        yield "".join(f" {integer.name}={cost_text(integer._value(values))}" for integer in named).encode()
        hidden = {bit for integer in named for bit in integer.bits}
        for first in range(0, len(values), 1 << 16):
            numbered = enumerate(values[first : first + (1 << 16)].tolist(), first + 1)
            yield "".join(
                f" {'' if value else '-'}{formula.label(one)}" for one, value in numbered if one not in hidden
            ).encode()
        yield b"\n"


def solution_text(
    status: Status, cost: Cost | None, values: NDArray[np.bool_] | None, formula: FrozenFormula | None = None
) -> bytes:
    """What `-o` holds: format 1 with bits, 2 with the names of a file that has them, or 3 with its integers too."""
    style = model_style(None, formula)
    head = f"{MARK}{2 + bool(formula.integers) if formula and style == 'names' else 1}\n"
    if values is None or cost is None:
        return f"{head}{STATUS_LINES[status]}\n".encode()
    return f"{head}o {cost_text(cost)}\n{STATUS_LINES[status]}\n".encode() + b"".join(
        model_line(values, style, formula)
    )


class SolutionFile(NamedTuple):
    values: NDArray[np.bool_]
    claimed_cost: Cost | None
    own_length: int | None = None  # of a model that was made to fit
    claims_optimum: bool = False
    given: NDArray[np.bool_] | None = None  # of a partial model, which variables it has


def solution_bytes(path: str, formula: FrozenFormula) -> bytes:
    file, text = TextFile(path), bytearray()
    for piece in file.pieces():
        text += piece
        if len(text) > LOG_BYTES + 24 * formula.variables or b"\0" in piece:
            raise InputError(f"{file.name}: this is not a solution: it is binary, or far too long")
    return bytes(text)


def read_solution(
    path: str,
    formula: FrozenFormula,
    warn: Callable[[str], None],
    fit: bool = False,
    partial: bool = False,
    text: bytes = b"",
) -> SolutionFile:
    """Read the last model in any solver's output, or the one in our JSON report. `text` is the file's, if it was read.

    With `fit`, a file of our own may be of another length, since those are never cut short. With `partial`, any may.
    """
    file, text = TextFile(path), text or solution_bytes(path, formula)
    whole = text.replace(b"\x1a", b" ")
    is_report = whole.lstrip().startswith(b"{")
    is_ours = is_report or (whole.startswith(MARK.encode()) and text.endswith(b"\n\n"))  # the reader adds one
    cost, lines = _from_report(whole, file.name, formula) if is_report else _last_model(whole, file.name, formula)
    if not lines:
        raise NoModel(f"{file.name}: there is no 'v' line and no list of literals, so no model")
    where = f"{file.name}: line {lines[0][0]}"
    named = (
        by_names(lines, formula, file.name, fit and is_ours)
        if formula.labels or (formula.labels is not None and formula.integers)
        else None
    )
    lines = [(number, _plain(line)) for number, line in lines]
    words = [word for _, line in lines for word in line.split()]
    digits = b"".join(words)
    if named:
        values, given, length = named
        if fit and is_ours and not (length == formula.variables and given.all()):
            return SolutionFile(values, cost, length, given=given)
    # `v 1 0` alone is in doubt: two bits, or variable 1 and a closing 0.
    elif not digits.strip(b"01") and not (words == [b"1", b"0"] and formula.variables == 1):
        values = np.frombuffer(digits, np.uint8) == ord("1")
        given = np.ones(len(values), np.bool_)
    else:
        values, given = _from_literals(lines, len(words) if fit and is_ours else formula.variables, file.name)
    if fit and is_ours and len(values) != formula.variables:
        return SolutionFile(
            fitted(values, formula.variables), cost, len(values), given=fitted(given, formula.variables)
        )
    if len(values) > formula.variables:
        raise InputError(f"{where}: the model has {len(values)} values, for {formula.variables} variables")
    values, given = fitted(values, formula.variables), fitted(given, formula.variables)
    if not given.all():
        used = np.abs(formula.literals)
        if len(lacking := used[~given[used - 1]]):
            if partial:
                return SolutionFile(values, None, given=given)
            shown = lacking.min() if formula.labels is None else quoted(formula.label(lacking.min()).encode())
            raise InputError(f"{where}: the model has no value for variable {shown}; is it cut short?")
        warn(f"{where}: the model leaves out {int((~given).sum())} unused variable(s); they are taken as false")
    return SolutionFile(values, cost, None, bool(re.search(rb'(?im)^\s*s\s+optimum|"status":\s*"optimum"', whole)))


class NoModel(InputError):
    pass


def _last_model(text: bytes, name: str, formula: FrozenFormula) -> tuple[Cost | None, Lines]:
    """The last `v` lines or, if there are none, the last lines that hold nothing but values."""
    if formula.labels is not None and (listed := as_listed(text, formula, name)):
        return None, [(1, listed)]
    cost: Cost | None = None
    marked: Lines = []
    bare: Lines = []
    closed = True
    for number, line in enumerate(text.splitlines(), 1):
        line = line.strip() if formula.labels else re.sub(rb"\s[cC#](\s.*)?$", b"", line.strip())  # c may be a name
        kind, *rest = line.split(None, 1) or [b"c"]
        kind, content = kind.lower(), b"".join(rest)
        if kind == b"v":
            marked, closed = [] if closed else marked, False
            marked.append((number, content))
        elif kind == b"o":
            claimed, closed = exact_number(next(iter(content.split()), b"")), True
            if claimed is None:
                raise InputError(f"{name}: line {number}: {quoted(content)} is not a cost")
            cost = int(claimed) if claimed == int(claimed) and claimed.adjusted() < 400 else claimed
        elif kind in (b"s", b"sat", b"satisfiable", b"unsat", b"unsatisfiable"):
            closed, bare = True, [(number, content)] if kind == b"sat" and content else []
        elif line and re.fullmatch(_VALUES, line):
            (bare if closed else marked).append((number, line))  # a `v` line may be wrapped
    is_formula = not marked and bool(re.search(rb"(?im)^\s*(p\s+\S+\s+\d|h\s+-?\d)", text))
    return cost, marked or ([] if is_formula else bare)


def _plain(values: bytes) -> bytes:
    """`x1 -x2`, `[1, -2]` and `[True, False]` as numbers alone."""
    if not values.translate(None, b"0123456789 -"):
        return values
    values = re.sub(rb"(?i)\bx(?=\d)", b"", values.replace(b"~", b"-")).translate(bytes.maketrans(b"[](),", b"     "))
    return re.sub(rb"(?i)\bfalse\b", b"0", re.sub(rb"(?i)\btrue\b", b"1", values))


def _from_report(text: bytes, name: str, formula: FrozenFormula) -> tuple[Cost | None, Lines]:
    try:
        report = json.loads(text, parse_float=Decimal)
        cost, model = report["cost"], report["model"]
        if model is not None and type(cost) not in (int, Decimal):
            raise ValueError
        if model and formula.labels and (names := report.get("variable_names")) not in (None, formula.all_names()):
            model = " ".join("-" * (bit == "0") + label for bit, label in zip(model, names, strict=True))
        return cost, [] if model is None else [(1, model.encode())]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, ArithmeticError):
        raise InputError(f"{name}: this JSON is not a report of proms-par") from None


def _from_literals(lines: Lines, variables: int, name: str) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    signs = bytearray(variables + 1)  # 1 for true, 2 for false
    for number, line in lines:
        for word in line.split():
            literal = int(word) if len(word) < 12 and word.removeprefix(b"-").isdigit() else whole_number(word)
            if literal is None:
                raise InputError(f"{name}: line {number}: {why_not_a_number(word, 'literal')}")
            if abs(literal) > variables:
                raise InputError(f"{name}: line {number}: {quoted(word)} is beyond the {variables} variables")
            signs[abs(literal)] |= 1 if literal >= 0 else 2
            if signs[abs(literal)] == 3:
                hint = "; if these are spins, write 1 for +1 and 0 for -1" * (abs(literal) == 1)
                raise InputError(f"{name}: line {number}: variable {abs(literal)} is both true and false{hint}")
    found = np.frombuffer(signs, np.uint8)[1:]
    return found == 1, found != 0
