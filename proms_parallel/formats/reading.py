"""Reading a formula of any format: which reader a file goes to."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from .archives import peek
from .dimacs import read_dimacs
from .quadratic import read_quadratic
from .source import FormulaFile, Source
from .text import OnRead, Tap, TextFile

HEAD = 1 << 16  # bytes, in which a header overrules the name and --format


def read_formula(
    path: str,
    form: str,
    warn: Callable[[str], None],
    free_memory: Callable[[], float] = lambda: math.inf,
    progress: OnRead | None = None,
    tap: Tap | None = None,
    keep_lines: bool = False,
) -> FormulaFile:
    file = TextFile(path, progress, tap)
    head, pieces = peek(file.pieces(), HEAD)
    source = Source(file.name, pieces, warn, free_memory, keep_lines)
    ending = re.search(r"\.(w?cnf|qubo)\+?(\.(gz|bz2|xz|lzma|zstd?))*$", path.lower())
    named = ending[1] if ending else None
    header = re.search(rb"(?<![^\r\n])[ \t]*+p[ \t]*+(qubo|w?cnf)", head[:HEAD], re.I) if b"p" in head.lower() else None
    if header:
        form = header[1].lower().decode()
    if form in ("qubo", "maxcut") or (form == "auto" and named == "qubo"):
        return read_quadratic(source, is_graph=form == "maxcut")
    return read_dimacs(source, form, named)
