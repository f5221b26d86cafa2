"""The phrases that the displays share, and the final summary."""

from __future__ import annotations

import math
import time
from collections import Counter

from ..portfolio.progress import Progress
from ..presolve.features import Features

STOP_REASONS = {
    "time": "at the cutoff",
    "optimum": "at the optimum",
    "unsatisfiable": "at the proof",
    "target": "at the target",
    "max_flips": "at the end of its steps",
    "stall": "for lack of progress",
    "confirm": "with enough confirmations",
    "interrupt": "by Ctrl-C",
    "signal": "by a signal",
    "quit": "by the q key",
    "callback": "by the callback",
    "stopped": "by the caller",
    "output_closed": "as standard output was closed",
    "memory": "for lack of memory",
    "workers_failed": "as no worker was left",
    "cluster_lost": "as the cluster was lost",
}
SPREAD_ROWS = 5


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1000 * seconds:.{1 if seconds < 0.01 else 0}f} ms"
    if seconds < 99.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}m{rest:02}s" if minutes < 60 else f"{minutes // 60}h{minutes % 60:02}m"


def amount(number: float) -> str:
    """At most five characters."""
    for suffix in ("", "k", "M", "G", "T", "P"):
        if number < 999.5:
            return f"{number:.{1 if suffix and number < 99.95 else 0}f}{suffix}"
        number /= 1000
    return f"{number:.1f}E"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def size(features: Features) -> str:
    hard = f" ({features.hard:,} hard)" if features.hard else ""
    return f"n={features.variables:,} m={features.clauses:,}{hard} ratio {features.ratio:.2f}"


def finder(run: Progress) -> str:
    assert run.best
    if run.best.worker is None:
        return "from --init" if run.best.engine == "init" else "with every variable false"
    return f"found by worker {run.best.worker} ({run.best.engine}) at {duration(run.best.seconds)}"


def bounds(run: Progress) -> str:
    parts = [f"lower bound {run.lower_bound}"]
    if run.best:
        parts.append(f"gap {run.best.cost - run.lower_bound}")
    if run.features and (estimate := run.features.estimate):
        parts.append(f"estimated bound {estimate:.0f}")
    return ", ".join(parts)


def evidence(run: Progress) -> str:
    if not run.confirmations:  # as when it was built on other solutions
        return "not yet reached by a fresh start"
    return f"reached by {counted(run.confirmations, 'restart')} (no proof)"


def proof(run: Progress) -> str:
    """Empty unless branch and bound has looked at the formula."""
    if not (outlook := run.proof) or run.status == "optimum":
        return ""
    left = duration(outlook.seconds_left) if outlook.seconds_left < 3.6e6 else "over 1,000 hours"
    if not outlook.in_reach:
        return f"a proof is out of reach (estimate: {left}); --confirm or --stall stops sooner"
    if not outlook.under_way:
        return f"a proof will start when restarts agree (estimate: {left})"
    return f"proof about {math.floor(100 * outlook.share_done)}% done, {left} left (estimates)"


def infeasible(run: Progress) -> str:
    fewest = min((worker.fewest_hard for worker in run.workers if worker.fewest_hard is not None), default=0)
    return "no feasible solution" + (f": {counted(fewest, 'hard clause')} still violated" if fewest else "")


def summary(run: Progress, block: str) -> list[str]:
    elapsed = duration(time.monotonic() - run.began)
    stopped = f"stopped {STOP_REASONS[run.stop_reason or 'time']} after {elapsed}"
    flips = sum(worker.flips for worker in run.workers)
    rate = f" ({amount(flips / run.search_seconds)} a second)" if run.search_seconds else ""
    effort = f"{stopped}; {amount(flips)} flips{rate}; seed {run.options.seed}"
    if not run.best:
        return ["the hard clauses contradict each other" if run.unsatisfiable else infeasible(run), effort]
    if run.status == "optimum":
        lines = [f"best cost {run.best.cost}, verified and proven optimal", finder(run)]
    else:
        lines = [f"best cost {run.best.cost}, verified; {bounds(run)}", f"{finder(run)}; {evidence(run)}"]
    return [*lines, *filter(None, [proof(run)]), *_spread(run, block), effort]


def _spread(run: Progress, block: str) -> list[str]:
    """How far the workers' best costs lie apart: the variance that the ProMS paper notes."""
    costs = sorted(worker.best_cost for worker in run.workers if worker.best_cost is not None)
    if not costs or not run.best:
        return []
    reached = f"{costs.count(run.best.cost)} of {counted(len(run.workers), 'worker')} reached the best cost"
    lines = [f"{reached}; spread: min {costs[0]}, median {costs[len(costs) // 2]}, max {costs[-1]}"]
    tally = [(str(cost), count) for cost, count in Counter(costs).items()]
    if len(tally) > SPREAD_ROWS:
        tally[SPREAD_ROWS - 1 :] = [("more", sum(count for _, count in tally[SPREAD_ROWS - 1 :]))]
    if len(tally) > 1:
        width, most = max(len(label) for label, _ in tally), max(count for _, count in tally)
        lines += [f"  {label:>{width}} {block * -(-count * min(most, 40) // most)} {count}" for label, count in tally]
    return lines
