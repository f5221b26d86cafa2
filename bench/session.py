"""One benchmark's settings, its progress bar, and its output files."""

from __future__ import annotations

import csv
import shutil
import subprocess
import tempfile
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeVar

from rich.console import Console
from rich.progress import track
from solvers import Outcome, Peer, Trial, Yardstick, run_trial

T = TypeVar("T")

EMULATED = 16  # cores


class Session:
    def __init__(self, arguments: Namespace) -> None:
        self.name: str = arguments.benchmark
        self.full: bool = arguments.full
        self.data: Path = arguments.data.resolve()
        self.families: Path = self.data.parent / "tools" / "families.py"
        self.out: Path = arguments.out
        self.lanes: int = arguments.lanes
        self.seeds: int | None = arguments.seeds
        self.cores: list[int] = arguments.cores or [1]
        self.builds: dict[str, str] = dict(text.split("=", 1) for text in arguments.build)
        self._resumes: bool = arguments.resume
        self._parts: list[str] = arguments.part
        self.peers = [Peer(*text.split("=", 1)) for text in arguments.peer]
        self._yardstick_source: Path = arguments.yardstick
        self._folder = tempfile.TemporaryDirectory(prefix="proms-bench-")
        self.scratch = Path(self._folder.name)
        self._rows: list[Mapping[str, object]] = []

    def __enter__(self) -> Self:
        self.out.mkdir(parents=True, exist_ok=True)
        (self.out / f"{self.name}.md").write_text("")
        if not self._resumes:
            shutil.rmtree(self.out / self.name, ignore_errors=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()
        with open(self.out / f"{self.name}.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in self._rows for key in row)))
            writer.writeheader()
            writer.writerows(self._rows)

    def results(self, solver: str, seed: int) -> Path:
        """The place for a batch's table."""
        (self.out / self.name).mkdir(exist_ok=True)
        return self.out / self.name / f"{solver.replace(', ', '-')}-seed-{seed}.csv"

    def kept(self, folder: str, name: str) -> Path:
        """The place for a generated file that later benchmarks can use again."""
        (parent := self.out.resolve() / "instances" / folder).mkdir(parents=True, exist_ok=True)
        return parent / name

    def wants(self, part: str) -> bool:
        return not self._parts or part in self._parts

    def setting(self, quick: T, full: T) -> T:
        return full if self.full else quick

    @cached_property
    def _yardstick_binary(self) -> Path:
        binary = self.scratch / "yardstick"
        subprocess.run(["cc", "-O3", "-march=native", self._yardstick_source, "-lm", "-o", binary], check=True)
        return binary

    def yardstick(self, engine: str) -> Yardstick:
        return Yardstick(self._yardstick_binary, engine)

    def progress(self, items: Iterable[T], total: int | None = None) -> Iterable[T]:
        # No refresh thread, which would compete with the solvers.
        return track(items, self.name, total, auto_refresh=False, console=Console(stderr=True), transient=True)

    def run(self, trials: Sequence[Trial], alone: bool = False) -> list[Outcome]:
        """`alone` is for trials that are timed finely, or that use several cores."""
        outcomes = []
        with ProcessPoolExecutor(1 if alone else self.lanes) as pool:
            for outcome in self.progress(pool.map(run_trial, trials), len(trials)):
                outcomes.append(outcome)
                self.record(**outcome._asdict())
        return outcomes

    def record(self, **row: object) -> None:
        self._rows.append(row)

    def table(self, title: str, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [heading, ["---"] * len(heading), *rows]
        text = f"{title}\n\n" + "".join(f"| {' | '.join(map(_cell, line))} |\n" for line in lines)
        print(text, flush=True)
        with open(self.out / f"{self.name}.md", "a") as file:
            file.write(text + "\n")

    def figure(self, panels: int) -> tuple[Any, Any]:
        import matplotlib
        from matplotlib.figure import Figure

        matplotlib.rcParams["svg.fonttype"] = "none"
        figure = Figure((4.6 * panels, 3.4), layout="constrained")
        return figure, figure.subplots(1, panels)

    def save(self, figure: Any) -> None:
        figure.savefig(self.out / f"{self.name}.svg", metadata={"Date": None})


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "-" if value is None else str(value)
