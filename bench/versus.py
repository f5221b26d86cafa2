"""Builds, settings and peers on the public sets. Every run is a row of a batch's table, so a stop loses little."""

from __future__ import annotations

import shlex
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import sets
from session import Session
from solvers import COMMAND, Instance, Peer, Trial, run_trial

from proms_parallel.display.tables import estimate_cells
from proms_parallel.formats.table import Table, read_table, real_path
from proms_parallel.jobs import comparison

Runs = list[comparison.Trial]


class Track(NamedTuple):
    about: str
    seconds: float
    seeds: int = 1
    peers: tuple[str, ...] = ()  # of peers.py


TRACKS = {
    "anytime": Track("instances of the anytime tracks", 10, 3),
    "anytime-shuffled": Track("the same, renumbered and reordered", 10, 3),
    "anytime-hardest": Track("the eight of those with most room", 10),
    "anytime-hardest-shuffled": Track("the same, renumbered and reordered", 10),
    "encoded-shuffled": Track("a timetable, a roster and a schedule, each in two encodings", 10, 3),
    "exact": Track("instances of the exact tracks", 10, 1, ("UWrMaxSat",)),
    "deep": Track("proofs that took the Evaluations' fastest entrant 20 s or more", 60, 1, ("UWrMaxSat",)),
    "pace": Track("dominating sets, hitting sets and cluster editing of PACE", 15, 1, ("UWrMaxSat",)),
    "pace-large": Track("large coverings of PACE's heuristic tracks", 30),
    "structured": Track("easier weighted and partial instances", 10, 1, ("RC2", "CP-SAT")),
    "linear": Track("0-1 programs", 10, 1, ("HiGHS", "SCIP", "CP-SAT")),
    "stubborn": Track("coverings, cliques and formulas that are hard to satisfy", 10),
    "applied": Track("surface codes and QUBOs", 5),
    "gset": Track("Max-Cut on Gset graphs", 5),
}


def track(session: Session) -> None:
    _, seconds, seeds, libraries = TRACKS[session.name]
    files, seconds = sets.load(session, session.name, session.setting(8, 1)), session.setting(seconds / 5, seconds)
    script = shlex.join([sys.executable, str(Path(__file__).with_name("peers.py"))])
    peers = [Peer(name, f"{script} {name} {{file}} {{cores}} {{seed}}", says_ready=True) for name in libraries]
    peers = [*session.peers, *(peer for peer in peers if session.wants(peer.name))]
    runs: Runs = []
    for seed in range(1, 1 + (session.seeds or session.setting(1, seeds))):
        for cores in session.cores:
            runs += _our_runs(session, [(files, seconds)], seed, cores)
        for peer in peers if seed == 1 else ():
            runs += _peer_runs(session, peer, files, seconds, seed)
    columns = comparison.grouped(_judged(runs, files), lambda run: run.configuration)
    by_file = [comparison.grouped(own, lambda run: run.file) for own in columns.values()]
    rows: list[list[object]] = [
        [file.name[:36], file.best, *(_shown(own[real_path(str(file.path))]) for own in by_file)] for file in files
    ]
    session.table("The cost, or the time of a proof", ["instance", "best known", *columns], rows)
    heading = ["solver", "score", "best known cost", "proved", "score less the first's", "95% interval"]
    first = next(iter(columns.values()))
    rows = [
        [
            name,
            f"{fmean(run.score for run in own):.4f}",
            len(files) * fmean(run.is_success for run in own),
            len(files) * fmean(run.is_proved for run in own),
            *estimate_cells(None if own is first else comparison.difference(own, first).score, "+.4f"),
        ]
        for name, own in columns.items()
    ]
    session.table(f"Of {len(files)} files, after {seconds:g} s", heading, rows)


def compare(session: Session) -> None:
    """two builds or settings on a sample of all sets, as paired differences"""
    if len(session.builds) != 2:
        sys.exit("error: give two --build NAME=COMMAND")
    samples = {
        name: (sets.load(session, name, every * session.setting(8, 1)), seconds)
        for name, (every, seconds) in sets.COMPARED.items()
        if session.wants(name)
    }
    files = [file for own, _ in samples.values() for file in own]
    by_set = {real_path(str(file.path)): name for name, (own, _) in samples.items() for file in own}
    by_family = {real_path(str(file.path)): file.family for file in files}
    for cores in session.cores:
        seeds = range(1, 1 + (session.seeds or 1))
        runs = _judged([run for seed in seeds for run in _our_runs(session, [*samples.values()], seed, cores)], files)
        first, second = comparison.grouped(runs, lambda run: run.configuration)
        for title, groups in (("family", by_family), ("set", by_set)):
            parts = comparison.grouped(runs, lambda run: groups[run.file])  # noqa: B023
            rows = [_paired(name, own, first) for name, own in (parts | {"all": runs}).items()]
            heading = [title, "files", "proofs", "score", "95% interval", "time to a proof", "95% interval", "verdict"]
            session.table(f"{second} against {first}", heading, rows)


