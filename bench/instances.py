"""The instances: public sets from the data folder, and generated formulas."""

from __future__ import annotations

import csv
import random
import subprocess
import sys
from pathlib import Path

from session import Session
from solvers import COMMAND, Instance

from proms_parallel.formats.reading import read_formula


def _listing(session: Session, table: str) -> list[dict[str, str]]:
    if not (session.data / table).exists():
        sys.exit(f"error: {session.data / table} is missing; docs/benchmarks.md says what --data must hold")
    with open(session.data / table, newline="") as file:
        return list(csv.DictReader(file))


def evaluation_2016(session: Session, prefix: str = "") -> list[Instance]:
    folder = session.data.resolve() / "mse2016-random"
    return [
        Instance(row["file"], folder / row["file"], int(row["best_cost"]), row["proven"] == "1")
        for row in _listing(session, "mse2016-random/costs.csv")
        if row["file"].startswith(prefix)
    ]


def uniform(session: Session, width: int, variables: int, ratio: float, seed: int = 1) -> Instance:
    path = session.scratch / f"k{width}-n{variables}-r{ratio:g}-s{seed}.cnf"
    with open(path, "wb") as file:
        shape = [f"-k{width}", f"-n{variables}", f"-r{ratio}", f"--seed={seed}"]
        subprocess.run([COMMAND, "generate", *shape], stdout=file, check=True)
    return Instance(f"{width}-CNF, n {variables:,}, r {ratio:g}", path)


def max_cut(session: Session) -> list[tuple[Instance, int]]:
    """The Gset graphs as Max-2-SAT, each with its count of positive edges: the cut is that less the cost."""
    graphs = []
    for row in _listing(session, "gset/cuts.csv"):
        head, *lines = (session.data / "gset" / row["file"]).read_text().strip().splitlines()
        edges = [tuple(map(int, line.split())) for line in lines]
        clauses = "".join(f"{u} {sign * v} 0\n{-u} {-sign * v} 0\n" for u, v, sign in edges)
        path = (session.scratch / row["file"]).with_suffix(".cnf")
        path.write_text(f"p cnf {head.split()[0]} {2 * len(edges)}\n{clauses}")
        positive = sum(sign > 0 for _, _, sign in edges)
        graphs.append((Instance(path.stem, path, positive - int(row["best_cut"])), positive))
    return graphs


def structured(session: Session, every: int) -> list[Instance]:
    return _unpacked(session, "structured", _listing(session, "structured/costs.csv")[::every])


def anytime(session: Session, only_hardest: bool = False) -> list[Instance]:
    rows = _listing(session, "anytime/costs.csv")
    return _unpacked(session, "anytime", [row for row in rows if row["hardest"] == "1" or not only_hardest])


def named_set(session: Session, folder: str) -> list[Instance]:
    return _unpacked(session, folder, _listing(session, f"{folder}/costs.csv"))


def linear(session: Session, everyday: bool = False) -> list[Instance]:
    """The linear OPB files that have an objective and a best known cost; or those of them that were made here."""
    return [
        Instance(
            row["file"].removeprefix("normalized-").removesuffix(".opb.xz"),
            session.data.resolve() / "linear" / row["file"],
            int(row["best_cost"]),
        )
        for row in _listing(session, "linear/costs.csv")
        if row["kind"].startswith("opt-lin") and row["best_cost"] and (row["family"] == "everyday") == everyday
    ]


def surface_codes(session: Session) -> list[Instance]:
    return _unpacked(
        session, "applied", [row for row in _listing(session, "applied/costs.csv") if ".wcnf" in row["file"]]
    )


def qubos(session: Session) -> list[Instance]:
    rows = [row for row in _listing(session, "applied/costs.csv") if ".qubo" in row["file"]]
    folder = session.data.resolve() / "applied"
    return [Instance(row["file"].partition(".")[0], folder / row["file"], int(row["best_cost"])) for row in rows]


