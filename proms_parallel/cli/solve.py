"""`proms-par FILE`: a run with the command's signals, output lines and exit codes."""

from __future__ import annotations

import os
import time
from typing import Any

from ..backends.local import reap_workers
from ..display import open_display, wording
from ..display.evaluation import EvaluationOutput, is_long
from ..jobs.run import Run, checked_options
from ..jobs.signalled import certify_with_signals, execute_with_signals

COMPETITION_CODES = {"optimum": 30, "unsatisfiable": 20, "satisfiable": 10, "unknown": 0}
# How long standard output may go unread at the end: longer if it is the solution's only way out.
PATIENCE_SAVED, PATIENCE_UNSAVED = 1.0, 10.0


def solve(arguments: dict[str, Any]) -> int:
    began = time.monotonic()
    if arguments["competition"]:
        arguments["display"] = "none"
    options = checked_options(arguments, as_flags=True)

    name = "standard input" if arguments["file"] == "-" else arguments["file"]
    with open_display(options.display, name, in_command=True) as display:
        shares_terminal = display.fills_terminal and os.path.sameopenfile(1, 2)
        output = EvaluationOutput(options, streaming=not shares_terminal)
        run = Run(arguments["file"], options, [output, display], began)
        result = execute_with_signals(run)
        display.close()
        is_model_wanted = arguments["model"] or arguments["competition"] or not os.isatty(1)
        model_file = None if is_model_wanted else run.outputs.model_file()
        if not (is_model_wanted or model_file or output.is_silent) and is_long(run.progress):
            model_file = run.outputs.keep_extra(run.progress)
        saved = (output.saved_elsewhere or model_file) and not run.outputs.failures
        output.finish(run.progress, PATIENCE_SAVED if saved else PATIENCE_UNSAVED, model_file)
        display.finish(run.progress)
        if result.status == "unsatisfiable" and not arguments["competition"]:
            display.note(f"to see which hard clauses contradict each other: proms-par explain {_as_given(arguments)}")
        elif result.nearest_miss and options.display == "none" and not arguments["competition"]:
            display.note(wording.infeasible(run.progress))  # else the summary has it
        reap_workers()
        if options.certificate:
            display.certified(run.progress, certify_with_signals(run))

    # A reader that has left, as `head` does, or a terminal that has hung up, is no fault.
    if (error := output.stream.error) and not isinstance(error, BrokenPipeError) and result.stop_reason != "signal":
        run.outputs.failures["standard output"] = str(error.strerror)
    run.require_success()
    return COMPETITION_CODES[result.status] if arguments["competition"] else 0


def _as_given(arguments: dict[str, Any]) -> str:
    import shlex

    words = ["FILE" if arguments["file"] == "-" else arguments["file"]]
    return shlex.join([*words, "--format", arguments["format"]] if arguments["format"] else words)
