"""`proms-par batch`: many files, with a row for each."""

from __future__ import annotations

from typing import Any

from ..display.batch import BatchDisplay
from ..errors import OptionError
from ..formats.files import same_file
from ..formats.table import Table
from ..jobs.batch import Batch, find_entries
from ..jobs.run import checked_options
from ..signals import take_signals


def batch(arguments: dict[str, Any]) -> int:
    options, stops = checked_options(arguments, as_flags=True), []
    passed_over: list[str] = []
    entries = find_entries(arguments["paths"], options.format, passed_over.append)
    if arguments["csv"] != "-" and any(same_file(entry.path, arguments["csv"]) for entry in entries):
        raise OptionError(f"writing {arguments['csv']} would overwrite a formula")
    work = Batch(entries, options, Table(arguments["csv"]), arguments["jobs_per_file"])

    def on_stop_signal(number: int) -> None:
        stops.append(number)
        work.stop()

    take_signals(on_stop_signal, work.pass_on)
    display = BatchDisplay(work, options.display, passed_over)
    try:
        work.execute(display.add_row, display.tick)
    finally:
        display.finish()
    if stops and work.waiting:
        return 128 + stops[0]
    return int(display.counts["error"] > 0)
