"""`proms-par plot`: cost and bound against time."""

from __future__ import annotations

import os
from typing import Any

from ..errors import OptionError, PromsError
from ..formats.files import OutputFile, same_file
from ..jobs.reporting import load_report

KINDS = ("svg", "png", "pdf")


def plot(arguments: dict[str, Any]) -> int:
    path = arguments["output"]
    kind = "svg" if path in ("-", "/dev/stdout") else os.path.splitext(path)[1][1:].lower()
    if kind not in KINDS:
        raise OptionError(f"-o {path}: the name must end in .svg, .png or .pdf")
    if path != "-" and any(same_file(report, path) for report in arguments["reports"]):
        raise OptionError(f"writing {path} would overwrite a report")
    file = OutputFile(path)
    runs = {report: load_report(report) for report in arguments["reports"]}
    try:
        from ..display.plot import picture
    except ImportError:
        raise PromsError("plot needs matplotlib: install it, or this package with its extra, as .[plot]") from None
    try:
        file.write(picture(runs, kind))
    except OSError as error:
        raise PromsError(f"cannot write {path}: {error.strerror}") from None
    return 0
