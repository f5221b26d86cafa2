"""`proms-par summary`: the figures of a batch's table."""

from __future__ import annotations

from typing import Any

from ..display.tables import summary_text
from ..display.wording import counted
from ..formats.table import read_table
from ..jobs.comparison import trials_of
from .filters import warn, write


def summary(arguments: dict[str, Any]) -> int:
    trials = trials_of(sheets := list(map(read_table, arguments["tables"])))
    if failed := sum(len(sheet.rows) for sheet in sheets) - len(trials):
        warn(f"leaving out {counted(failed, 'row')} without a finished run")
    write(summary_text(trials, arguments["format"]))
    return 0
