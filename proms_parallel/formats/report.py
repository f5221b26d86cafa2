"""The JSON report as text. Its costs are exact decimal numbers, which no float would hold."""

from __future__ import annotations

import json
import re
from decimal import Decimal
from typing import Any

from ..errors import InputError
from ..model.formula import FrozenFormula
from ..model.weights import cost_text
from .text import TextFile

FORMAT_VERSION = 1


class InputHash:
    """The SHA-256 of a file's bytes, or of a formula that came from no file."""

    def __init__(self) -> None:
        import hashlib

        self._digest = hashlib.sha256()
        self.value: str | None = None  # None if the input was not read to its end

    def update(self, chunk: bytes) -> None:
        self._digest.update(chunk)

    def add_formula(self, formula: FrozenFormula) -> None:
        self.update(f"{formula.variables} {len(formula)}\n".encode())
        for array in (formula.starts, formula.literals, formula.weights):
            if array is not None:
                self._digest.update(array.astype(array.dtype.newbyteorder("<"), copy=False).data)
        if formula.exact or formula.rows:
            weights, rows = formula.all_weights(), [array.tolist() for array in formula.rows or ()]
            rows = rows if formula.rows and formula.rows.conditions.any() else rows[:-1]  # as stored hashes have it
            self.update(repr((weights.digits.tolist(), weights.places.tolist(), rows)).encode())

    def finish(self) -> None:
        self.value = self._digest.hexdigest()


def report_text(content: dict[str, object]) -> bytes:
    # The library writes no Decimal as a number, so each goes through a string that no path or name can be.
    encode = json.JSONEncoder(default=lambda cost: f"\0{cost_text(cost)}").encode
    report = {"format_version": FORMAT_VERSION, **content}
    text = "{\n" + ",\n".join(f"  {encode(key)}: {encode(value)}" for key, value in report.items()) + "\n}\n"
    return re.sub(r'"\\u0000([-\d.]+)"', r"\1", text).encode()


def read_report(path: str) -> dict[str, Any]:
    """All its fractions come as Decimal."""
    file, text = TextFile(path), bytearray()
    for piece in file.pieces():
        text += piece
        if not re.match(rb"\s*({|$)", text):
            break
    try:
        report = json.loads(bytes(text).replace(b"\x1a", b" "), parse_float=Decimal)
        is_later = report["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError, RecursionError, ArithmeticError):
        raise InputError(f"{file.name}: this is not a report of proms-par, as --json writes it") from None
    if is_later:
        raise InputError(f"{file.name}: the report's format {report['format_version']} needs a later proms-par")
    return dict(report)
