"""Generated formulas, and some picks from the public sets."""

from __future__ import annotations

import random
import subprocess
import sys
from pathlib import Path

import sets
from session import Session
from solvers import COMMAND, Instance

FAMILY_SEED = 2  # the solver was tuned on 1


def application(session: Session, generator: Path, name: str, *size: int) -> Instance:
    path = session.scratch / f"{'-'.join([name, *map(str, size)])}.wcnf"
    with open(path, "wb") as file:
        subprocess.run([sys.executable, generator, name, *map(str, (FAMILY_SEED, *size))], stdout=file, check=True)
    return Instance(name, path)


def evaluation_2016(session: Session, prefix: str = "") -> list[Instance]:
    return [file for file in sets.load(session, "mse2016-random") if file.name.startswith(prefix)]


def uniform(session: Session, width: int, variables: int, ratio: float, seed: int = 1) -> Instance:
    path = session.scratch / f"k{width}-n{variables}-r{ratio:g}-s{seed}.cnf"
    with open(path, "wb") as file:
        shape = [f"-k{width}", f"-n{variables}", f"-r{ratio}", f"--seed={seed}"]
        subprocess.run([COMMAND, "generate", *shape], stdout=file, check=True)
    return Instance(f"{width}-CNF, n {variables:,}, r {ratio:g}", path)


def qubos(session: Session) -> list[Instance]:
    rows = [row for row in sets.listing(session, "applied") if ".qubo" in row["file"]]
    return [Instance(row["file"], session.data / "applied" / row["file"], int(row["best_cost"])) for row in rows]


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
