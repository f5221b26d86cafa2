"""The public sets as files that a solver can be given, and the sample of them that judges a change."""

from __future__ import annotations

import csv
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import encoded
from session import Session
from solvers import Instance


class Sample(NamedTuple):
    every: int  # of the set's files
    seconds: float


# About ten minutes on one core.
COMPARED = {
    "exact": Sample(1, 3),
    "exact-shuffled": Sample(4, 3),
    "structured": Sample(1, 3),
    "anytime": Sample(1, 3),
    "anytime-shuffled": Sample(2, 3),
    "encoded-shuffled": Sample(1, 3),
    "linear": Sample(1, 3),
    "stubborn": Sample(1, 3),
    "deep": Sample(2, 3),
    "pace": Sample(2, 3),
    "pace-large": Sample(4, 6),
    "applied": Sample(1, 2),
    "gset": Sample(2, 2),
    "mse2016-random": Sample(24, 1),
    "large": Sample(3, 6),
}


def listing(session: Session, folder: str, table: str = "costs.csv") -> list[dict[str, str]]:
    if not (path := session.data / folder / table).exists():
        sys.exit(f"error: {path} is missing; docs/benchmarks.md says what --data must hold")
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def load(session: Session, name: str, every: int = 1) -> list[Instance]:
    """A set's name is that of its folder, perhaps with -large, -hardest or -shuffled after it."""
    if name.endswith("-shuffled"):
        return [
            one._replace(path=_made(session, name, f"{one.name}.wcnf", "shuffle.py", one.path, 1))
            for one in load(session, name.removesuffix("-shuffled"), every)
        ]
    if name == "encoded":  # of which no costs are known
        made = (_made(session, name, f"{one}.wcnf", encoded.__file__, one, 1) for one in encoded.NAMES[::every])
        return [Instance(path.stem, path, 10**9, False, name) for path in made]
    folder = name.removesuffix("-large").removesuffix("-hardest")
    rows = [row for row in listing(session, folder, "cuts.csv" if name == "gset" else "costs.csv") if _is_in(name, row)]
    return [_instance(session, folder, row) for row in rows[::every]]


def _is_in(name: str, row: dict[str, str]) -> bool:
    if name == "linear":
        return row["kind"].startswith("opt-lin") and bool(row["best_cost"])
    if name.startswith("pace"):
        return (row["kind"] == "large") == name.endswith("-large")
    return not row.get("options") and (row.get("hardest") == "1" or not name.endswith("-hardest"))


def _instance(session: Session, folder: str, row: dict[str, str]) -> Instance:
    name = row.get("file", row.get("family", "")).removesuffix(".xz")
    path, best = session.data / folder / row.get("file", ""), int(row.get("best_cost", 0))
    if folder == "large":
        path = _made(session, folder, f"{name}.wcnf", "families.py", name, row["seed"])
    elif folder == "pace":
        path = _made(session, folder, f"{name.removesuffix('.gr')}.wcnf", "graphs.py", path)
    elif folder == "gset":
        path, best = _as_max_2_sat(session, path, int(row["best_cut"]))
    return Instance(name, path, best, row.get("proven") == "1", row.get("family") or folder)


def _made(session: Session, folder: str, name: str, script: str, *words: object) -> Path:
    """By a script beside the data, unless its path is whole. It is kept for later benchmarks."""
    if not (path := session.kept(folder, name)).exists():
        command = [sys.executable, session.data.parent / "tools" / script, *words]
        path.write_bytes(subprocess.check_output(list(map(str, command))))
    return path


def _as_max_2_sat(session: Session, graph: Path, cut: int) -> tuple[Path, int]:
    """With the cost of a cut: the number of positive edges, less the cut."""
    head, *lines = graph.read_text().strip().splitlines()
    edges = [tuple(map(int, line.split())) for line in lines]
    clauses = "".join(f"{u} {sign * v} 0\n{-u} {-sign * v} 0\n" for u, v, sign in edges)
    (path := session.kept("gset", f"{graph.stem}.cnf")).write_text(
        f"p cnf {head.split()[0]} {2 * len(edges)}\n{clauses}"
    )
    return path, sum(sign > 0 for _, _, sign in edges) - cut
