"""Reading a formula of any format: which reader a file goes to."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable

from .archives import peek
from .dimacs import read_dimacs
from .source import FormulaFile, Source
from .text import OnRead, Tap, TextFile

HEAD = 1 << 16  # bytes, in which a header overrules the name and --format
ENDINGS = {"cnf": "cnf", "wcnf": "wcnf", "qubo": "qubo", "coo": "qubo"}


def form_by_name(path: str) -> str | None:
    _, *endings = os.path.basename(path).lower().split(".")
    while endings and endings[-1] in ("gz", "bz2", "xz", "lzma", "zst", "zstd"):
        endings.pop()
    return ENDINGS.get(endings[-1].removesuffix("+")) if endings else None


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
    named = form_by_name(path)
    # Looked for by its letter first, which takes a hundredth of the time on a file without one.
    start = head[:HEAD].lower()
    if b"p" in start and (header := re.search(rb"[\r\n][ \t]*+p[ \t]*+(qubo|w?cnf)", b"\n" + start)):
        form = header[1].decode()
    elif b"#" in start and re.search(rb"[\r\n][ \t]*+#\s*vartype\b", b"\n" + start):
        form = "qubo"
    if form in ("qubo", "maxcut", "biqmac") or (form == "auto" and named == "qubo"):
        from .quadratic import read_quadratic

        return read_quadratic(source, "qubo" if form == "auto" else form)
    if start.lstrip().startswith(b"%%matrixmarket"):
        raise source.error("this is a matrix; give --format qubo, or for a graph --format maxcut", 1)
    return read_dimacs(source, form, named)
