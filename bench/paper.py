"""The thesis of the ProMS paper. Its table and its note on variance are made by `proms-par batch`."""

from __future__ import annotations

from statistics import fmean

import instances
from session import Session
from solvers import Ours, Trial

from proms_parallel.presolve.theory import first_moment_share


def thesis(session: Session) -> None:
    """cost against ratio, with and without make, and the first-moment bound"""
    variables, seconds = 200, session.setting(0.3, 1.0)
    ratios, seeds = session.setting((4, 10, 20), (3, 4, 5, 6, 8, 10, 15, 20, 30)), range(session.setting(1, 3))
    solvers = [
        Ours.engine("proms"),
        Ours("proms, no make", ("--engine", "proms", "--zeta", "0", "--delta", "0")),
        Ours.engine("probsat"),
        Ours.engine("proms-cool"),
    ]
    formulas = {ratio: [instances.uniform(session, 3, variables, ratio, seed) for seed in seeds] for ratio in ratios}
    trials = [Trial(solver, formula, seconds) for ratio in ratios for solver in solvers for formula in formulas[ratio]]
    outcomes = iter(session.run(trials))
    rows = []
    for ratio in ratios:
        costs = [fmean(next(outcomes).found for _ in seeds) for _ in solvers]
        rows.append([ratio, *costs, first_moment_share(3, ratio) * ratio * variables])
    heading = ["ratio", *(solver.name for solver in solvers), "first-moment bound"]
    session.table(f"Mean cost on {len(seeds)} 3-CNF formulas with n = {variables}, after {seconds} s", heading, rows)
    figure, axes = session.figure(1)
    for column, name in enumerate(heading[1:], 1):
        shares = [100 * row[column] / (row[0] * variables) for row in rows]
        axes.plot(ratios, shares, "--" if "bound" in name else ".-", label=name)
    axes.set(xlabel="ratio", ylabel="violated clauses, %")
    axes.legend()
    session.save(figure)
