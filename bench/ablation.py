"""What each part adds: the same runs with it and without."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

import instances
import lockstep
from session import Session
from solvers import COMMAND, Instance, Ours, Trial

SLOW = 1.0  # seconds, below which a proof is mostly start-up
REAL_CORES, HITTING_WORKERS = 2, 16
SHARING = "shared cores", "shared clauses"


def ablation(session: Session) -> None:
    """proofs and costs without one part at a time"""
    files, seconds = instances.named_set(session, "exact")[:: session.setting(8, 1)], session.setting(2, 10)
    if session.wants("one") or session.wants("two"):
        runs = session.run([Trial(Ours(), file, seconds, seed=0) for file in files])
        slow = [file for file, run in zip(files, runs, strict=True) if run.proved and run.command_seconds > SLOW]
        if session.wants("one"):
            _proofs(session, slow, seconds, 1, "the long call")
        if session.wants("two"):
            _proofs(session, slow, seconds, REAL_CORES, *SHARING)
    if session.wants("lockstep"):
        lockstep.compare(session, files, *SHARING, "variation")
    if session.wants("hitting"):
        suited = [file for file in files if _lines_up(file, "hitting", HITTING_WORKERS)]
        _proofs(session, suited, seconds * HITTING_WORKERS / REAL_CORES, HITTING_WORKERS, "hitting")
    if session.wants("costs"):
        graphs = [file for file, _ in instances.max_cut(session) if _lines_up(file, "anneal/reheat", 1)]
        encoded = [file for file in instances.anytime(session) if _lines_up(file, "mip/recovered", 1)]
        _costs(session, encoded, seconds, "mip/recovered")
        _costs(session, graphs, seconds / 2, "anneal/reheat")


def without(part: str) -> Ours:
    program = sys.executable, str(Path(__file__).with_name("ablated.py")), part
    return Ours(f"without {part}", program=program)


def _lines_up(file: Instance, configuration: str, workers: int) -> bool:
    return configuration in subprocess.check_output([COMMAND, "info", file.path, f"-j{workers}"], text=True)


def _proofs(session: Session, files: list[Instance], seconds: float, cores: int, *parts: str) -> None:
    rows, seeds = [], session.setting([1], [1, 2])
    solvers = [without(part) for part in ("nothing", *parts)]
    # File by file, so that a drift of the machine's speed meets all alike.
    trials = [Trial(one, file, seconds, seed, cores=cores) for seed in seeds for file in files for one in solvers]
    outcomes = session.run(trials, alone=cores > 1)
    for solver in solvers:
        runs = [run for run in outcomes if run.solver == solver.name]
        times = [run.command_seconds if run.proved else 2 * seconds for run in runs]
        rows.append([solver.name, sum(run.proved for run in runs), geometric_mean(times or [seconds])])
    title = f"{len(files)} files and {len(seeds)} seeds at `-j {cores} -t {seconds:g}`; a miss counts twice the cutoff"
    session.table(title, ["solver", "proofs", "seconds, geometric mean"], rows)


def _costs(session: Session, files: list[Instance], seconds: float, part: str) -> None:
    rows = []
    for file in files:
        trials = [[Trial(without(one), file, seconds, seed) for seed in (1, 2)] for one in ("nothing", part)]
        rows.append(
            [file.name, file.best, *(", ".join(str(run.cost or "-") for run in session.run(own)) for own in trials)]
        )
    session.table(
        f"Costs of two seeds after {seconds:g} s", ["instance", "best known", "with", f"without `{part}`"], rows
    )
