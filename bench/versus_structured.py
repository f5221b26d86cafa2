"""Weighted and partial instances, scored as in the anytime tracks of the MaxSAT Evaluation."""

from __future__ import annotations

import shlex
import sys
from pathlib import Path
from statistics import fmean

import instances
from session import Session
from solvers import Instance, Ours, Outcome, Peer, Solver, Trial


def structured(session: Session) -> None:
    """the anytime score and the proofs on weighted and partial instances, beside RC2 and CP-SAT"""
    files, seconds = instances.structured(session, session.setting(8, 1)), session.setting(2, 10)
    wrapper = shlex.join([sys.executable, str(Path(__file__).with_name("library_peers.py"))])
    rc2, cp_sat = (Peer(name, f"{wrapper} {name} {{file}} {{cores}} {{seed}}") for name in ("RC2", "CP-SAT"))
    one_core: list[Solver] = [Ours(), *session.peers, rc2, cp_sat]
    two_cores: list[Solver] = [Ours(), cp_sat, *(peer for peer in session.peers if "{cores}" in peer.command)]
    outcomes = session.run([Trial(solver, file, seconds) for file in files for solver in one_core])
    outcomes += session.run([Trial(solver, file, seconds, cores=2) for file in files for solver in two_cores], True)

    columns: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        columns.setdefault(f"{outcome.solver}, {outcome.cores}", []).append(outcome)
    summary = [
        (
            name,
            f"{fmean(score(run, file) for run, file in zip(runs, files, strict=True)):.4f}",
            sum(run.cost is not None for run in runs),
            sum(run.proved for run in runs),
            sum(run.proved and file.proven for run, file in zip(runs, files, strict=True)),
        )
        for name, runs in columns.items()
    ]
    proven = f"of the {sum(file.proven for file in files)} known optima"
    heading = ["solver, cores", "score", f"feasible of {len(files)}", "proved", proven]
    session.table(f"After {seconds} s", heading, summary)
    rows = [
        [file.name[:26], file.best, *(f"**{run.cost}**" if run.proved else run.cost for run in runs)]
        for file, *runs in zip(files, *columns.values(), strict=True)
    ]
    session.table("Costs; bold ones were proved optimal", ["instance", "best known", *columns], rows)


def anytime(session: Session) -> None:
    """the anytime score on instances of the anytime tracks, and the surface codes"""
    files, seconds = instances.anytime(session)[:: session.setting(5, 1)], session.setting(2, 10)

    def trials(solver: Solver, some: list[Instance], seed: int = 1, cores: int = 1) -> list[Trial]:
        # A run ends at the best known cost, past which its score could not rise.
        return [Trial(solver, file, seconds, seed, file.best, cores) for file in some]

    columns: dict[str, list[Outcome]] = {}
    if session.wants("one"):
        columns |= {
            f"seed {seed}": session.run(trials(Ours(), files, seed)) for seed in session.setting([1], [1, 2, 3])
        }
        columns |= {peer.name: session.run(trials(peer, files)) for peer in session.peers}
    if session.wants("two"):
        columns["`-j 2`"] = session.run(trials(Ours(), files, cores=2), alone=True)
    if session.wants("renumbered"):
        columns["renumbered"] = session.run(trials(Ours(), [instances.renumbered(session, file) for file in files]))
    rows: list[list[object]] = [
        [file.name[:44], file.best, *(run.cost for run in runs)]
        for file, *runs in zip(files, *columns.values(), strict=True)
    ]
    rows.append(["score", "", *(f"{fmean(map(score, runs, files)):.4f}" for runs in columns.values())])
    session.table(f"Costs after {seconds} s", ["instance", "best known", *columns], rows)
    if session.wants("sixteen"):
        hardest = instances.anytime(session, only_hardest=True)
        runs = session.run([Trial(Ours(), file, 8 * seconds, 1, file.best, 16) for file in hardest], alone=True)
        rows = [[file.name[:44], file.best, run.cost] for file, run in zip(hardest, runs, strict=True)]
        title = f"Sixteen emulated cores score {fmean(map(score, runs, hardest)):.4f} on the hardest"
        session.table(title, ["instance", "best known", "cost"], rows)
    if session.wants("codes"):
        codes = instances.surface_codes(session)
        runs = session.run(trials(Ours(), codes, cores=2), alone=True)
        rows = [[code.name, code.best, run.cost, run.command_seconds] for code, run in zip(codes, runs, strict=True)]
        session.table("Surface codes at `-j 2`", ["instance", "best known", "cost", "seconds"], rows)


def score(run: Outcome, instance: Instance) -> float:
    """At most 1, as if a better cost had become the best known."""
    return 0.0 if run.cost is None else min(((instance.best or 0) + 1) / (run.cost + 1), 1.0)
