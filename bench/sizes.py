"""Time and memory on large formulas."""

from __future__ import annotations

import contextlib
import json
import subprocess
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import instances
import psutil
from session import Session
from solvers import COMMAND

from proms_parallel import Formula
from proms_parallel.formats.reading import read_formula
from proms_parallel.presolve.encoding import Encoding
from proms_parallel.presolve.problem import Problem


class Footprint(NamedTuple):
    late_seconds: float  # past the cutoff
    peak_bytes: int
    final_bytes: int  # near the end


def sizes(session: Session) -> None:
    """reading speed, time to a first answer, memory and punctuality on millions of clauses"""
    if session.wants("random"):
        _random(session)
    if session.wants("circuit"):
        _circuit(session)
    if session.wants("programs"):
        _programs(session)
    if session.wants("presolve"):
        _presolve(session)


def _presolve(session: Session) -> None:
    small, rows = session.setting(10_000, 30_000), []

    def domination(count: int) -> Path:
        return instances.application(session, session.families, "domination", count).path

    def max_2_sat(count: int) -> Path:
        return instances.uniform(session, 2, count, 2).path

    for make in (domination, max_2_sat):
        seconds = []
        for count in (small, 10 * small):
            plain = Encoding(read_formula(str(make(count)), "auto", lambda _: None).formula).plain
            seconds.append(min(timeit.repeat(partial(Problem, plain, True, splits=True), number=1, repeat=3)))
        rows.append((make.__name__, *seconds, seconds[1] / seconds[0]))
    session.table("Seconds of presolve", ["formula", f"{small:,} variables", f"{10 * small:,}", "ratio"], rows)


def _programs(session: Session) -> None:
    """One covering program in three formats. The rounds take turns, so that a drift of the machine meets all alike."""
    paths, rounds = instances.covering_program(session, entries := session.setting(100_000, 1_000_000)), []
    for _ in session.progress(range(5)):
        rounds.append([(_timed(Formula.read, path), _timed(_info, path)) for path in paths])
    seconds = [[median(column) for column in zip(*own, strict=True)] for own in zip(*rounds, strict=True)]
    rows = [
        (path.suffix, reading, reading / seconds[0][0], command, command / seconds[0][1])
        for path, (reading, command) in zip(paths, seconds, strict=True)
    ]
    heading = ["format", "`Formula.read`, s", "over OPB", "`proms-par info`, s", "over OPB"]
    session.table(f"A program of {entries:,} non-zeros", heading, rows)


def _info(path: Path) -> None:
    subprocess.run([COMMAND, "info", path], stdout=subprocess.DEVNULL, check=True)


def _timed(work: Callable[[Path], object], path: Path) -> float:
    began = time.perf_counter()
    work(path)
    return time.perf_counter() - began


def _circuit(session: Session) -> None:
    file, seconds = instances.circuit(session, session.setting(150_000, 1_510_000)), session.setting(10, 40)
    report, rows = session.scratch / "report.json", []
    for jobs in session.progress((2, 8)):
        footprint = _footprint(file.path, jobs, seconds, f"--json={report}")
        found = json.loads(report.read_text())
        before_search = seconds - found["search_seconds"]
        first = before_search + found["trace"][0][0] if found["trace"] else None
        rows.append((jobs, before_search, first, found["cost"], footprint.peak_bytes / 1e6, footprint.late_seconds))
    heading = ["workers", "search starts, s", "first solution, s", "cost", "peak, MB", "end past the cutoff, s"]
    for row in rows:
        session.record(**dict(zip(heading, row, strict=True)))
    session.table(f"A {file.name}, with {found['input']['clauses']:,} clauses, for {seconds} s", heading, rows)


def _random(session: Session) -> None:
    columns = []
    counts = session.setting((100_000, 1_000_000), (1_000_000, 10_000_000))
    for clauses in session.progress(counts):
        path, seconds = instances.uniform(session, 3, clauses // 10, 10).path, 3 + clauses / 1e6
        one, three = (_footprint(path, jobs, seconds) for jobs in (1, 3))
        reading, answer = map(median, zip(*(_first_answer(session, path) for _ in range(5)), strict=True))
        extra = (three.final_bytes - one.final_bytes) / 2
        column = {
            "reading, MB/s": path.stat().st_size / reading / 1e6,
            "first answer, s": answer,
            "peak at `-j 1`, MB": one.peak_bytes / 1e6,
            "the same in bytes a clause": one.peak_bytes / clauses,
            "each further worker, MB": extra / 1e6,
            "the same in bytes a clause, fixed part included": extra / clauses,
            "end past the cutoff, s": max(one.late_seconds, three.late_seconds),
        }
        columns.append(column)
        session.record(clauses=clauses, **column)
    rows = [(name, value, columns[1][name], columns[1][name] / value) for name, value in columns[0].items()]
    session.table("3-CNF at ratio 10", ["measure", *(f"{count:,} clauses" for count in counts), "ratio"], rows)


def _first_answer(session: Session, path: Path) -> tuple[float, float]:
    """The seconds to read a file, and those of a whole command that takes one step."""
    report, began = session.scratch / "report.json", time.perf_counter()
    subprocess.run([COMMAND, path, "-j1", "--max-flips=1", f"--json={report}"], capture_output=True, check=True)
    return json.loads(report.read_text())["read_seconds"], time.perf_counter() - began


def _footprint(path: Path, jobs: int, seconds: float, *options: str) -> Footprint:
    command = [COMMAND, str(path), f"-j{jobs}", f"-t{seconds}", "--display=none", *options]
    began, samples, own_peak = time.perf_counter(), [], 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while time.perf_counter() - began < 0.98 * seconds - 0.7:
            samples.append(memory_of(process))
            own_peak = high_water_mark(process.pid)
            time.sleep(seconds / 50)
    return Footprint(time.perf_counter() - began - seconds, max(own_peak, *samples), samples[-1])


def memory_of(process: psutil.Process) -> int:
    """Of a process and its children, with each shared page counted once."""
    total = 0
    for member in (process, *process.children(recursive=True)):
        with contextlib.suppress(psutil.Error):
            total += member.memory_full_info().pss
    return total


def high_water_mark(pid: int) -> int:
    """The coordinator's own peak, which may fall between two samples."""
    words = Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()
    return 1024 * int(words[0]) if words else 0  # as it ends
