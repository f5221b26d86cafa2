"""0-1 programs beside the solvers of operations research, and the exact tracks beside the solvers that prove."""

from __future__ import annotations

import shlex
import sys
import time
from pathlib import Path
from statistics import geometric_mean, median

import instances
from session import Session
from solvers import Instance, Ours, Outcome, Peer, Solver, Trial

from proms_parallel import Formula, solve

EMULATED, REAL = 16, 2  # cores
SLOW_PROOF = 2.0  # seconds on one core
NEAR = 0.1  # the gap on one core, up to which sixteen are tried

Columns = dict[str, list[Outcome]]


def _peer(name: str) -> Peer:
    wrapper = shlex.join([sys.executable, str(Path(__file__).with_name("linear_peers.py"))])
    return Peer(name, f"{wrapper} {name} {{file}} {{cores}} {{seed}}", says_ready=True)


def _rivals(session: Session, *names: str) -> list[Solver]:
    return [*session.peers, *map(_peer, names)]


def _runs(session: Session, solver: Solver, files: list[Instance], seconds: float, cores: int = 1) -> list[Outcome]:
    return session.run([Trial(solver, file, seconds, cores=cores) for file in files], alone=cores > 1)


def _reaches(run: Outcome, file: Instance) -> bool:
    return run.cost is not None and file.best is not None and run.cost <= file.best


def _report(session: Session, title: str, files: list[Instance], columns: Columns) -> None:
    def is_false(run: Outcome, file: Instance) -> bool:
        return file.best is not None and max(run.bound or -(2**99), run.found if run.proved else -(2**99)) > file.best

    counts = [
        [
            name,
            sum(map(_reaches, runs, files)),
            sum(run.cost is not None for run in runs),
            sum(run.proved for run in runs),
            sum(map(is_false, runs, files)),
        ]
        for name, runs in columns.items()
    ]
    rows = [
        [file.name[:30], file.best, *(f"**{run.command_seconds:.1f} s**" if run.proved else run.cost for run in runs)]
        for file, *runs in zip(files, *columns.values(), strict=True)
    ]
    session.table("The cost, or the time of a proof", ["instance", "best known", *columns], rows)
    session.table(title, ["solver, cores", "best known cost", "a solution", "proved", "false claims"], counts)


def linear(session: Session) -> None:
    """0-1 programs beside HiGHS, SCIP and CP-SAT"""
    files, seconds = instances.linear(session)[:: session.setting(8, 1)], session.setting(2, 10)
    columns: Columns = {}
    if any(map(session.wants, ("one", "peers", "sixteen"))):
        for solver in (Ours(), *_rivals(session, "HiGHS", *["SCIP", "CP-SAT"] * session.wants("peers"))):
            columns[f"{solver.name}, 1"] = _runs(session, solver, files, seconds)
    if session.wants("two"):
        for solver in (Ours(), _peer("CP-SAT")):
            columns[f"{solver.name}, 2"] = _runs(session, solver, files, seconds, REAL)
    if session.wants("sixteen"):
        columns["auto, 1 or 16 emulated"] = [
            _runs(session, Ours(), [file], seconds * EMULATED / REAL, EMULATED)[0] if _is_near(run, file) else run
            for file, run in zip(files, columns["auto, 1"], strict=True)
        ]
    if columns:
        _report(session, f"Of {len(files)} files, after {seconds} s", files, columns)
    if session.wants("everyday"):
        _everyday(session)
    if session.wants("tree"):
        _tree(session, files + instances.linear(session, everyday=True))


def _is_near(run: Outcome, file: Instance) -> bool:
    """Whether it lacks a proof, but has a bound near the best known cost."""
    return not run.proved and (file.best or 0) - (run.bound or 0) <= NEAR * abs(file.best or 0)


