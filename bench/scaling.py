"""What further cores are worth: to components, to proofs, to neighbourhood search, and to one large cooling."""

from __future__ import annotations

import random
import sys
from statistics import geometric_mean

import instances
import sets
from session import EMULATED, Session
from solvers import Instance, Ours, Trial

from proms_parallel import Formula
from proms_parallel.formats.table import read_table
from proms_parallel.jobs.comparison import trials_of

TWELVE = (
    *("cat_paths_60_170", "cat_reg_60_150", "cat_reg_60_160", "cat_reg_60_180", "drmx-am32", "frb35-17-1", "inst13"),
    *("MinWidthCB_mitdbsample_100_32", "random-net-40-3", "k50-10-36", "k50-32-66", "k50-37-46"),
)


def scaling(session: Session) -> None:
    """sixteen emulated cores against one, and a shared cooling"""
    for name, part in (("components", _components), ("proofs", _proofs), ("long", _long), ("cooling", _cooling)):
        if session.wants(name):
            part(session)


def _components(session: Session) -> None:
    files = [file for file in sets.load(session, "exact") if file.name.startswith(TWELVE)]
    joined, rows = _shuffled_into_one(session, files), []
    for seed in range(1, 1 + session.setting(1, 3)):
        apart = sum(run.command_seconds for run in session.run([Trial(Ours(), file, 60, seed) for file in files]))
        (one,) = session.run([Trial(Ours(), joined, 60, seed)], alone=True)
        rows.append((seed, apart, one.command_seconds, *_speed_ups(session, joined, one.command_seconds, seed)))
    heading = ["seed", "twelve commands, s", "one, s", "speed-up", "the same if reading and presolve are not divided"]
    session.table("Twelve short proofs in one file, on one core and on sixteen emulated", heading, rows)


def _shuffled_into_one(session: Session, files: list[Instance]) -> Instance:
    formulas, rng, lines = [Formula.read(file.path) for file in files], random.Random(1), []
    total = sum(formula.variables for formula in formulas)
    unused = rng.sample(range(1, total + 1), total)
    for formula in formulas:
        names = [0, *(unused.pop() for _ in range(formula.variables))]
        for index in range(len(formula)):
            literals = (names[one] if one > 0 else -names[-one] for one in formula.clause(index))
            lines.append(
                f"{'h' if (weight := formula.weight(index)) is None else weight} {' '.join(map(str, literals))} 0\n"
            )
    rng.shuffle(lines)
    (path := session.scratch / "twelve.wcnf").write_text("".join(lines))
    return Instance("twelve", path)


def _speed_ups(session: Session, file: Instance, one_core_seconds: float, seed: int) -> tuple[float, float]:
    stretch = EMULATED / session.lanes
    (run,) = session.run([Trial(Ours(), file, stretch * one_core_seconds, seed, cores=EMULATED)], alone=True)
    serial = run.command_seconds - run.search_seconds
    return one_core_seconds * stretch / run.command_seconds, one_core_seconds / (serial + run.search_seconds / stretch)


def _proofs(session: Session) -> None:
    if not (table := session.out / "pace" / "auto-1-seed-1.csv").exists():
        sys.exit("error: the part `proofs` goes by the times of `pace`; run that first")
    long_ones = {
        run.file: run.seconds for run in trials_of([read_table(str(table))]) if run.is_proved and run.seconds > 2
    }
    files = [file for file in sets.load(session, "pace") if str(file.path) in long_ones]
    ones = session.run([Trial(Ours(), file, 30, 2) for file in files])  # another seed than the one that chose them
    figures = [
        (one.command_seconds, *_speed_ups(session, file, one.command_seconds, 2))
        for file, one in zip(files, ones, strict=True)
    ]
    rows = [(file.name, *own) for file, own in zip(files, figures, strict=True)]
    means = "geometric mean", *map(geometric_mean, zip(*figures, strict=True))
    heading = ["instance", "one core, s", "speed-up", "the same if reading and presolve are not divided"]
    session.table("The proofs of `pace` that take one core over 2 s, on sixteen emulated", heading, [*rows, means])


def _long(session: Session) -> None:
    """To set beside `anytime-hardest-shuffled --cores 16`, which spends as much processor time."""
    files, seconds = sets.load(session, "anytime-hardest-shuffled")[:4], EMULATED * session.setting(1, 10)
    rows = [(run.instance, run.cost) for run in session.run([Trial(Ours(), file, seconds) for file in files])]
    session.table(f"Timetables and rosters after {seconds} s on one core", ["instance", "cost"], rows)


def _cooling(session: Session) -> None:
    formula, seeds = instances.uniform(session, 3, session.setting(100_000, 500_000), 8.5), range(session.setting(1, 3))
    settings = [(2, session.setting(2.0, 6.0)), (1, session.setting(2.6, 7.8))]
    trials = [Trial(Ours(), formula, seconds, seed, cores=cores) for seed in seeds for cores, seconds in settings]
    runs = session.run(trials, alone=True)
    rows = [(*setting, *(run.cost for run in runs[place::2])) for place, setting in enumerate(settings)]
    session.table(f"Costs on {formula.name}", ["workers", "seconds", *(f"seed {seed}" for seed in seeds)], rows)
