"""What further cores are worth: on the anytime track, on one large cooling, and in overhead."""

from __future__ import annotations

import json
import subprocess
import time
from pathlib import Path
from statistics import fmean

import instances
import psutil
from session import Session
from solvers import COMMAND, Instance, Ours, Trial
from versus_structured import score

REAL_CORES = 2  # more are emulated: so many workers share these, for as much longer


def scaling(session: Session) -> None:
    """the score against cores, a shared cooling, and the overhead of 64 workers"""
    for name, part in (("hardest", _hardest), ("pairs", _pairs), ("cooling", _cooling), ("overhead", _overhead)):
        if session.wants(name):
            part(session)


def _hardest(session: Session) -> None:
    files, seconds = instances.anytime(session, only_hardest=True), session.setting(1, 10)
    settings = {f"{cores}": (cores, seconds) for cores in (1, 2)}
    settings |= {f"{cores}, emulated": (cores, seconds * cores // REAL_CORES) for cores in (4, 16)}
    settings[f"1, for {8 * seconds} s"] = (1, 8 * seconds)
    columns = {name: session.run(_trials(files, *setting), alone=setting[0] > 1) for name, setting in settings.items()}
    scores = {name: fmean(map(score, runs, files)) for name, runs in columns.items()}
    rows: list[list[object]] = [
        [file.name[:36], file.best, *(run.cost for run in runs)]
        for file, *runs in zip(files, *columns.values(), strict=True)
    ]
    rows.append(["score", "", *(f"{value:.3f}" for value in scores.values())])
    session.table(f"The hardest instances, by cores, after {seconds} s", ["instance", "best known", *columns], rows)
    figure, axes = session.figure(1)
    *by_cores, long_run = scores.values()
    axes.plot([1, 2], by_cores[:2], "o-", label="real cores")
    axes.plot([2, 4, 16], by_cores[1:], "o--", markerfacecolor="white", markevery=[1, 2], label="emulated on two")
    axes.axhline(long_run, color="grey", linestyle=":", label=f"one core, {8 * seconds} s")
    axes.set_xscale("log", base=2)
    axes.set(xticks=[1, 2, 4, 16], xticklabels=[1, 2, 4, 16], xlabel=f"cores, for {seconds} s", ylabel="anytime score")
    axes.legend()
    session.save(figure)


def _trials(files: list[Instance], cores: int, seconds: float, seed: int = 1) -> list[Trial]:
    # A run ends at the best known cost, past which its score could not rise.
    return [Trial(Ours(), file, seconds, seed, file.best, cores) for file in files]


def _pairs(session: Session) -> None:
    files, seconds, seeds = instances.anytime(session), session.setting(1, 10), session.setting([2], [2, 3])
    rows = []
    for cores, cutoff in ((2, seconds), (1, 1.6 * seconds)):
        by_seed = [session.run(_trials(files, cores, cutoff, seed), alone=cores > 1) for seed in seeds]
        scores = [fmean(map(score, runs, files)) for runs in by_seed]
        missing = sum(run.cost is None for runs in by_seed for run in runs)
        rows.append((cores, cutoff, *(f"{value:.4f}" for value in (*scores, fmean(scores))), missing))
    heading = ["cores", "seconds", *(f"seed {seed}" for seed in seeds), "mean", "runs without a solution"]
    session.table("The score on the whole anytime set", heading, rows)


def _cooling(session: Session) -> None:
    formula, seeds = instances.uniform(session, 3, session.setting(100_000, 500_000), 8.5), range(session.setting(1, 3))
    settings = [(2, session.setting(2.0, 6.0)), (1, session.setting(2.6, 7.8))]
    trials = [Trial(Ours(), formula, seconds, seed, cores=cores) for seed in seeds for cores, seconds in settings]
    runs = session.run(trials, alone=True)
    rows = [(*setting, *(run.cost for run in runs[place::2])) for place, setting in enumerate(settings)]
    session.table(f"Costs on {formula.name}", ["workers", "seconds", *(f"seed {seed}" for seed in seeds)], rows)


def _overhead(session: Session) -> None:
    seconds, report = session.setting(12, 40), session.scratch / "report.json"
    rows = []
    for file in (instances.anytime(session, only_hardest=True)[1], instances.uniform(session, 3, 2000, 10)):
        command = [COMMAND, str(file.path), "-j64", f"-t{seconds}", "--display=none", f"--json={report}"]
        began, before = time.perf_counter(), sum(psutil.Process().cpu_times()[2:4])
        with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            time.sleep(4)
            first = _at_next_report(process, report)
            time.sleep(began + seconds - 3 - time.perf_counter())
            used, searching = (now - then for now, then in zip(_at_next_report(process, report), first, strict=True))
        late, total = time.perf_counter() - began - seconds, sum(psutil.Process().cpu_times()[2:4]) - before
        rows.append((file.name, 100 * (1 - searching / used), 100 * (1 - _searching(report) / total), late))
        session.record(instance=file.name, in_search=rows[-1][1], in_all=rows[-1][2], late_seconds=late)
    heading = ["formula", "during the search", "with the start and end of 65 processes", "end past the cutoff, s"]
    session.table(f"% of all processor time outside the subsolvers, at `-j 64` for {seconds} s", heading, rows)


def _at_next_report(process: psutil.Process, report: Path) -> tuple[float, float]:
    """The processor seconds of all processes so far, and those of the subsolvers."""
    stamp = report.stat().st_mtime_ns
    while report.stat().st_mtime_ns == stamp:
        time.sleep(0.005)
    return sum(sum(one.cpu_times()[:2]) for one in (process, *process.children())), _searching(report)


def _searching(report: Path) -> float:
    return float(sum(part["seconds"] for part in json.loads(report.read_text())["subsolvers"]))
