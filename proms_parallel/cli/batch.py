"""`proms-par batch`: many files, with a row for each run."""

from __future__ import annotations

from typing import Any

from ..display.batch import BatchDisplay
from ..errors import OptionError
from ..formats.files import same_file
from ..formats.table import Table
from ..jobs.batch import Batch
from ..jobs.experiment import Experiment, find_entries
from ..jobs.run import checked_options
from ..signals import take_signals


def batch(arguments: dict[str, Any]) -> int:
    options, stops = checked_options(arguments | {"engine": None}, as_flags=True), []
    passed_over: list[str] = []
    entries = find_entries(arguments["paths"], options.format, passed_over.append)
    if arguments["csv"] != "-" and any(same_file(entry.path, arguments["csv"]) for entry in entries):
        raise OptionError(f"writing {arguments['csv']} would overwrite a formula")
    table = Table(arguments["csv"])
    work = Batch(Experiment(entries, arguments, table), table)

    def on_stop_signal(number: int) -> None:
        stops.append(number)
        work.stop()

    take_signals(on_stop_signal, work.pass_on)
    display = BatchDisplay(work, options.display, passed_over)
    try:
        work.execute(display.add_row, display.tick)
    finally:
        display.finish()
    if stops and work.left:
        return 128 + stops[0]
    return int(display.counts["error"] > 0)
