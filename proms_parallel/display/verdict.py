"""The answer to "shall I wait?", in one line."""

from __future__ import annotations

import math
from fractions import Fraction

from ..portfolio.progress import Progress
from . import wording

AGREEING = 10  # restarts
RECENT = 0.25  # of the search so far
COOLED_ONCE = 1000  # variables, above which the last cooling is stretched to the cutoff
COOLERS = ("anneal", "proms-cool")


def verdict(run: Progress) -> str:
    if not run.best:
        return wording.infeasible(run)
    if run.status == "optimum":
        return "proven optimal"
    if (outlook := run.proof) and outlook.under_way:
        return wording.proof(run)
    idle = max(run.search_seconds - run.best.seconds, 0.0)
    risen = run.search_seconds - run.bound_trace[-1][0] if len(run.bound_trace) > 1 else idle
    if risen < min(idle, RECENT * run.search_seconds) and idle > 1.0:
        first, bound = (Fraction(run.bound_trace[place][1]) for place in (0, -1))
        closed = math.floor(100 * (bound - first) / (Fraction(run.best.cost) - first or 1))
        return f"proving: the bound has closed {closed}% of its gap, and last moved {wording.duration(risen)} ago"
    if run.confirmations >= AGREEING:
        return "restarts agree: a lower cost is unlikely, though not ruled out"
    if idle < max(RECENT * run.search_seconds, 1.0):
        return f"still improving: the last gain was {wording.duration(idle)} ago"
    is_cooling = 2 * sum(worker.engine in COOLERS for worker in run.workers) > len(run.workers)
    if is_cooling and run.features and run.features.variables > COOLED_ONCE and run.options.cutoff < float("inf"):
        return "cooling: the best cost usually comes near the cutoff, so wait, or press f"
    return f"no gain for {wording.duration(idle)}: waiting may still pay, but slowly"


def outlook(run: Progress) -> list[str]:
    """The verdict, and what is known of a proof and of the components."""
    return list(dict.fromkeys(filter(None, [verdict(run), wording.proof(run), wording.components(run)])))