def circuit(session: Session, gates: int) -> Instance:
    """Random AND and XOR gates, some outputs fixed as one input has them, and wishes for a tenth of all."""
    rng, inputs = random.Random(1), max(gates // 50, 10)
    values = [False, *(rng.random() < 0.5 for _ in range(inputs))]
    path = session.scratch / f"circuit-{gates}.wcnf"
    with open(path, "w") as file:
        for gate in range(inputs + 1, inputs + gates + 1):
            a, b = (source * rng.choice((1, -1)) for source in rng.sample(range(1, gate), 2))
            one, other = values[abs(a)] == (a > 0), values[abs(b)] == (b > 0)
            if rng.random() < 0.3:
                values.append(one != other)
                file.write(f"h {a} {b} {-gate} 0\nh {-a} {-b} {-gate} 0\nh {-a} {b} {gate} 0\nh {a} {-b} {gate} 0\n")
            else:
                values.append(one and other)
                file.write(f"h {a} {-gate} 0\nh {b} {-gate} 0\nh {-a} {-b} {gate} 0\n")
        for gate in rng.sample(range(inputs + gates // 2, len(values)), inputs // 100):
            file.write(f"h {gate if values[gate] else -gate} 0\n")
        for variable in rng.sample(range(1, len(values)), gates // 10):
            file.write(f"{rng.randint(1, 9)} {variable * rng.choice((1, -1))} 0\n")
    return Instance(f"circuit of {gates:,} gates", path)


def covering_program(session: Session, entries: int) -> list[Path]:
    """As OPB, MPS and LP. Each column is in ten random rows."""
    rng, height, width = random.Random(1), entries // 20, entries // 10
    columns = {f"x{j + 1}": {f"c{i}": rng.randint(1, 99) for i in rng.sample(range(height), 10)} for j in range(width)}
    sums: dict[str, list[str]] = {row: [] for row in ["cost", *(f"c{i}" for i in range(height))]}
    for name, column in columns.items():
        column["cost"] = rng.randint(1, 999)
        for row, size in column.items():
            sums[row].append(f"+{size} {name}")
    cost, rows = " ".join(sums.pop("cost")), {row: " ".join(terms) for row, terms in sums.items() if terms}
    opb = [f"min: {cost} ;", *(f"{terms} >= 50 ;" for terms in rows.values())]
    lp = ["Minimize", cost, "Subject To", *(f"{row}: {terms} >= 50" for row, terms in rows.items())]
    mps = ["NAME", "ROWS", " N cost", *(f" G {row}" for row in rows), "COLUMNS"]
    mps += [f" {name} {row} {size}" for name, column in columns.items() for row, size in column.items()]
    mps += ["RHS", *(f" rhs {row} 50" for row in rows), "BOUNDS", *(f" BV all {name}" for name in columns), "ENDATA"]
    texts = {"opb": opb, "mps": mps, "lp": [*lp, "Binaries", *columns, "End"]}
    for ending, lines in texts.items():
        (session.scratch / f"cover.{ending}").write_text("\n".join(lines) + "\n")
    return [session.scratch / f"cover.{ending}" for ending in texts]


def renumbered(session: Session, instance: Instance) -> Instance:
    """A copy with its variables numbered at random."""
    formula = read_formula(str(instance.path), "auto", lambda _: None).formula
    names = [0, *random.Random(1).sample(range(1, formula.variables + 1), formula.variables)]
    path = session.scratch / f"renumbered-{instance.path.name}"
    with open(path, "w") as file:
        for index in range(len(formula)):
            literals = (names[literal] if literal > 0 else -names[-literal] for literal in formula.clause(index))
            print("h" if (weight := formula.weight(index)) is None else weight, *literals, 0, file=file)
    return instance._replace(path=path)


def _unpacked(session: Session, folder: str, rows: list[dict[str, str]]) -> list[Instance]:
    """In both WCNF forms, since most peers read only one."""
    instances = []
    for row in rows:
        path = session.scratch / row["file"].removesuffix(".xz")
        if not path.exists():
            _write_both_forms(session.data / folder / row["file"], path)
        instances.append(Instance(path.stem, path, int(row["best_cost"]), row.get("proven") == "1"))
    return instances


def _write_both_forms(source: Path, path: Path) -> None:
    formula = read_formula(str(source), "auto", lambda _: None).formula
    clauses = [(formula.weight(i), " ".join(map(str, [*formula.clause(i), 0]))) for i in range(len(formula))]
    top = sum(weight or 0 for weight, _ in clauses) + 1
    old_header = f"p wcnf {formula.variables} {len(clauses)} {top}\n"
    for target, header, hard in ((path, "", "h"), (path.with_suffix(".old.wcnf"), old_header, top)):
        target.write_text(
            header + "".join(f"{hard if weight is None else weight} {text}\n" for weight, text in clauses)
        )
