"""The second pass of a run with a certificate, which comes once its answer is out."""

from __future__ import annotations

import os
import time

from ..certificates.files import FORMULA, PROOF, Proved
from ..errors import OptionError
from ..formats.files import OutputFile, same_file
from ..options import SEARCH_SHARE, Options
from ..portfolio.coordinator import PLANNED_STOPS
from ..portfolio.driver import POLL_SECONDS
from ..portfolio.progress import Progress

LEAST_SECONDS = 0.25  # that it always gets
SAVING_SECONDS = 2e-9  # for each byte, to reach the disk


def prepare_folder(options: Options, formula_path: str | None) -> None:
    """So that a wrong folder is an error before the search."""
    assert options.certificate
    paths = [os.path.join(options.certificate, name) for name in (FORMULA, PROOF)]
    for other in filter(None, (formula_path, options.output, options.json, options.init)):
        if any(same_file(other, path) for path in paths):
            raise OptionError(f"a certificate in {options.certificate} would overwrite {other}")
    try:
        os.makedirs(options.certificate, exist_ok=True)
    except OSError as error:
        raise OptionError(f"cannot make the folder {options.certificate}: {error.strerror}") from None
    for path in paths:
        if OutputFile(path).is_stream:
            raise OptionError(f"cannot write {path}: it is not a plain file")


def certify(run: Progress) -> Proved | None:
    """It warns if that is less than the run has found. Raises OSError."""
    from ..certificates.writing import Certifier, RunResult

    if run.formula is None or run.stop_reason not in (*PLANNED_STOPS, "unsatisfiable", "satisfied", "callback"):
        run.warn("no certificate is written, as the run was cut short")
        return None
    values, bound = run.best.values if run.best else None, None if run.unsatisfiable else run.lower_bound
    finding = RunResult(values, bound, run.bound_by or "", run.search_seconds)
    certifier, stops, ticked = Certifier(run.options.certificate or "", run.formula, finding), run.stops, 0.0
    deadline = max(run.deadline + run.options.cutoff * (1 / SEARCH_SHARE - 1), time.monotonic() + LEAST_SECONDS)
    try:
        try:
            for _ in certifier.steps():
                if (now := time.monotonic()) > ticked + POLL_SECONDS:
                    ticked, proved = now, certifier.proved
                    for observer in run.observers:
                        observer.certifying(run, proved)
                    if run.stops != stops or now + SAVING_SECONDS * (proved.size if proved else 0) > deadline:
                        break
        except KeyboardInterrupt:
            pass
        if not (proved := certifier.finish(run.warn)):
            run.warn("no certificate is written, as time ran out before its proof began")
    finally:
        certifier.close()
    return proved