def _tree(session: Session, files: list[Instance]) -> None:
    """The tree alone, on the programs that take it seconds on one core."""
    tree, seconds, rows = Ours.engine("tree"), session.setting(4, 15), []
    for file, first in zip(files, _runs(session, tree, files, seconds), strict=True):
        if first.proved and first.command_seconds > SLOW_PROOF:
            trials = [Trial(tree, file, 4 * seconds, seed, cores=cores) for seed in (1, 2, 3) for cores in (1, REAL)]
            times = [run.command_seconds for run in session.run(trials, alone=True)]
            one, two = geometric_mean(times[::2]), geometric_mean(times[1::2])
            rows.append((file.name, one, two, one / two))
    title = f"On two cores the tree is {geometric_mean([row[-1] for row in rows] or [1.0]):.2f} times as fast"
    session.table(title, ["instance", "one core, s", "two cores, s", "ratio"], rows)


def _everyday(session: Session) -> None:
    rows = []
    for file in instances.linear(session, everyday=True):
        seeds = session.setting([1], [1, 2, 3])
        runs = [
            session.run([Trial(solver, file, 60, seed, cores=cores) for seed in seeds], alone=True)
            for solver, cores in ((_peer("HiGHS"), 1), (Ours(), REAL))
        ]
        assert all(run.cost == file.best for own in runs for run in own)
        times = [median(run.command_seconds for run in own) for own in runs]
        rows.append([file.name, *times, median(_seconds_in_library(file, seed) for seed in seeds)])
    session.table(
        "Seconds to the end, by a proof or within tolerances",
        ["model", "HiGHS", "`-j 2`", "built by `add_linear`"],
        rows,
    )


def _seconds_in_library(file: Instance, seed: int) -> float:
    read, formula = Formula.read(file.path), Formula()
    began = time.perf_counter()
    for index in range(len(read)):
        literals, weight = read.clause(index), read.weight(index)
        if weight is None:
            terms = dict(zip(literals, read.coefficients(index) or [1] * len(literals), strict=True))
            lower, upper = read.bounds(index) or (1, None)
            formula.add_linear(terms, at_least=lower, at_most=upper)
        else:
            formula.add_soft(literals, weight)
    result = solve(formula, jobs=REAL, seed=seed, time=60)
    assert result.stop_reason in ("optimum", "tolerance") and result.cost == file.best
    return time.perf_counter() - began


def exact(session: Session) -> None:
    """proofs on instances of the exact tracks, beside UWrMaxSat and HiGHS"""
    files, seconds = instances.named_set(session, "exact")[:: session.setting(8, 1)], session.setting(2, 10)
    if session.wants("easy"):
        _easy_proofs(session)
    if not any(map(session.wants, ("one", "peers", "two", "sixteen", "speedup"))):
        return
    columns: Columns = {"auto, 1": _runs(session, Ours(), files, seconds)}
    if session.wants("speedup"):
        _speedup(session, files, columns["auto, 1"], seconds)
    if session.wants("one") or session.wants("peers"):
        for solver in _rivals(session, "UWrMaxSat", *["HiGHS"] * session.wants("peers")):
            columns[f"{solver.name}, 1"] = _runs(session, solver, files, seconds)
    if session.wants("two") or session.wants("sixteen"):
        two = columns["auto, 2"] = _runs(session, Ours(), files, seconds, REAL)
        ratios = [
            one.command_seconds / other.command_seconds
            for one, other in zip(columns["auto, 1"], two, strict=True)
            if one.proved and one.command_seconds > SLOW_PROOF
        ]
        rows = [[len(ratios), geometric_mean(ratios or [1.0])]]
        session.table("Two cores against one", [f"proofs of over {SLOW_PROOF:g} s", "times as fast"], rows)
    if session.wants("sixteen"):  # only where two real cores fail
        columns["auto, 2 or 16 emulated"] = [
            run if run.proved else _runs(session, Ours(), [file], seconds * EMULATED / REAL, EMULATED)[0]
            for file, run in zip(files, columns["auto, 2"], strict=True)
        ]
    _report(session, f"Of {len(files)} files, after {seconds} s", files, columns)
    _plot_proofs(session, {name: runs for name, runs in columns.items() if "emulated" not in name}, seconds)


