"""What further cores are worth: to one large cooling, and what they cost in overhead."""

from __future__ import annotations

import json
import subprocess
import time
from pathlib import Path

import instances
import psutil
import sets
from session import Session
from solvers import COMMAND, Ours, Trial


def scaling(session: Session) -> None:
    """a shared cooling, and the overhead of 64 workers"""
    for name, part in (("cooling", _cooling), ("overhead", _overhead)):
        if session.wants(name):
            part(session)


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
    for file in (sets.load(session, "anytime-hardest")[1], instances.uniform(session, 3, 2000, 10)):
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
