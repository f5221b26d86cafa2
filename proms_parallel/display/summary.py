"""What is said when a run has ended."""

from __future__ import annotations

import time
from collections import Counter

from ..model.formula import NEGATED
from ..model.weights import cost_text
from ..portfolio.progress import Progress
from . import wording
from .wording import amount, counted, duration

SPREAD_ROWS = 5


def summary(run: Progress, block: str) -> list[str]:
    reason = wording.STOP_REASONS.get(run.stop_reason or "time", f"({run.stop_reason})")
    reason = "by the f key" if run.is_hurried and run.stop_reason == "time" else reason
    flips = sum(worker.flips for worker in run.workers)
    rate = f" ({amount(flips / run.search_seconds)} a second)" if run.search_seconds else ""
    effort = f"stopped {reason} after {duration(time.monotonic() - run.began)}; {amount(flips)} flips{rate}"
    ending = [*_contributions(run), f"{effort}; seed {run.options.seed}"]
    doubt = [] if run.bound_is_exact else ["that proof rests on floating point"]
    if run.stop_reason == "tolerance" and run.status in ("satisfiable", "unknown"):
        claim = "it is optimal" if run.best else "the model is infeasible"
        doubt = [f"{claim} within floating-point tolerances, which is no proof; --exact searches on for one"]
    if not run.best:
        has_top = run.formula and run.formula.top is not None
        refuted = "no solution costs less than the top" if has_top else "the hard clauses contradict each other"
        return [refuted, *doubt, *ending] if run.unsatisfiable else [wording.infeasible(run), *doubt, *ending]
    if run.meaning == "feasibility":
        return ["a solution, verified; there is no objective", wording.finder(run), *ending]
    best = f"best {wording.standing(run)}, verified"
    if run.status == "optimum":
        lines = [f"{best} and proven optimal", *doubt, wording.finder(run)]
    else:
        lines = [
            "; ".join(filter(None, [best, wording.bounds(run)])),
            *doubt,
            f"{wording.finder(run)}; {wording.evidence(run)}",
        ]
    if run.options.solutions > 1:
        last = cost_text(wording.shown(run.solutions[-1].cost, run.meaning))
        last = f"{'down to' if run.meaning in NEGATED else 'up to cost'} {last}"
        proof = "; no other is better" if run.is_exhausted and run.is_optimal else ""
        lines.append(f"kept {counted(len(run.solutions), 'solution')}, {last}{proof}")
    return [*lines, *filter(None, [wording.proof(run), wording.components(run)]), *_spread(run, block), *ending]


def _spread(run: Progress, block: str) -> list[str]:
    """How far the workers' best costs lie apart: the variance that the ProMS paper notes."""
    costs = sorted(worker.best_cost for worker in run.workers if worker.best_cost is not None)
    if not costs or not run.best or len(run.best.costs) > 1:
        return []
    noun = run.meaning if run.meaning in NEGATED else "cost"
    reached = f"{costs.count(run.best.cost)} of {counted(len(run.workers), 'worker')} reached the best {noun}"
    costs = [wording.shown(cost, run.meaning) for cost in costs]
    rising = sorted(costs)
    low, middle, high = (cost_text(rising[place]) for place in (0, len(costs) // 2, -1))
    lines = [f"{reached}; spread: min {low}, median {middle}, max {high}"]
    tally = [(cost_text(cost), count) for cost, count in Counter(costs).items()]
    if len(tally) > SPREAD_ROWS:
        tally[SPREAD_ROWS - 1 :] = [("more", sum(count for _, count in tally[SPREAD_ROWS - 1 :]))]
    if len(tally) > 1 and len(costs) > 2:
        width, most = max(len(label) for label, _ in tally), max(count for _, count in tally)
        lines += [f"  {label:>{width}} {block * -(-count * min(most, 40) // most)} {count}" for label, count in tally]
    return lines


def _contributions(run: Progress) -> list[str]:
    rows = [
        (name, duration(seconds), str(improvements), str(bounds), amount(activity), unit)
        for name, seconds, improvements, bounds, activity, unit in sorted(run.contributions, key=lambda part: -part[1])
        if seconds
    ]
    if not rows:
        return []
    rows.insert(0, ("subsolver", "time", "improvements", "bounds", "work", ""))
    first, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        f"  {name:<{first}}  {'  '.join(map(str.rjust, figures, widths))} {unit}".rstrip()
        for name, *figures, unit in rows
    ]
