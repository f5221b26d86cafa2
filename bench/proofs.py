"""Proofs by branch and bound on the random instances of the Evaluation 2016, beside exact peers."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import geometric_mean

import instances
from session import Session
from solvers import Instance, Ours, Outcome, Trial

TEN = (
    "s3v70c700-1 s3v70c700-3 s3v70c800-2 s3v90c700-1 s3v90c700-2 s3v110c700-3 "
    "s2v120c1200-1 s2v120c1300-2 s2v140c1200-1 s2v160c1200-2"
)
CUTOFF = 300


def proofs(session: Session) -> None:
    """the time to a proof on 1, 2 and 16 workers, and how many of a sample are proved"""
    if session.wants("ten"):
        _ten(session)
    if session.wants("sample"):
        _sample(session)


def _ten(session: Session) -> None:
    names = TEN.split()[:: session.setting(6, 1)]
    files = [instances.evaluation_2016(session, f"{name}.cnf")[0] for name in names]
    columns = {
        peer.name: session.run([Trial(peer, file, CUTOFF) for file in files], alone=True) for peer in session.peers
    }
    for cores in (1, 2, 16):
        runs = session.run([Trial(Ours(), file, CUTOFF, cores=cores) for file in files], alone=True)
        _require_right(runs, files)
        columns[f"-j {cores}"] = runs
    # A peer that ends by itself has proved its cost, however it words that.
    times = {
        name: [run.command_seconds if run.proved or name[0] != "-" else CUTOFF for run in runs]
        for name, runs in columns.items()
    }
    del times["-j 16"]  # on fewer cores, only its nodes mean anything
    ratios = [(many.nodes or 1) / (one.nodes or 1) for one, many in zip(columns["-j 1"], columns["-j 16"], strict=True)]
    gains = [one / two for one, two in zip(times["-j 1"], times["-j 2"], strict=True)]
    figures: list[Sequence[float]] = [*times.values(), gains, [run.nodes or 1 for run in columns["-j 1"]], ratios]
    rows = [*zip(names, *figures, strict=True), ("geometric mean", *map(geometric_mean, figures))]
    heading = ["instance", *times, "gain at 2", "nodes at 1", "nodes at 16 over 1"]
    session.table("Seconds of the whole command, to a proof", heading, rows)


def _sample(session: Session) -> None:
    every, seconds = session.setting((100, 5), (76, 60))
    files = instances.evaluation_2016(session)[::every]
    runs = session.run([Trial(Ours(), file, seconds, cores=2) for file in files], alone=True)
    _require_right(runs, files)
    rows = [
        (file.name, run.cost, "yes" if file.proven else "no", run.command_seconds if run.proved else None)
        for file, run in zip(files, runs, strict=True)
    ]
    title = f"Every {every}th file at `-j 2 -t {seconds}`: {sum(run.proved for run in runs)} of {len(files)} proved"
    session.table(title, ["instance", "cost", "proved in the Evaluation", "seconds to our proof"], rows)


def _require_right(runs: list[Outcome], files: list[Instance]) -> None:
    for run, file in zip(runs, files, strict=True):
        assert file.best is not None
        if run.proved and run.cost is not None and (run.cost > file.best or (file.proven and run.cost != file.best)):
            raise SystemExit(f"error: {file.name} was proved at {run.cost}, but costs.csv has {file.best}")
