"""Modelling: a package upgrade with four priorities, a start that has only the decisions, and general integers."""

from __future__ import annotations

import random
import subprocess
import sys
import time
from itertools import combinations
from statistics import median

from integer_models import MODELS
from pysat.examples.rc2 import RC2Stratified
from pysat.formula import WCNF
from session import Session
from solvers import Instance, Ours, Trial

from proms_parallel import Formula, solve

Level = list[tuple[int, int]]  # wanted literals, with their weights


def modelling(session: Session) -> None:
    """priorities beside RC2, how good the completion of a partial start is, and integers beside HiGHS"""
    if session.wants("priorities"):
        _priorities(session)
    if session.wants("start"):
        _start(session)
    if session.wants("integers"):
        _integers(session)


def upgrade(seed: int, count: int, versions: int = 3) -> tuple[list[list[int]], list[Level]]:
    """The fewest removed packages; then the fewest outdated ones, the fewest new ones, and the least to download."""
    rng, hard = random.Random(seed), list[list[int]]()
    levels: list[Level] = [[], [], [], []]

    def release(package: int, version: int) -> int:
        return count + package * versions + version + 1

    for package in range(count):
        own, is_installed = [release(package, version) for version in range(versions)], rng.random() < 0.2
        hard += [[-package - 1, *own], *([-one, -other] for one, other in combinations(own, 2))]
        needs = [
            [int(package * rng.random() ** 2) for _ in range(rng.choice((1, 1, 2)))] for _ in range(rng.randrange(4))
        ]
        for version, one in enumerate(own):
            hard.append([-one, package + 1])
            for choices in needs if package else ():
                suited = range(max(version - rng.randrange(1, 3), 0), min(version + rng.choice((2, 3, 3)), versions))
                hard.append([-one, *(release(need, other) for need in set(choices) for other in suited)])
            if rng.random() < 0.3:
                hard.append([-one, -release(rng.randrange(count), rng.randrange(versions))])
            levels[1] += [(-one, 1)] * (version < versions - 1)
            levels[3].append((-one, int(rng.lognormvariate(12, 1.5)) + 1))
        levels[0 if is_installed else 2].append((package + 1 if is_installed else -package - 1, 1))
    return hard, levels


def _by_rc2(hard: list[list[int]], levels: list[Level]) -> list[int]:
    """Given weights that are lexicographic, it solves level by level, and hardens each."""
    formula, multiplier = WCNF(), 1
    formula.extend(hard)
    for level in reversed(levels):
        formula.extend([[literal] for literal, _ in level], [multiplier * weight for _, weight in level])
        multiplier *= sum(weight for _, weight in level) + 1
    with RC2Stratified(formula) as solver:
        model = set(solver.compute())
    return [sum(weight for literal, weight in level if literal not in model) for level in levels]


def _by_us(hard: list[list[int]], levels: list[Level]) -> list[int]:
    formula = Formula(hard=hard)
    for priority, level in enumerate(reversed(levels)):
        formula.minimize({-literal: weight for literal, weight in level}, priority=priority)
    result = solve(formula, jobs=1)
    return list(map(int, result.costs or ())) if result.status == "optimum" else []


def _priorities(session: Session) -> None:
    rows, count = list[tuple[int, list[int], float, float, float]](), session.setting(2000, 20_000)
    for seed in session.progress(seeds := session.setting([1], [1, 2, 3]), len(seeds)):
        problem, times, costs = upgrade(seed, count), [], []
        for solver in (_by_us, _by_rc2):
            began = time.perf_counter()
            costs.append(solver(*problem))
            times.append(time.perf_counter() - began)
            session.record(seed=seed, solver=solver.__name__, seconds=times[-1], costs=costs[-1])
        if costs[0] != costs[1]:
            raise SystemExit(f"error: with seed {seed} we prove {costs[0]}, and RC2 {costs[1]}")
        rows.append((seed, costs[0], times[0], times[1], times[0] / times[1]))
    title = (
        f"An upgrade of {count:,} packages, from lists to a proof: {median(row[4] for row in rows):.2f} of RC2's time"
    )
    session.table(title, ["seed", "costs", "our seconds", "RC2's", "ratio"], rows)


def _start(session: Session) -> None:
    rows, path = [], session.scratch / "tree.wcnf"
    for seed in session.setting([2], [2, 3]):
        path.write_bytes(subprocess.check_output([sys.executable, session.families, "tree", str(seed)]))
        formula = Formula.read(path)
        good = solve(formula, jobs=2, time=session.setting(4, 10))
        # A node's test is in a clause of positive literals alone, and a leaf's label is last in a clause on `right`.
        rights = {formula.clause(index)[0] for index in range(len(formula)) if formula.weight(index)}
        clauses = [formula.clause(index) for index in range(len(formula)) if formula.weight(index) is None]
        decisions = {one for clause in clauses if len(clause) > 3 for one in clause}
        decisions |= {abs(clause[-1]) for clause in clauses if -clause[0] in rights}
        result = solve(formula, init={one: bool(good.value(one)) for one in decisions}, on_improve=bool, time=60)
        rows.append((seed, len(decisions), formula.variables, good.cost, result.trace[0][1]))
    session.table("`tree` from its decisions", ["seed", "decisions", "variables", "their solution", "our first"], rows)


def _integers(session: Session) -> None:
    rows, seconds, seeds = [], session.setting(4, 10), session.setting([2], [2, 3])
    for make in MODELS:
        for seed in seeds:
            model, path = make(random.Random(seed)), session.scratch / f"{make.__name__}-{seed}.opb"
            model.formula().write(path)
            best, theirs = model.by_highs()
            file = Instance(path.stem, path, best)
            (run,) = session.run([Trial(Ours(), file, seconds, seed)])
            if (run.bound or 0) > best:
                raise SystemExit(f"error: on {file.name} a bound passes HiGHS's optimum")
            rows.append([file.name, theirs, run.seconds_to_best if run.cost == best else None, run.proved])
    heading = ["model", "HiGHS, to its end", "ours", "proved"]
    session.table(f"Seconds of search to the optimum on one core, within {seconds} s", heading, rows)
