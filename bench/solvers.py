"""Running one solver on one instance, and checking the model that it prints."""

from __future__ import annotations

import json
import os
import select
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from proms_parallel import InputError
from proms_parallel.formats.reading import read_formula
from proms_parallel.formats.solution import read_solution
from proms_parallel.model.quadratic import maximizing
from proms_parallel.model.verify import check

COMMAND = str(Path(sys.executable).with_name("proms-par"))
RESOLUTION = 2e-5  # seconds; no search is credited with less
LAST_WORDS_SECONDS = 1.0  # for a peer to print its model after SIGTERM


class Instance(NamedTuple):
    name: str
    path: Path
    best: int | None = None  # the best known cost
    proven: bool = False
    family: str = ""


class Outcome(NamedTuple):
    solver: str
    instance: str
    seed: int
    cores: int
    cost: int | None
    seconds_to_best: float  # of search, without start-up and reading
    command_seconds: float
    flip_rate: float | None = None
    proved: bool = False
    model: str = "none"  # none, right or wrong
    nodes: int | None = None  # of branch and bound
    bound: int | None = None
    search_seconds: float = 0.0

    @property
    def found(self) -> int:
        """The cost, where a run without one is a fault."""
        if self.cost is None:
            raise SystemExit(f"error: {self.solver} gave no solution on {self.instance}")
        return self.cost


class Ours(NamedTuple):
    name: str = "auto"
    options: tuple[str, ...] = ()
    program: tuple[str, ...] = (COMMAND,)

    @staticmethod
    def engine(name: str) -> Ours:
        return Ours(name, ("--engine", name))

    def run(self, trial: Trial, folder: Path) -> Outcome:
        report_path = folder / "report.json"
        command = [*self.program, str(trial.instance.path), *self.options, f"--json={report_path}", "--display=none"]
        command += [f"--jobs={trial.cores}", f"--time={trial.seconds}", f"--seed={trial.seed}"]
        command += [] if trial.target is None else [f"--target={trial.target}"]
        began = time.perf_counter()
        output = subprocess.run(command, capture_output=True, check=True).stdout
        elapsed, report = time.perf_counter() - began, json.loads(report_path.read_text())
        outcome = trial.outcome(report["cost"], report["seconds_to_best"] or 0.0, elapsed)
        rate = report["flips"] / max(report["search_seconds"], RESOLUTION)
        nodes = sum(part["activity"] for part in report.get("subsolvers", ()) if part["name"] == "branch") or None
        outcome = outcome._replace(flip_rate=rate, nodes=nodes, proved=report["status"] == "optimum")
        return checked(
            outcome._replace(bound=report["lower_bound"], search_seconds=report["search_seconds"]),
            trial,
            output,
            folder,
        )


class Yardstick(NamedTuple):
    binary: Path
    engine: str

    @property
    def name(self) -> str:
        return f"C {self.engine}"

    def run(self, trial: Trial, folder: Path) -> Outcome:
        words = (self.binary, trial.instance.path, self.engine, trial.seed, trial.seconds, trial.target or 0)
        began = time.perf_counter()
        cost, to_best, flips, seconds = subprocess.check_output(list(map(str, words))).split()
        outcome = trial.outcome(int(cost), float(to_best), time.perf_counter() - began)
        return outcome._replace(flip_rate=int(flips) / max(float(seconds), RESOLUTION))


