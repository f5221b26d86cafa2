"""Keeps a run's output files: the solution all along, and the report at the end."""

from __future__ import annotations

import math
import os
import time

from ..errors import OptionError
from ..formats.files import OutputFile, same_file
from ..formats.report import InputHash, report_text
from ..formats.solution import solution_text
from ..options import Options
from ..portfolio.progress import Observer, Progress

SAVE_SECONDS = 0.5


class Keeper(Observer):
    def __init__(self, options: Options, formula_path: str | None) -> None:
        if formula_path == "-" and options.init == "-":
            raise OptionError("the formula and the starting solution cannot both come from standard input")
        for output, other, what in (
            (options.output, formula_path, "the formula"),
            (options.json, formula_path, "the formula"),
            (options.json, options.output, "the solution file"),
        ):
            if output and other and same_file(other, output) and not output.startswith("/dev/"):
                raise OptionError(f"writing {output} would overwrite {what}")
        self.solution = OutputFile(options.output) if options.output else None
        self.report = OutputFile(options.json) if options.json else None
        self.formula_path, self.input_hash = formula_path, InputHash() if options.json else None
        self.failures: dict[str, str] = {}  # files whose latest write failed, and why
        self._saved: object = None
        self._saved_at = -math.inf

    def tick(self, run: Progress) -> None:
        if run.best is not self._saved and time.monotonic() - self._saved_at > SAVE_SECONDS:
            self.save_solution(run, final=False)

    def loading(self, run: Progress, stage: str, done: int, total: int) -> None:
        self.tick(run)

    def save_solution(self, run: Progress, final: bool) -> None:
        file, best = self.solution, run.best
        if not file or (file.is_stream and not final):
            return
        if run.status == "unknown" and not file.is_stream and os.path.exists(file.path) and os.path.getsize(file.path):
            run.warn(f"there is no solution, so {file.name} is left as it was")
            return
        text = solution_text(run.status, best.cost if best else None, best.values if best else None)
        self._saved, self._saved_at = best if self.write(run, file, text) else None, time.monotonic()

    def save_report(self, run: Progress) -> None:
        if self.report and self.input_hash:
            source: dict[str, object] = {"path": self.formula_path, "sha256": self.input_hash.value}
            source |= {size: getattr(run.features, size, None) for size in ("variables", "clauses", "hard")}
            more: dict[str, object] = {
                "subsolvers": [part._asdict() for part in run.contributions if part.seconds],
                "proof_estimate": run.proof._asdict() if run.proof and run.status != "optimum" else None,
                "first_moment_estimate": run.features.estimate if run.features else None,
            }
            self.write(run, self.report, report_text(run.result(), run.options, source, more))

    def write(self, run: Progress, file: OutputFile, text: bytes) -> bool:
        try:
            file.write(text)
        except OSError as error:
            if file.name not in self.failures:
                run.warn(f"cannot write {file.name}: {error.strerror}")
            self.failures[file.name] = str(error.strerror)
            return False
        self.failures.pop(file.name, None)
        return True
