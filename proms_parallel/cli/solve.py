"""`proms-par FILE`: a run with the command's signals, output lines and exit codes."""

from __future__ import annotations

import os
import signal
import time
from typing import Any

from ..backends.local import LocalCrew
from ..backends.signals import STOP_SIGNALS
from ..display import open_display
from ..display.evaluation import EvaluationOutput
from ..errors import PromsError
from ..jobs.run import GiveUp, Run, checked_options

COMPETITION_CODES = {"optimum": 30, "unsatisfiable": 20, "satisfiable": 10, "unknown": 0}
# How long standard output may go unread at the end: longer if it is the solution's only way out.
PATIENCE_SAVED, PATIENCE_UNSAVED = 1.0, 10.0
WATCH_SECONDS = 0.1


def solve(arguments: dict[str, Any]) -> int:
    began = time.monotonic()
    if arguments["competition"]:
        arguments["display"] = "none"
    options = checked_options(arguments, as_flags=True)

    def on_stop_signal(number: int, _: object) -> None:
        run.progress.stop("interrupt" if number == signal.SIGINT else "signal")

    def on_alarm(*_: object) -> None:
        # A read from a stalled pipe would never come back to look at the clock.
        if run.may_block and run.is_overdue():
            raise GiveUp
        if run.progress.features:
            signal.setitimer(signal.ITIMER_REAL, 0)

    name = "standard input" if arguments["file"] == "-" else arguments["file"]
    with open_display(options.display, name, in_command=True) as display:
        shares_terminal = display.fills_terminal and os.path.sameopenfile(1, 2)
        output = EvaluationOutput(options, streaming=not shares_terminal)
        run = Run(arguments["file"], options, [output, display], began)
        for number in STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, on_stop_signal)
        signal.signal(signal.SIGALRM, on_alarm)
        signal.setitimer(signal.ITIMER_REAL, WATCH_SECONDS, WATCH_SECONDS)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        try:
            result = run.execute(LocalCrew if options.scheduler is None else None)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            for number in STOP_SIGNALS:  # from here on the answer is on its way out
                signal.signal(number, signal.SIG_IGN)
        display.close()
        saved = output.saved_elsewhere and not run.keeper.failures
        output.finish(run.progress, PATIENCE_SAVED if saved else PATIENCE_UNSAVED)
        display.finish(run.progress)

    failures = dict(run.keeper.failures)
    # A reader that has left, as `head` does, or a terminal that has hung up, is no fault.
    if (error := output.stream.error) and not isinstance(error, BrokenPipeError) and result.stop_reason != "signal":
        failures["standard output"] = str(error.strerror)
    if failures:
        raise PromsError("; ".join(f"cannot write {name}: {why}" for name, why in failures.items()))
    if result.stop_reason in ("workers_failed", "cluster_lost") and result.status == "unknown":
        raise PromsError("the workers were lost before they found a solution")
    return COMPETITION_CODES[result.status] if arguments["competition"] else 0
