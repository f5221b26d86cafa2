"""Keeps a run's output files up to date, and an earlier solution file from being lost."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import re
import time

from ..errors import InputError, OptionError
from ..formats.files import OutputFile, same_file
from ..formats.report import InputHash
from ..formats.solution import NoModel, read_solution, solution_text
from ..model.formula import FrozenFormula
from ..model.verify import check
from ..model.weights import Cost, cost_text
from ..options import Options
from ..portfolio.progress import Observer, Progress
from .start import Start

SAVE_SECONDS = 0.5
REPORT_SECONDS = 2.0
CHEAP_VALUES = 200_000  # up to which a running report has the models


class OutputFiles(Observer):
    def __init__(self, options: Options, formula_path: str | None) -> None:
        if formula_path == "-" and options.init == "-":
            raise OptionError("the formula and the starting solution cannot both come from standard input")
        for output, other, what in (
            (options.output, formula_path, "the formula"),
            (options.json, formula_path, "the formula"),
            (options.json, options.output, "the solution file"),
        ):
            if output and other and output != "-" and not output.startswith("/dev/") and same_file(other, output):
                raise OptionError(f"writing {output} would overwrite {what}")
        self.solution = OutputFile(options.output) if options.output else None
        self.report = OutputFile(options.json) if options.json else None
        self.formula_path, self.input_hash = formula_path, InputHash() if options.json else None
        self.failures: dict[str, str] = {}  # files whose latest write failed, and why
        self.extra: OutputFile | None = None  # a new file in the working directory, where -o names none
        self._report_is_start = bool(options.init and options.json and same_file(options.init, options.json))
        self._saved: object = None
        self._saved_at = self._reported_at = -math.inf
        self._earlier_cost: Cost | None = None  # of the solution file that was there, while it still is
        self._earlier_is_foreign = False

    def look_back(self, run: Progress, formula: FrozenFormula) -> Start | None:
        """What the solution file holds already."""
        file = self.solution
        if not file or not file.has_content():
            return None
        try:
            earlier = Start(file.name, read_solution(file.name, formula, lambda _: None, fit=True))
        except NoModel:
            return None
        except InputError as error:
            if run.options.resume:
                run.warn(f"{error}; starting afresh")
                self._earlier_is_foreign = True
            return None
        verdict = check(formula, earlier.values)
        if earlier.doubt(verdict):
            self._earlier_is_foreign = run.options.resume
        else:
            self._earlier_cost = verdict.cost
        return earlier

    def tick(self, run: Progress) -> None:
        wants_file, now = run.is_asked_to_keep and run.best is not None, time.monotonic()
        is_asked, run.is_asked_to_save = run.is_asked_to_save or wants_file, False
        is_due = run.best is not self._saved and now - self._saved_at > SAVE_SECONDS and not self._is_behind(run)
        if self.solution and not self.solution.is_stream and run.best and (is_asked or is_due):
            self._save_solution(run, self.solution)
        if wants_file and run.best:
            run.is_asked_to_keep, file = False, self.solution
            name = self.keep_extra(run) if not file or file.is_stream or file.name in self.failures else file.name
            if name:
                run.note(f"the solution of cost {cost_text(run.best.cost)} is saved in {name}")
        # A run that is over at once, or fails on its input, leaves an earlier report alone until then.
        is_due = now - self._reported_at > REPORT_SECONDS and now - run.began > (
            0.2 if run.formula is not None else REPORT_SECONDS
        )
        is_safe = not self._report_is_start or run.best
        if self.report and not self.report.is_stream and is_safe and not run.stop_reason and (is_asked or is_due):
            is_cheap = sum(len(solution.values) for solution in run.solutions) <= CHEAP_VALUES
            self._save_report(run, is_asked or is_cheap or self._report_is_start)

    def loading(self, run: Progress, stage: str, done: int, total: int) -> None:
        self.tick(run)

    def finish(self, run: Progress) -> None:
        run.stop("time")
        if self.solution and run.status == "unknown" and self.solution.has_content():
            run.warn(f"there is no solution, so {self.solution.name} is left as it was")
        elif self.solution:
            self._save_solution(run, self.solution)
        if self.extra or run.is_asked_to_keep:
            self.keep_extra(run)
        self._save_report(run, True)

    def keep_extra(self, run: Progress) -> str | None:
        """Save the best solution in a file that is named after the input, and give that name."""
        if not (best := run.best):
            return None
        try:
            self.extra = self.extra or OutputFile(_claim_name(self.formula_path))
            self.extra.write(solution_text(run.status, best.cost, best.values, run.formula))
        except (OSError, OptionError) as error:
            run.warn(f"cannot save the solution in the working directory: {getattr(error, 'strerror', error)}")
            self.extra = None
        return self.extra.name if self.extra else None

    def abandon(self, run: Progress) -> None:
        """After an error: whoever watches must not wait for more."""
        run.stop("error")
        if self._reported_at > -math.inf:
            self._save_report(run, True)

    def model_file(self) -> str | None:
        """One that holds the model, after the finish."""
        files = (file for file in (self.solution, self.extra, self.report) if file and not file.is_stream)
        return next((file.name for file in files if file.name not in self.failures), None)

    def _is_behind(self, run: Progress) -> bool:
        return run.best is not None and self._earlier_cost is not None and run.best.cost > self._earlier_cost

    def _save_solution(self, run: Progress, file: OutputFile) -> None:
        best, self._saved_at = run.best, time.monotonic()
        if (self._earlier_is_foreign or self._is_behind(run)) and not self._keep_earlier(run, file):
            return
        text = solution_text(run.status, best.cost if best else None, best.values if best else None, run.formula)
        if self._write(run, file, text):
            self._saved, self._earlier_cost = best, None

    def _keep_earlier(self, run: Progress, file: OutputFile) -> bool:
        cost = self._earlier_cost
        what = "no solution of this formula" if cost is None else f"a better solution, of cost {cost_text(cost)}"
        try:
            run.warn(f"{file.name} held {what}; that file is kept as {os.path.basename(file.keep_copy())}")
        except FileNotFoundError:
            pass
        except OSError as error:
            self._fail(run, file, f"it holds {what}, which could not be copied: {error.strerror}")
            return False
        self._earlier_cost, self._earlier_is_foreign = None, False
        return True

    def _save_report(self, run: Progress, with_models: bool) -> None:
        if self.report and self.input_hash:
            from .reporting import report_of

            self._reported_at = time.monotonic()
            self._write(run, self.report, report_of(run, self.formula_path, self.input_hash.value, with_models))

    def _write(self, run: Progress, file: OutputFile, text: bytes) -> bool:
        try:
            file.write(text)
        except OSError as error:
            self._fail(run, file, str(error.strerror))
            return False
        self.failures.pop(file.name, None)
        return True

    def _fail(self, run: Progress, file: OutputFile, why: str) -> None:
        if file.name not in self.failures:
            run.warn(f"cannot write {file.name}: {why}")
        self.failures[file.name] = why


def _claim_name(formula_path: str | None) -> str:
    """Of a file that did not exist, and now does."""
    name = os.path.basename(formula_path) if formula_path not in (None, "-") else "formula"
    stem = os.path.splitext(re.sub(r"\.(gz|bz2|xz|lzma|zstd?)$", "", name or ""))[0]
    for number in itertools.count(1):
        with contextlib.suppress(FileExistsError), open(f"{stem}{f'-{number}' * (number > 1)}.sol", "x") as file:
            return file.name
    raise AssertionError
