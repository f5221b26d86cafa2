"""The experiment, the thesis and the variance note of the ProMS paper."""

from __future__ import annotations

import re
from collections import defaultdict
from statistics import fmean, median, pstdev

import instances
from session import Session
from solvers import Ours, Outcome, Solver, Trial

from proms_parallel.presolve.theory import first_moment_share

ENGINES = ("proms", "ccls", "iranovelty", "novelty", "walksat", "probsat", "proms-cool", "auto")
PREDICTED_WORKERS = (2, 4, 16, 64, 256)


def table(session: Session) -> None:
    """the paper's table: ProMS, its baselines and our engines on random 3-CNF"""
    files = instances.evaluation_2016(session, "s3v")[:: session.setting(24, 1)]
    cutoff, seeds = session.setting(0.2, 0.5), range(1, 1 + session.setting(1, 2))
    solvers: list[Solver] = [*map(Ours.engine, filter(session.wants, ENGINES)), *session.peers]
    trials = [Trial(solver, file, cutoff, seed, file.best) for file in files for seed in seeds for solver in solvers]
    runs: dict[tuple[str, str], list[Outcome]] = defaultdict(list)
    for outcome in session.run(trials):
        runs[outcome.solver, outcome.instance].append(outcome)
    classes = defaultdict(list)
    for file in sorted(files, key=lambda file: [int(number) for number in re.findall(r"\d+", file.name)]):
        classes[file.name[2:].partition("-")[0]].append(file)
    rows = []
    for name, members in [*classes.items(), ("all", files)]:
        row = [name, f"{fmean(file.best or 0 for file in members):.2f}"]
        for solver in solvers:
            costs = [[run.found for run in runs[solver.name, file.name]] for file in members]
            times = [run.seconds_to_best for f in members for run in runs[solver.name, f.name] if run.cost == f.best]
            time = f"{1000 * fmean(times):.1f}" if times else "-"
            row.append(f"{fmean(map(min, costs)):.2f} / {fmean(map(fmean, costs)):.2f} / {time}")
        rows.append(row)
    title = f"opt. / avg. / time in ms, from {len(seeds)} runs an instance with a cutoff of {cutoff} s"
    session.table(title, ["class", "best known", *(solver.name for solver in solvers)], rows)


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


def variance(session: Session) -> None:
    """run-time distributions of one worker, the gain of two, and the gain predicted for more"""
    count = session.setting(16, 160)
    cases = [("proms", "s3v90c900-3.cnf"), ("proms-cool", "HG-3SAT-V250-C1000-1.cnf")]
    figure, panels = session.figure(len(cases))
    rows = []
    for (engine, name), axes in zip(cases, panels, strict=True):
        (file,) = instances.evaluation_2016(session, name)
        times = []
        for cores in (1, 2):
            trials = [Trial(Ours.engine(engine), file, 30, cores * count + i, file.best, cores) for i in range(count)]
            runs = session.run(trials, alone=True)
            times.append(sorted(run.seconds_to_best if run.cost == file.best else 30.0 for run in runs))
            axes.step(times[-1], [(rank + 1) / count for rank in range(count)], label=f"-j {cores}")
        one, two = times
        gains = [fmean(one) / _expected_minimum(one, workers) for workers in PREDICTED_WORKERS]
        figures = [1000 * fmean(one), 1000 * median(one), pstdev(one) / fmean(one), fmean(one) / fmean(two)]
        rows.append([f"`{engine}` on {name}", *figures, *gains])
        axes.set(title=f"{engine} on {name}", xscale="log", xlabel="seconds to the best cost", ylabel="share of runs")
        axes.legend()
    heading = ["case", "mean, ms", "median, ms", "deviation / mean", "measured gain at 2"]
    session.table(f"{count} runs each", [*heading, *(f"predicted at {n}" for n in PREDICTED_WORKERS)], rows)
    session.save(figure)


def _expected_minimum(ordered: list[float], draws: int) -> float:
    """Of so many independent draws from the measured times."""
    count = len(ordered)
    return sum(time * ((1 - i / count) ** draws - (1 - (i + 1) / count) ** draws) for i, time in enumerate(ordered))