def _paired(name: str, runs: Runs, baseline: str) -> list[object]:
    sides = comparison.grouped(runs, lambda run: run.configuration == baseline)
    score, ratio = comparison.difference(sides[False], sides[True])
    verdicts = [
        words[low > even]
        for (_, low, high), even, words in (
            (score or (0, None, None), 0, ("worse", "better")),
            (ratio or (1, None, None), 1, ("faster", "slower")),
        )
        if low is not None and high is not None and not low <= even <= high
    ]
    proofs = " to ".join(str(sum(run.is_proved for run in sides[side])) for side in (True, False))
    cells = estimate_cells(score, "+.4f") + estimate_cells(ratio, ".2f")
    return [name, len({run.file for run in runs}), proofs, *cells, ", ".join(verdicts) or "equal"]


def _shown(runs: Runs) -> str:
    return ", ".join(f"**{run.seconds:.1f} s**" if run.is_proved else str(run.cost) for run in runs)


def _judged(runs: Runs, files: Sequence[Instance]) -> Runs:
    """Against the best known costs too. No proof may contradict a solution."""
    known = {real_path(str(file.path)): file.best for file in files}
    runs = [run._replace(best=Decimal(best)) for run in runs if (best := known.get(run.file)) is not None]
    runs = comparison.with_best_costs(runs)
    for run in runs:
        if run.is_proved and not run.is_success:
            print(f"warning: {run.configuration} claims the false optimum {run.cost} of {run.file}", file=sys.stderr)
    return runs


def _our_runs(session: Session, samples: list[tuple[list[Instance], float]], seed: int, cores: int) -> Runs:
    """Builds run side by side if there are lanes for that, so that a drift of the machine meets all alike.

    Cores beyond the lanes are emulated: so many workers share the lanes, for as much longer.
    """
    builds, stretch = session.builds or {"auto": shlex.quote(COMMAND)}, max(cores / session.lanes, 1)
    labels = [f"{name}, {cores}" + " emulated" * (stretch > 1) for name in builds]
    together = min(max(session.lanes // cores, 1), len(builds))

    def run(label: str, command: str, files: list[Instance], seconds: float) -> None:
        program, *options = shlex.split(command)
        options += [f"--csv={session.results(label, seed)}", f"--seed={seed}", f"--time={seconds * stretch:g}"]
        options += [f"--jobs={max(session.lanes // together, cores)}", f"--jobs-per-file={cores}", "--display=none"]
        subprocess.run([program, "batch", *(file.path for file in files), *options], check=True)

    with ThreadPoolExecutor(together) as pool:
        for sample in session.progress(samples, len(samples)):
            list(pool.map(run, labels, builds.values(), *([part] * len(labels) for part in sample)))
    return [
        run._replace(configuration=label, seconds=run.seconds / stretch)
        for label in labels
        for run in comparison.trials_of([read_table(str(session.results(label, seed)))])
    ]


def _peer_runs(session: Session, peer: Peer, files: list[Instance], seconds: float, seed: int) -> Runs:
    table = Table(path := str(session.results(peer.name, seed)))
    missing = [file for file in files if str(file.path) not in {row["file"] for row in table.rows}]
    with ProcessPoolExecutor(session.lanes) as pool:
        outcomes = pool.map(run_trial, [Trial(peer, file, seconds, seed) for file in missing])
        for file, run in zip(missing, session.progress(outcomes, len(missing)), strict=True):
            status = "optimum" if run.proved else "unknown" if run.cost is None else "satisfiable"
            row = {"file": file.path, "configuration": peer.name, "status": status, "cost": run.cost, "seed": seed}
            row |= {"seconds": run.command_seconds, "seconds_to_best": run.seconds_to_best}
            table.add({name: str(cell) for name, cell in row.items() if cell is not None})
            table.save()
    return comparison.trials_of([read_table(path)])
