"""Large application formulas, made by seed: how soon, in how much memory, and how well they are solved."""

from __future__ import annotations

import shlex
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple

import instances
import psutil
import shapes
from session import EMULATED, Session
from sizes import high_water_mark, memory_of
from solvers import COMMAND, LAST_WORDS_SECONDS, Instance, Peer, Transcript, Trial, checked

FAMILIES = "diagnosis", "tree", "rules", "fill", "clustering", "domination", "jobshop", "exams"
GATES = 20_000  # of `diagnosis`
REAL = 2  # cores
SAMPLE_SECONDS = 0.25  # for each core
OURS = Peer("auto", f"{shlex.quote(COMMAND)} {{file}} -j {{cores}} -t {{seconds}} --seed {{seed}} --display plain")


class Watched(NamedTuple):
    trace: list[tuple[float, int]]  # the seconds since the command began, and each better cost
    megabytes: float  # at the peak
    late_seconds: float
    lacked_memory: bool

    @property
    def first_seconds(self) -> float | None:
        return self.trace[0][0] if self.trace else None

    def cost_at(self, seconds: float = float("inf")) -> int | None:
        return min((cost for at, cost in self.trace if at <= seconds), default=None)


def applications(session: Session) -> None:
    """first solutions, memory and costs on large application formulas, on one core and on sixteen"""
    if session.wants("one") or session.wants("sixteen"):
        files = [instances.application(session, session.families, name) for name in FAMILIES[:: session.setting(4, 1)]]
        best = _one_core(session, files)
        if session.wants("sixteen"):
            _sixteen(session, files, best)
    if session.wants("shuffled"):
        files = [instances.application(session, session.families, name) for name in FAMILIES[:: session.setting(4, 1)]]
        for file in files:
            command = [sys.executable, str(session.families.with_name("shuffle.py")), str(file.path), "1"]
            file.path.write_bytes(subprocess.check_output(command))
        _one_core(session, files)
    if session.wants("shapes"):
        names = list(shapes.SHAPES)[:: session.setting(4, 1)]
        _one_core(session, [instances.application(session, Path(shapes.__file__), name) for name in names])
    if session.wants("tenfold"):
        _tenfold(session)


def _one_core(session: Session, files: list[Instance]) -> list[int | None]:
    """Returns the best cost that any solver reached on each file."""
    early, seconds = session.setting((3, 6), (10, 60))
    solvers = [OURS, *session.peers]
    runs = _watch_all(session, [Trial(solver, file, seconds) for file in files for solver in solvers], session.lanes)
    by_file = [runs[first : first + len(solvers)] for first in range(0, len(runs), len(solvers))]
    rows = [
        [file.name, solver.name, run.first_seconds, round(run.megabytes), run.cost_at(early), run.cost_at()]
        for file, own in zip(files, by_file, strict=True)
        for solver, run in zip(solvers, own, strict=True)
    ]
    heading = ["solver", "first solution, s", "peak, MB", f"after {early} s", f"after {seconds} s"]
    session.table("Costs on one core", ["formula", *heading], rows)
    rows = [
        [
            solver.name,
            geometric_mean(own[place].first_seconds or seconds for own in by_file),
            geometric_mean(own[place].megabytes for own in by_file),
            *(fmean(_score(own[place].cost_at(at), _best(own)) for own in by_file) for at in (early, float("inf"))),
        ]
        for place, solver in enumerate(solvers)
    ]
    session.table("Geometric means, and scores against the best cost of any", heading, rows)
    return list(map(_best, by_file))


def _best(runs: list[Watched]) -> int | None:
    return min((run.trace[-1][1] for run in runs if run.trace), default=None)


def _score(cost: int | None, best: int | None) -> float:
    return 0.0 if cost is None or best is None else (best + 1) / (cost + 1)


def _sixteen(session: Session, files: list[Instance], best: list[int | None]) -> None:
    seconds = session.setting(2, 15)
    runs = _watch_all(session, [Trial(OURS, file, seconds * EMULATED / REAL, cores=EMULATED) for file in files], 1)
    rows = [
        [file.name, round(run.megabytes), run.lacked_memory, run.cost_at(), cost]
        for file, run, cost in zip(files, runs, best, strict=True)
    ]
    heading = ["formula", "peak, MB", "a subsolver lacked memory", "cost", "the best on one core"]
    session.table(f"Sixteen emulated cores for {seconds} s", heading, rows)


def _tenfold(session: Session) -> None:
    gates, seconds = session.setting((GATES // 10, 5), (GATES, 60))
    files = [instances.application(session, session.families, "diagnosis", size) for size in (gates, 10 * gates)]
    small, large = runs = _watch_all(session, [Trial(OURS, file, seconds) for file in files], 1)
    rows: list[list[object]] = [
        [size, run.first_seconds, round(run.megabytes), run.late_seconds]
        for size, run in zip((gates, 10 * gates), runs, strict=True)
    ]
    firsts = [run.first_seconds or seconds for run in runs]
    rows.append(["ratio", firsts[1] / firsts[0], large.megabytes / small.megabytes, None])
    session.table(
        f"`diagnosis` for {seconds} s", ["gates", "first solution, s", "peak, MB", "past the cutoff, s"], rows
    )


def _watch_all(session: Session, trials: list[Trial], lanes: int) -> list[Watched]:
    with ProcessPoolExecutor(lanes) as pool:
        runs = list(session.progress(pool.map(_watch, trials), len(trials)))
    for trial, run in zip(trials, runs, strict=True):
        session.record(solver=trial.solver.name, instance=trial.instance.path.stem, cores=trial.cores, **run._asdict())
    return runs


def _watch(trial: Trial) -> Watched:
    """A peer is stopped at the cutoff, and we must stop by ourselves. A wrong model voids a run's costs."""
    assert isinstance(trial.solver, Peer)
    with tempfile.TemporaryDirectory(prefix="proms-trial-") as folder, open(Path(folder, "notes"), "wb+") as notes:
        words = trial.solver.words(trial, Path(folder))  # which may convert the file, and is not the peer's time
        began, peak = time.perf_counter(), 0
        with psutil.Popen(words, stdout=subprocess.PIPE, stderr=notes, cwd=folder) as process:
            transcript, cutoff = Transcript(process.stdout.fileno()), began + trial.seconds
            while not transcript.has_ended and (trial.solver == OURS or time.perf_counter() < cutoff):
                peak = max(peak, memory_of(process), high_water_mark(process.pid))
                transcript.follow(time.perf_counter() + SAMPLE_SECONDS * trial.cores, None)
            if trial.solver != OURS:
                process.terminate()
                transcript.follow(time.perf_counter() + 5 * LAST_WORDS_SECONDS, None)
                process.kill()
        late, trace = time.perf_counter() - cutoff, [(at - began, cost) for at, cost in transcript.trace]
        outcome = checked(trial.outcome(transcript.cost, 0.0, 0.0), trial, bytes(transcript.text), Path(folder))
        lacked_memory = b"memory" in Path(notes.name).read_bytes()
    return Watched([] if outcome.model == "wrong" else trace, peak / 1e6, late, lacked_memory)
