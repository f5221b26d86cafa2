"""Reading a formula of any format: which reader a file goes to."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable

from ..model.memory import collector_paused
from ..model.quadratic import maximizing
from .archives import peek
from .dimacs import read_dimacs
from .source import FormulaFile, Source
from .text import OnRead, Tap, TextFile

HEAD = 1 << 16  # bytes, in which a header overrules the name and --format
ENDINGS = {"cnf": "cnf", "wcnf": "wcnf", "qubo": "qubo", "coo": "qubo"} | {
    name: name for name in ("opb", "wbo", "mps", "lp")
}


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
    maximize: bool = False,
) -> FormulaFile:
    file = TextFile(path, progress, tap)
    head, pieces = peek(file.pieces(), HEAD)
    source = Source(file.name, pieces, warn, free_memory, keep_lines, file.tick, maximize)
    read = _read(source, head, form, form_by_name(path))
    return read._replace(formula=maximizing(read.formula)) if maximize else read


@collector_paused()
def _read(source: Source, head: bytes, form: str, named: str | None) -> FormulaFile:
    # Looked for by its letter first, which takes a hundredth of the time on a file without one.
    start = head[:HEAD].lower()
    linear = _linear_form(start, named if form == "auto" else form)
    if linear:
        form = linear
    elif b"p" in start and (header := re.search(rb"[\r\n][ \t]*+p[ \t]*+(qubo|w?cnf)", b"\n" + start)):
        form = header[1].decode()
    elif b"#" in start and re.search(rb"[\r\n][ \t]*+#\s*vartype\b", b"\n" + start):
        form = "qubo"
    elif form == "auto" and named not in (None, "cnf", "wcnf"):
        form = named or form
    if form in ("opb", "wbo"):
        from .opb import read_opb

        return read_opb(source, head)
    if form == "mps":
        from .programs.mps import read_mps

        return read_mps(source)
    if form == "lp":
        from .programs.lp import read_lp

        return read_lp(source)
    if form in ("qubo", "maxcut", "biqmac"):
        from .quadratic import read_quadratic

        return read_quadratic(source, form)
    if start.lstrip().startswith(b"%%matrixmarket"):
        raise source.error("this is a matrix; give --format qubo, or for a graph --format maxcut", 1)
    return read_dimacs(source, form, named)


def _linear_form(start: bytes, likely: str | None) -> str | None:
    """By the first line that is no comment. DIMACS is told at a glance, so that it compiles no pattern."""
    start = start.lstrip()
    if start[:2] in (b"c ", b"c\n", b"p ", b"h ") or (start[:1] in b"-0123456789" and b";" not in start):
        return None
    if re.match(rb"\*\s*#variable", start):
        return "opb"
    first = re.sub(rb"\A(?:[*\\][^\r\n]*+\s*+)++", b"", start)
    if re.match(rb"(?s)(name|objsen(se)?|objname|rows)\b", first) and re.search(rb"(?m)(^|\r)\s*rows\s", first):
        return "mps"
    if re.match(rb"(min|max)(imi[sz]e|imum)?(?!\s*:)\s", first):
        return "lp"
    is_opb = re.match(rb"(min|max|soft)\s*:|[-+\[\d][^;#%]*?\d[ *~]+(?!c )[a-z_][^;]*?[<>=][^;\r\n]*;", first)
    return "opb" if is_opb and likely != "lp" else None  # lp_solve's format starts like OPB
