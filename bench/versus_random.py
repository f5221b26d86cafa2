"""Random and crafted formulas, beside the C yardstick and any peers."""

from __future__ import annotations

from statistics import fmean, geometric_mean

import instances
from session import Session
from solvers import Ours, Outcome, Solver, Trial

from proms_parallel.presolve.theory import threshold

FAMILIES = {"all": "", "s3v": "s3v", "s2v": "s2v", "HG-3SAT": "HG-3", "HG-4SAT": "HG-4"}
MOST_CLAUSES = 2_000_000


def flips(session: Session) -> None:
    """the flip rate of proms, and the cost of proms-cool, against plain C"""
    shapes = [(3, 90, 10), (3, 70, 20), (2, 200, 7), (4, 150, 9), (5, 150, 22)]
    shapes += [(2, 5000, 4), (3, 5000, 12), (4, 2000, 20), (5, 2000, 30), (3, 200_000, 10)]
    formulas = [instances.uniform(session, *shape) for shape in session.setting(shapes[::4], shapes)]
    pair: list[Solver] = [Ours.engine("proms"), session.yardstick("proms")]
    outcomes = session.run([Trial(one, f, session.setting(1, 3)) for f in formulas for one in pair], alone=True)
    rates = [(outcome.flip_rate or 0) / 1e6 for outcome in outcomes]
    rows = [(f.name, ours, c, ours / c) for f, ours, c in zip(formulas, rates[::2], rates[1::2], strict=True)]
    mean = ("geometric mean", "", "", geometric_mean(row[3] for row in rows))
    session.table("Million flips a second", ["formula", "`proms`", "C", "ratio"], [*rows, mean])

    formula = instances.uniform(session, 3, 5000, 12)
    pair = [Ours.engine("proms-cool"), session.yardstick("anneal")]
    cool, anneal = (outcome.found for outcome in session.run([Trial(solver, formula, 3) for solver in pair]))
    row = (formula.name, cool, anneal, cool / anneal)
    session.table("Cost after 3 s", ["formula", "`proms-cool`", "C annealing", "ratio"], [row])


def small(session: Session) -> None:
    """the time to the best known cost on the Evaluation 2016"""
    files, cutoff = instances.evaluation_2016(session)[:: session.setting(20, 1)], 1.0
    solvers: list[Solver] = [Ours(), session.yardstick("tabu"), *session.peers]
    seeds = range(1, 1 + session.setting(1, 2))
    trials = [Trial(solver, file, cutoff, seed, file.best) for file in files for seed in seeds for solver in solvers]
    runs = list(zip(session.run(trials, alone=True), trials, strict=True))
    rows = []
    for family, prefix in FAMILIES.items():
        baseline = 0.0
        for solver in solvers:
            own = [(run, t.target) for run, t in runs if run.solver == solver.name and run.instance.startswith(prefix)]
            search = geometric_mean(run.seconds_to_best if _reached(run, best) else cutoff for run, best in own)
            command = geometric_mean(run.command_seconds for run, _ in own)
            share, baseline = fmean(_reached(run, best) for run, best in own), baseline or search
            rows.append((family, solver.name, f"{share:.1%}", 1000 * search, search / baseline, 1000 * command))
    heading = ["family", "solver", "reached", "search, ms", "over `auto`", "whole command, ms"]
    session.table(f"Geometric means over {len(seeds)} seeds; a miss counts as the cutoff, {cutoff:g} s", heading, rows)


def large(session: Session) -> None:
    """the cost after 5 s on large uniform formulas"""
    shapes = [
        (width, variables, round(overload * threshold(width), 1))
        for width in (2, 3, 4, 5)
        for variables in (2000, 20_000, 200_000)
        for overload in (1.2, 2.0, 5.0)
        if overload * threshold(width) * variables <= MOST_CLAUSES
    ]
    formulas = [instances.uniform(session, *shape) for shape in shapes[:: session.setting(9, 1)]]
    solvers: list[Solver] = [Ours(), session.yardstick("anneal"), *session.peers]
    outcomes = iter(session.run([Trial(solver, formula, 5) for formula in formulas for solver in solvers]))
    costs = [[next(outcomes).cost for _ in solvers] for _ in formulas]
    means = [
        geometric_mean(
            (row[0] + 1) / (cost + 1) for row in costs if row[0] is not None and (cost := row[i]) is not None
        )
        for i in range(len(solvers))
    ]
    rows = [[formula.name, *row] for formula, row in zip(formulas, costs, strict=True)]
    heading = ["formula", *(solver.name for solver in solvers)]
    session.table("Cost after 5 s", heading, [*rows, ["`auto` over it, geometric mean of cost + 1", *means]])

    formulas = [instances.uniform(session, 3, 15_000, 4.1, seed) for seed in range(1, 1 + session.setting(1, 5))]
    runs = session.run([Trial(Ours(), formula, 10) for formula in formulas])
    results = [(run.instance, run.cost, run.command_seconds) for run in runs]
    session.table("Below the threshold, within 10 s", ["formula", "cost", "seconds"], results)


def _reached(run: Outcome, best: int | None) -> bool:
    return run.cost is not None and best is not None and run.cost <= best
