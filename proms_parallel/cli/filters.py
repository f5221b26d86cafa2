"""What the subcommands share that read a formula and print some lines."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..backends.machine import free_process_memory
from ..display.stream import Stream
from ..errors import PromsError
from ..formats.reading import read_formula
from ..formats.source import FormulaFile
from ..formats.statements import row_text
from ..formats.text import printable
from ..formats.wcnf import clause_texts
from ..model.formula import FrozenFormula
from ..options import Options

LISTED_LITERALS = 20


def warn(text: str) -> None:
    Stream(2).say(f"warning: {text}")


def write(text: str) -> None:
    stream = Stream(1)
    stream.write(text, patience=1e6)  # a pager may take its time
    if stream.error:
        raise PromsError(f"cannot write standard output: {stream.error.strerror}")


def read(path: str, options: Options, keep_lines: bool = False) -> FormulaFile:
    return read_formula(path, options.format, warn, free_process_memory, None, None, keep_lines, options.maximize)


def place(lines: NDArray[np.int64], index: int) -> str:
    return f"line {lines[index]}" if lines[index] else f"row {index + 1}"


def shown_clause(formula: FrozenFormula, index: int) -> str:
    name = f" ({formula.names[index]})" if index in formula.names else ""
    if formula.labels is None:
        return printable(", ".join(clause_texts(formula, index, LISTED_LITERALS)) + name)
    return printable(row_text(formula, index, LISTED_LITERALS) + name)