class Peer(NamedTuple):
    """Its search is taken to start at its first `o` line, which leaves out even its first assignment."""

    name: str
    command: str
    says_ready: bool = False  # whether its time starts at its first line, once it has built its model

    def words(self, trial: Trial, folder: Path) -> list[str]:
        path, forms = trial.instance.path, [form for form in ("new_wcnf", "old_wcnf") if form in self.command]
        values = {"file": path} | {form: as_wcnf(path, folder, form == "old_wcnf") for form in forms} | trial._asdict()
        return [word.format_map(values) for word in shlex.split(self.command)]

    def run(self, trial: Trial, folder: Path) -> Outcome:
        command, began = self.words(trial, folder), time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=folder) as process:
            assert process.stdout
            if self.says_ready:
                select.select([process.stdout], [], [])
                began = time.perf_counter()
            transcript = Transcript(process.stdout.fileno())
            transcript.follow(began + trial.seconds, trial.target)
            elapsed = time.perf_counter() - began
            process.terminate()
            transcript.follow(time.perf_counter() + LAST_WORDS_SECONDS, None)
            process.kill()
        times = [at for at, _ in transcript.trace] or [0.0]
        outcome = trial.outcome(transcript.cost, times[-1] - times[0], elapsed)
        output = bytes(transcript.text)
        return checked(outcome._replace(proved=b"s OPTIMUM FOUND" in output), trial, output, folder)


class Transcript:
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.text = bytearray()
        self.parsed = 0
        self.cost: int | None = None
        self.trace: list[tuple[float, int]] = []  # when each better cost came
        self.has_ended = False

    def follow(self, deadline: float, target: int | None) -> None:
        while self.cost is None or target is None or self.cost > target:
            left = deadline - time.perf_counter()
            if left <= 0 or not select.select([self.descriptor], [], [], left)[0]:
                return
            if not (chunk := os.read(self.descriptor, 1 << 16)):
                self.has_ended = True
                return
            now = time.perf_counter()
            self.text += chunk
            end = self.text.rfind(b"\n", self.parsed) + 1 or self.parsed
            for line in self.text[self.parsed : end].splitlines():
                if line.startswith(b"o ") and (self.cost is None or int(line.split()[1]) < self.cost):
                    self.cost = int(line.split()[1])
                    self.trace.append((now, self.cost))
            self.parsed = end


Solver = Ours | Yardstick | Peer


class Trial(NamedTuple):
    solver: Solver
    instance: Instance
    seconds: float
    seed: int = 1
    target: int | None = None
    cores: int = 1

    def outcome(self, cost: int | None, to_best: float, elapsed: float) -> Outcome:
        to_best = max(to_best, RESOLUTION)
        return Outcome(self.solver.name, self.instance.name, self.seed, self.cores, cost, to_best, elapsed)


def as_wcnf(source: Path, folder: Path, is_old: bool) -> Path:
    """Uncompressed and in one of the two forms, since most peers read only one."""
    formula = read_formula(str(source), "auto", lambda _: None).formula
    clauses = [(formula.weight(i), " ".join(map(str, [*formula.clause(i), 0]))) for i in range(len(formula))]
    top = sum(weight or 0 for weight, _ in clauses) + 1
    header, hard = (f"p wcnf {formula.variables} {len(clauses)} {top}\n", top) if is_old else ("", "h")
    lines = (f"{hard if weight is None else weight} {text}\n" for weight, text in clauses)
    (path := folder / "formula.wcnf").write_text(header + "".join(lines))
    return path


def run_trial(trial: Trial) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="proms-trial-") as folder:
        return trial.solver.run(trial, Path(folder))


def checked(outcome: Outcome, trial: Trial, output: bytes, folder: Path) -> Outcome:
    """A wrong model counts for what it really costs, and for nothing if it is infeasible."""
    if b"\nv " not in output:
        return outcome
    is_maximized = isinstance(trial.solver, Ours) and "--maximize" in trial.solver.options
    (folder / "output").write_bytes(output)
    formula = read_formula(str(trial.instance.path), "auto", lambda _: None).formula
    formula = maximizing(formula) if is_maximized else formula
    try:
        verdict = check(formula, read_solution(str(folder / "output"), formula, lambda _: None).values)
        cost = None if verdict.violated_hard else int(verdict.cost)
    except InputError:
        cost = None
    if cost is not None and cost == outcome.cost:
        return outcome._replace(model="right")
    print(f"warning: {outcome.solver} claims {outcome.cost} on {outcome.instance}, but has {cost}", file=sys.stderr)
    return outcome._replace(cost=cost, proved=False, model="wrong")
