"""What the product costs beyond its search: more workers, the display, start-up, a library call."""

from __future__ import annotations

import contextlib
import json
import os
import pty
import subprocess
import sys
import termios
import time
from pathlib import Path
from statistics import median

import instances
import psutil
from session import Session
from solvers import COMMAND

from proms_parallel import solve
from proms_parallel.presolve.theory import random_clauses


def overhead(session: Session) -> None:
    """the cost of a second worker, the live display, start-up and a library call"""
    seconds = session.setting(2, 10)
    small, large = instances.uniform(session, 3, 90, 10).path, instances.uniform(session, 3, 20_000, 10).path
    rows: list[tuple[str, float]] = []
    for name, path in (("n 90", small), ("n 20,000", large)):
        # In turns, so that a change in the machine's speed meets both sides.
        totals = [flips(session, path, seconds / 4, *runs)[0] for runs in [[["-j2"]], [["-j1"], ["-j1"]]] * 6]
        rows.append((f"flips of `-j 2` over two `-j 1` side by side, {name}", sum(totals[::2]) / sum(totals[1::2])))
    for jobs in (2, 16, 256):
        live, none = (_coordinator_share(small, jobs, seconds, display) for display in ("live", "none"))
        rows.append((f"% of a core for the live display at `-j {jobs}`", 100 * (live - none)))
        rows.append((f"% of a core for the whole coordinator with it at `-j {jobs}`", 100 * live))
    target = solve(small, jobs=1, time=0.3).cost
    commands = ([COMMAND, str(small), f"--target={target}"], [sys.executable, "-c", "import numpy"])
    pairs = [[_seconds(command) for command in commands] for _ in range(session.setting(10, 60))]
    ours, numpy = map(median, zip(*pairs, strict=True))
    rows += [("whole command with `--target`, ms", 1000 * ours), ('over `python -c "import numpy"`', ours / numpy)]
    rows.append(("a `solve(jobs=1, max_flips=1000)` in a loop, ms", 1000 * _library_call(session.setting(100, 1000))))
    for name, value in rows:
        session.record(measure=name, value=value)
    session.table("Overheads", ["measure", "value"], rows)


def flips(session: Session, path: Path, seconds: float, *runs: list[str]) -> tuple[int, float]:
    """Of commands that run side by side, with their seconds of search. One engine, so that flips are alike."""
    reports = [session.scratch / f"report{index}.json" for index in range(len(runs))]
    command = [COMMAND, str(path), "--engine=proms", f"--time={seconds}", "--display=none"]
    processes = [
        subprocess.Popen([*command, *options, f"--json={report}"], stdout=subprocess.DEVNULL)
        for options, report in zip(runs, reports, strict=True)
    ]
    if any([process.wait() for process in processes]):  # noqa: C419  all must be waited for
        raise RuntimeError("a run failed")
    results = [json.loads(report.read_text()) for report in reports]
    return sum(result["flips"] for result in results), max(result["search_seconds"] for result in results)


def _coordinator_share(path: Path, jobs: int, seconds: float, display: str) -> float:
    """Of one core, on an 80 by 24 terminal, once the workers have started."""
    settling = 1 + jobs / 64
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [COMMAND, str(path), f"-j{jobs}", f"-t{settling + seconds + 1}", f"--display={display}"]
    process = psutil.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    os.set_blocking(ours, False)
    readings = []
    for pause in (settling, seconds):
        until = time.monotonic() + pause
        while time.monotonic() < until:
            time.sleep(0.05)
            with contextlib.suppress(BlockingIOError):
                os.read(ours, 1 << 16)
        readings.append(sum(process.cpu_times()[:2]))
    process.terminate()
    process.wait()
    os.close(ours)
    return (readings[1] - readings[0]) / seconds


def _seconds(command: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, capture_output=True, check=True)
    return time.perf_counter() - began


def _library_call(count: int) -> float:
    formulas = [next(random_clauses(3, 50, 400, seed)).tolist() for seed in range(count)]
    began = time.perf_counter()
    for formula in formulas:
        solve(formula, jobs=1, max_flips=1000)
    return (time.perf_counter() - began) / count
