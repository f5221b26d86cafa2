"""The JSON report."""

from __future__ import annotations

import math
from dataclasses import asdict, fields

from ..model.arrays import COMPILED
from ..model.formula import Formula
from ..model.result import Result
from ..model.version import __version__
from ..options import Options
from .solution import bits

FORMAT_VERSION = 1


class InputHash:
    """The SHA-256 of a file's bytes, or of a formula that came from no file."""

    def __init__(self) -> None:
        import hashlib

        self._digest = hashlib.sha256()
        self.value: str | None = None  # None if the input was not read to its end

    def update(self, chunk: bytes) -> None:
        self._digest.update(chunk)

    def add_formula(self, formula: Formula) -> None:
        self.update(f"{formula.variables} {len(formula)}\n".encode())
        for array in (formula._starts, formula._literals, formula._weights):
            if array is not None:
                self._digest.update(array.astype(array.dtype.newbyteorder("<"), copy=False).data)

    def finish(self) -> None:
        self.value = self._digest.hexdigest()


def report_text(result: Result, options: Options, source: dict[str, object], more: dict[str, object]) -> bytes:
    import json

    settings = {option.name: getattr(options, option.name) for option in fields(options)}
    settings.update(time=options.cutoff, jobs=options.jobs or len(result.workers) or None)
    if options.scheduler is not None and not isinstance(options.scheduler, str):
        settings["scheduler"] = options.scheduler.scheduler.address
    report = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "compiled": COMPILED,
        "input": source,
        "options": {name: None if value == math.inf else value for name, value in settings.items()},
        **{part.name: getattr(result, part.name) for part in fields(result) if part.name not in ("values", "violated")},
        "workers": [asdict(worker) for worker in result.workers],
        **more,
        "model": None if result.values is None else bits(result.values).decode(),
    }
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in report.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()
