"""Solutions as the MaxSAT Evaluation writes them: `o`, `s` and `v` lines."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.formula import Formula
from ..model.result import Status
from .text import TextFile, quoted
from .tokens import whole_number, why_not_a_number

FORMAT_VERSION = 1
STATUS_LINES: dict[Status, str] = {
    "optimum": "s OPTIMUM FOUND",
    "satisfiable": "s SATISFIABLE",
    "unsatisfiable": "s UNSATISFIABLE",
    "unknown": "s UNKNOWN",
}
LOG_BYTES = 1 << 28  # allowed besides the models, for a solver's comments


def bits(values: NDArray[np.bool_]) -> bytes:
    return (values.view(np.uint8) + ord("0")).tobytes()


def model_line(values: NDArray[np.bool_], style: str) -> Iterator[bytes]:
    """The `v` line, in pieces."""
    if style == "bits":
        yield b"v " + bits(values) + b"\n"
    elif style == "literals":
        yield b"v"
        for first in range(0, len(values), 1 << 16):
            block = values[first : first + (1 << 16)]
            literals = np.arange(first + 1, first + len(block) + 1) * np.where(block, 1, -1)
            yield (" %d" * len(block) % tuple(literals.tolist())).encode()
        yield b"\n"


def solution_text(status: Status, cost: int | None, values: NDArray[np.bool_] | None) -> bytes:
    """What `-o` holds."""
    head = f"c proms-parallel solution, format {FORMAT_VERSION}\n"
    if values is None:
        return f"{head}{STATUS_LINES[status]}\n".encode()
    return f"{head}o {cost}\n{STATUS_LINES[status]}\n".encode() + b"".join(model_line(values, "bits"))


class SolutionFile(NamedTuple):
    values: NDArray[np.bool_]
    claimed_cost: int | None


def read_solution(path: str, formula: Formula, warn: Callable[[str], None]) -> SolutionFile:
    """Read the last model in any solver's output, or the one in our JSON report."""
    file = TextFile(path)
    text = bytearray()
    for piece in file.pieces():
        text += piece
        if len(text) > LOG_BYTES + 24 * formula.variables or b"\0" in piece:
            raise InputError(f"{file.name}: this is not a solution: it is binary, or far too long")
    whole = bytes(text).replace(b"\x1a", b" ")
    cost, lines = _from_report(whole, file.name) if whole.lstrip().startswith(b"{") else _last_model(whole, file.name)
    if not lines:
        raise InputError(f"{file.name}: there is no 'v' line, so no model")
    where = f"{file.name}: line {lines[0][0]}"
    words = [word for _, line in lines for word in line.split()]
    digits = b"".join(words)
    # `v 1 0` alone is in doubt: two bits, or variable 1 and a closing 0.
    if not digits.strip(b"01") and not (words == [b"1", b"0"] and formula.variables == 1):
        values = np.frombuffer(digits, np.uint8) == ord("1")
        given = np.ones(len(values), np.bool_)
    else:
        values, given = _from_literals(lines, formula.variables, file.name)
    if len(values) > formula.variables:
        raise InputError(f"{where}: the model has {len(values)} values, for {formula.variables} variables")
    padding = (0, formula.variables - len(values))
    values, given = np.pad(values, padding), np.pad(given, padding)
    if not given.all():
        used = np.abs(formula._literals)
        if len(lacking := used[~given[used - 1]]):
            raise InputError(f"{where}: the model has no value for variable {lacking.min()}; is it cut short?")
        warn(f"{where}: the model leaves out {int((~given).sum())} unused variable(s); they are taken as false")
    return SolutionFile(values, cost)


def _last_model(text: bytes, name: str) -> tuple[int | None, list[tuple[int, bytes]]]:
    cost, closed = None, True
    model: list[tuple[int, bytes]] = []
    for number, line in enumerate(text.splitlines(), 1):
        kind, *rest = re.sub(rb"\s[cC#](\s.*)?$", b"", line.strip()).split(None, 1) or [b"c"]
        kind, content = kind.lower(), b"".join(rest)
        if kind == b"v":
            model, closed = [] if closed else model, False
            model.append((number, content))
        elif kind == b"o":
            cost, closed = whole_number(next(iter(content.split()), b"")), True
            if cost is None:
                raise InputError(f"{name}: line {number}: {quoted(content)} is not a cost")
        elif kind == b"s":
            closed = True
        elif not closed and re.fullmatch(rb"[-+\d\s]+", line):  # a `v` line that was wrapped
            model.append((number, line))
    return cost, model


def _from_report(text: bytes, name: str) -> tuple[int | None, list[tuple[int, bytes]]]:
    import json

    try:
        report = json.loads(text)
        cost, model = report["cost"], report["model"]
        if model is not None and type(cost) is not int:
            raise ValueError
        return cost, [] if model is None else [(1, model.encode())]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{name}: this JSON is not a report of proms-par") from None


def _from_literals(
    lines: list[tuple[int, bytes]], variables: int, name: str
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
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
                raise InputError(f"{name}: line {number}: variable {abs(literal)} is both true and false")
    found = np.frombuffer(signs, np.uint8)[1:]
    return found == 1, found != 0
