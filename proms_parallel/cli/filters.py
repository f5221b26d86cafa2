"""What the subcommands share that read a formula and print some lines."""

from __future__ import annotations

from ..backends.machine import free_process_memory
from ..display.stream import Stream, printable
from ..errors import PromsError
from ..formats.reading import read_formula
from ..formats.source import FormulaFile
from ..formats.wcnf import clause_text
from ..model.formula import FrozenFormula
from ..model.quadratic import maximizing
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
    file = read_formula(path, options.format, warn, free_process_memory, keep_lines=keep_lines)
    return file._replace(formula=maximizing(file.formula)) if options.maximize else file


def shown_clause(formula: FrozenFormula, index: int) -> str:
    name = f" ({printable(formula.names[index])})" if index in formula.names else ""
    return clause_text(formula, index, LISTED_LITERALS) + name
