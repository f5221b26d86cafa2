"""Certificates beside an outside checker: `--peer 'CakePB=cake_pb {formula} {proof}'`, which prints `s VERIFIED`."""

from __future__ import annotations

import json
import random
import re
import shlex
import shutil
import subprocess
import time
from pathlib import Path
from statistics import median

import sets
from session import Session
from solvers import COMMAND, Instance, Peer

from proms_parallel import Formula, InputError, solve
from proms_parallel.certificates.checking import check_certificate
from proms_parallel.certificates.writing import PROVERS, Certifier, RunResult

SECONDS, ALLOWED = 10, 5  # for a proof on two cores; and times that, for its certificate too
CHECKING_SECONDS = 600


def certificates(session: Session) -> None:
    """how many proofs get a certificate that a checker accepts, and whether ours agrees with it"""
    if not session.peers:
        raise SystemExit(f"error: this needs a checker; {__doc__}")
    for part in ("exact", "linear", "pace"):
        if session.wants(part):
            _on_set(session, part, sets.load(session, part, session.setting(6, 1)))
    if session.wants("mutations"):
        _mutations(session, session.setting(200, 1000))


def _verdict(checker: Peer, folder: Path) -> str:
    paths = {"formula": folder / "formula.opb", "proof": folder / "proof.pbp"}
    words = [word.format_map(paths) for word in shlex.split(checker.command)]
    try:
        output = subprocess.run(words, capture_output=True, text=True, timeout=CHECKING_SECONDS, check=False).stdout
    except subprocess.TimeoutExpired:
        return "no answer"
    found = re.search(r"^s VERIFIED (.*)", output, re.M)
    return found[1] if found else "rejected"


def _on_set(session: Session, name: str, files: list[Instance]) -> None:
    rows, folder, report = [], session.scratch / "certificate", session.scratch / "report.json"

    def run(file: Instance, seconds: float, *more: str) -> float | None:
        words = [COMMAND, str(file.path), "-j2", "--seed=1", f"--time={seconds}", f"--json={report}", *more]
        began = time.perf_counter()
        subprocess.run(words, capture_output=True, check=True)
        return time.perf_counter() - began if json.loads(report.read_text())["status"] == "optimum" else None

    for file in session.progress(files, len(files)):
        shutil.rmtree(folder, ignore_errors=True)
        if not (plain := run(file, SECONDS, "--exact")):
            continue
        whole = run(file, ALLOWED * SECONDS, "--exact", f"--certificate={folder}") or ALLOWED * SECONDS
        began, verdict = time.perf_counter(), _verdict(session.peers[0], folder)
        bounds, size = re.fullmatch(r"BOUNDS (\S+) <= obj <= (\S+)", verdict), (folder / "proof.pbp").stat().st_size
        verdict = verdict if not bounds else "optimum" if bounds[1] == bounds[2] else "a bound"
        rows.append((file.name[:30], verdict, plain, whole / plain, size / 1e6, time.perf_counter() - began))
        session.record(**dict(zip(("file", "verdict", "seconds", "overhead", "size", "check"), rows[-1], strict=True)))
    whole_ones = [row for row in rows if row[1] == "optimum"]
    title = (
        f"`{name}`: the optimum is certified for {len(whole_ones)} of {len(rows)} that are proved, and "
        f"{sum(row[1] == 'rejected' for row in rows)} are rejected. Medians: "
        f"{median(row[3] for row in whole_ones):.2f} times the time, and {median(row[4] for row in whole_ones):.2f} MB"
    )
    session.table(title, ["instance", "certified", "seconds without", "times that", "MB", "checker's seconds"], rows)


def _knapsacks(rng: random.Random) -> Formula:
    formula = Formula()
    for _ in range(3):
        formula.add_linear({item: rng.randint(1, 30) for item in range(1, 11)}, at_most=70)
        formula.add_soft(rng.sample(range(-10, 0), 3), rng.randint(1, 9))
    formula.minimize({item: -rng.randint(5, 30) for item in range(1, 11)})
    return formula


def _mutated(lines: list[str], rng: random.Random) -> list[str]:
    """A line goes, doubles or moves; or one of its words goes, or turns into a neighbour."""
    lines, place = list(lines), rng.randrange(2, len(lines) - 1)
    words = lines[place].split()
    word = words[at := rng.randrange(len(words))]
    near = re.sub(r"\d+", lambda number: str(max(int(number[0]) + rng.choice((-1, 1)), 1)), word)
    changed = rng.choice([[], [near], [near], [word[1:] if word[0] == "~" else "~" * (word[0] == "x") + word]])
    edited = [" ".join(words[:at] + changed + words[at + 1 :])]
    one, following = lines[place : place + 2]
    lines[place : place + 2] = rng.choice(
        [[following], [one, one, following], [following, one]] + [[*edited, following]] * 9
    )
    return lines


def _mutations(session: Session, count: int) -> None:
    rng, folder, tally = random.Random(1), session.scratch, dict.fromkeys([(0, 0), (0, 1), (1, 0), (1, 1)], 0)
    for number in session.progress(range(count), count):
        if not number % 25:
            result = solve(formula := _knapsacks(rng), jobs=1, exact=True)
            prover, finding = list(PROVERS)[number // 25 % len(PROVERS)], RunResult(result.values, result.cost, "", 0.0)
            certifier = Certifier(str(folder), formula._settled(), finding, (prover,))
            list(certifier.steps())
            certifier.finish()
            certifier.close()
            lines = (folder / "proof.pbp").read_text().splitlines()
        while (mutant := _mutated(lines, rng)) == lines:
            pass
        (folder / "proof.pbp").write_text("\n".join(mutant) + "\n")
        try:
            fault = "" if check_certificate(formula._settled(), str(folder), 2**30) else "?"
        except InputError as error:
            fault = str(error).rpartition("proof.pbp: ")[2]
        verdicts = int(not fault), int(_verdict(session.peers[0], folder) != "rejected")
        tally[verdicts] += 1
        if verdicts[0] != verdicts[1]:
            change = next(pair for pair in zip(lines, mutant, strict=False) if pair[0] != pair[1])
            session.record(ours=fault or "accepted", before=change[0], after=change[1])
    rows = [(name, tally[ours, 1], tally[ours, 0]) for name, ours in (("we accept", 1), ("we reject", 0))]
    session.table(f"{count} mutated proofs", ["", "the checker accepts", "it rejects"], rows)