def _speedup(session: Session, files: list[Instance], alone: list[Outcome], seconds: float) -> None:
    rows = []
    for file, one in zip(files, alone, strict=True):
        if one.proved and one.search_seconds > 1:
            (many,) = _runs(session, Ours(), [file], seconds * EMULATED / REAL / 2, EMULATED)
            emulated = many.search_seconds * REAL / EMULATED
            rows.append((file.name[:30], one.search_seconds, emulated, many.proved, one.search_seconds / emulated))
    ratio = geometric_mean([row[-1] for row in rows] or [1.0])
    heading = ["instance", "one core, s", "sixteen, s", "proved", "ratio"]
    session.table(f"Sixteen emulated cores search {ratio:.2f} times as fast as one", heading, rows)


def deep(session: Session) -> None:
    """proofs that took the Evaluations' fastest entrant 20 s or more"""
    files, seconds = instances.named_set(session, "deep")[:: session.setting(4, 1)], session.setting(5, 60)
    columns = {"auto, 1": (runs := _runs(session, Ours(), files, seconds))}
    if session.wants("peers"):
        for solver in _rivals(session, "UWrMaxSat"):
            columns[f"{solver.name}, 1"] = _runs(session, solver, files, seconds)
    for part, cores in (("two", REAL), ("eight", 8)):  # each only where fewer cores fail
        if session.wants(part):
            columns[f"auto, up to {cores}{' emulated' * (cores > REAL)}"] = runs = [
                run if run.proved else _runs(session, Ours(), [file], seconds * cores / REAL, cores)[0]
                for file, run in zip(files, runs, strict=True)
            ]
    _report(session, f"Of {len(files)} files, after {seconds} s", files, columns)


def _plot_proofs(session: Session, columns: Columns, seconds: float) -> None:
    figure, axes = session.figure(1)
    for name, runs in columns.items():
        times = sorted(min(run.command_seconds, seconds) for run in runs if run.proved)
        axes.step([0, *times, seconds], [*range(len(times) + 1), len(times)], where="post", label=name)
    axes.set(xlabel="seconds", ylabel="instances proved")
    axes.legend(title="solver, cores", fontsize="small")
    session.save(figure)


def _easy_proofs(session: Session) -> None:
    files, seconds = instances.structured(session, session.setting(8, 1)), session.setting(1, 3)
    singles = {engine: _runs(session, Ours.engine(engine), files, seconds) for engine in ("sat", "branch", "mip")}
    rows, in_time = [], 0
    for file, *runs in zip(files, *singles.values(), strict=True):
        if best := min((run for run in runs if run.proved), key=lambda run: run.command_seconds, default=None):
            (auto,) = _runs(session, Ours(), [file], allowed := 3 * best.command_seconds + 0.2)
            in_time += auto.proved and auto.command_seconds <= allowed
            rows.append([file.name[:30], best.solver, best.command_seconds, auto.command_seconds, auto.proved])
    title = f"`auto` proves {in_time} of {len(rows)} within three times the time of its best engine, and 0.2 s"
    session.table(title, ["instance", "best engine", "its seconds", "`auto`", "proved"], rows)


def stubborn(session: Session) -> None:
    """coverings, cliques and formulas that are hard to satisfy"""
    files, seconds = instances.named_set(session, "stubborn")[:: session.setting(4, 1)], session.setting(2, 10)
    columns = {
        f"{solver.name}, seed {seed}": session.run([Trial(solver, file, seconds, seed, file.best) for file in files])
        for solver in (Ours(), *_rivals(session))
        for seed in session.setting([1], [1, 2, 3])
    }
    _report(session, f"Of {len(files)} files, after {seconds} s on one core", files, columns)
