"""`proms-par plot`: cost and bound against time, or the run-time distributions of a batch."""

from __future__ import annotations

import os
from typing import Any

from ..errors import OptionError, PromsError
from ..formats.files import OutputFile, same_file
from ..formats.table import read_table
from ..formats.text import TextFile
from ..jobs.comparison import trials_of
from ..jobs.reporting import load_report

KINDS = ("svg", "png", "pdf")


def plot(arguments: dict[str, Any]) -> int:
    path = arguments["output"]
    kind = "svg" if path in ("-", "/dev/stdout") else os.path.splitext(path)[1][1:].lower()
    if kind not in KINDS:
        raise OptionError(f"-o {path}: the name must end in .svg, .png or .pdf")
    if path != "-" and any(same_file(report, path) for report in arguments["reports"]):
        raise OptionError(f"writing {path} would overwrite its input")
    file = OutputFile(path)
    is_table = _is_table(arguments["reports"][0])
    trials = trials_of(list(map(read_table, arguments["reports"]))) if is_table else []
    runs = {} if is_table else {report: load_report(report) for report in arguments["reports"]}
    try:
        from ..display.plot import distributions, picture
    except ImportError:
        raise PromsError("plot needs matplotlib: install it, or this package with its extra, as .[plot]") from None
    try:
        file.write(distributions(trials, kind) if is_table else picture(runs, kind))
    except OSError as error:
        raise PromsError(f"cannot write {path}: {error.strerror}") from None
    return 0


def _is_table(path: str) -> bool:
    """By its first line. A pipe can be read only once, and is taken for a report."""
    heading = next(TextFile(path).pieces(), b"").partition(b"\n")[0] if os.path.isfile(path) else b"{"
    return path.lower().endswith(".csv") or (b"status" in heading and not heading.lstrip().startswith(b"{"))
