"""The phrases that the displays share."""

from __future__ import annotations

import math
import textwrap
import time
from decimal import Decimal
from fractions import Fraction

from ..model.formula import NEGATED, Meaning
from ..model.weights import Cost, cost_text, difference
from ..portfolio.progress import Progress
from ..presolve.features import Features

STOP_REASONS = {
    "time": "at the cutoff",
    "optimum": "at the optimum",
    "satisfied": "at a solution",
    "rounded_optimum": "at the optimum of the rounded weights",
    "tolerance": "as HiGHS's tree had closed",
    "unsatisfiable": "at the proof",
    "contradiction": "as a proof contradicted a solution",
    "target": "at the target",
    "gap": "at the gap",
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
    "error": "by an error",
    "cluster_lost": "as the cluster was lost",
}
FURTHEST_PROOF_SECONDS = 3600.0  # up to which more time is worth advising, whatever the cutoff
LISTED_PARTS = 3
FINDERS = {"init": "from --init", "all-false": "with every variable false", "early": "found before presolve"}
COST_LABELS = {
    "energy": "energy",
    "objective": "objective",
    "value": "cost (minus the value)",
    "cut": "cost (minus the cut)",
}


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


def percentage(share: Fraction) -> str:
    """Rounded up, so that a gap never looks closed."""
    if share >= 10:
        return "over 999%"
    places = 0 if share >= 0.1 else 1 if share >= 0.01 else 2
    return f"{math.ceil(share * 10 ** (places + 2)) / 10**places:.{places}f}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def size(features: Features) -> str:
    hard = f" ({features.hard:,} hard)" if features.hard else ""
    shape = counted(features.rows, "row") if features.rows else f"ratio {features.ratio:.2f}"
    return f"n={features.variables:,} m={features.clauses:,}{hard} {shape}"


def shown(cost: Cost, meaning: Meaning) -> Cost:
    """A maximum as its value."""
    return difference(0, cost) if meaning in NEGATED else cost


def standing(run: Progress) -> str:
    """The best solution's cost, in the terms of its formula."""
    assert run.best
    if len(costs := run.best.costs) > 1:
        return f"costs {', '.join(map(cost_text, costs))}"
    noun = run.meaning if run.meaning in (*NEGATED, "energy") else "cost"
    return f"{noun} {cost_text(shown(run.best.cost, run.meaning))}"


def named_cost(cost: Cost, meaning: Meaning) -> str:
    """With what it means to somebody who brought a QUBO or a graph."""
    text = cost_text(cost)
    if meaning in NEGATED:
        return f"{text} ({meaning} {text[1:] if cost < 0 else f'-{text}' if cost else text})"
    return f"{text} (energy)" if meaning == "energy" else text


def brief_cost(cost: Cost, room: int, is_unicode: bool) -> str:
    """Exact if there is room, and else marked as rounded."""
    text, sign = cost_text(cost), "≈" if is_unicode else "~"
    forms = (f"{sign}{Decimal(cost):.{digits}g}" for digits in range(min(room, 30), 0, -1))
    return text if len(text) <= room else next((form for form in forms if len(form) <= room), sign)


def shortened(line: str, width: int, is_unicode: bool) -> str:
    """Cut between phrases, or else between words, and so never inside a number."""
    if len(line) <= width:
        return line
    mark = " …" if is_unicode else " ..."
    head = line[: max(width - len(mark) + 1, 0)]
    phrase = max(head.rfind(gap) for gap in ("; ", ", ", "  ", " (", ": "))
    return (line[: phrase if phrase > width // 3 else max(head.rfind(" "), 0)].rstrip() + mark)[:width]


def wrapped(lines: list[str], width: int) -> list[str]:
    """Between words, where a terminal would break a line anywhere. The rows of tables stay."""
    return [
        part
        for line in lines
        for part in (
            [line]
            if line.startswith(" ")
            else textwrap.wrap(line, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
        )
    ]


def finder(run: Progress) -> str:
    assert run.best
    if run.best.worker is None:
        return FINDERS.get(run.best.engine, "found by the closing search")
    return f"found by worker {run.best.worker} ({run.best.engine}) after {duration(run.best.seconds)} of search"


def bounds(run: Progress) -> str:
    bound, cost, gap = run.lower_bound, run.best.cost if run.best else None, run.gap
    level = f"level {run.level[0]} of {run.level[1]}; " if run.level else ""
    if run.best and run.formula and len(run.formula.ranks) > 1:
        triples = list(zip(run.formula.ranks, run.formula.legend.costs(bound), run.best.costs, strict=True))
        rank, bound, cost = next((triple for triple in triples if triple[1] != triple[2]), triples[-1])
        level, gap = f"{level}priority {rank.priority}: ", None
    side = "upper" if run.meaning in NEGATED else "lower"
    said = f"{level}{side} bound {cost_text(shown(bound, run.meaning))}" + " (floating point)" * (
        not run.bound_is_exact
    )
    parts = [said] if bound else [level.rstrip(";: ")] * bool(level)  # a bound of 0 says nothing
    if cost is not None and bound:
        parts.append(f"gap {cost_text(difference(cost, bound))}" + (f" ({percentage(gap)})" if gap else ""))
    if run.features and (estimate := run.features.estimate):
        parts.append(f"estimated bound {estimate:.0f}")
    return ", ".join(parts)


def components(run: Progress) -> str:
    """Empty unless the formula has fallen apart."""
    if not (parts := run.decomposition) or parts.components == 1:
        return ""
    if run.status == "optimum" or not parts.open:
        return counted(parts.components, "component") + ", all proved" * (run.status == "optimum")
    listed = [
        f"{counted(size, 'variable')} ({'no solution' if gap is None else f'gap {cost_text(gap)}'})"
        for size, gap in parts.open[:LISTED_PARTS]
    ]
    more = [f"{len(parts.open) - LISTED_PARTS} more"] * (len(parts.open) > LISTED_PARTS)
    return f"{parts.proved:,} of {parts.components:,} components proved; open: {', '.join(listed + more)}"


def evidence(run: Progress) -> str:
    if not run.confirmations:  # as when it was built on other solutions
        return "not yet reached by a fresh start"
    return f"reached by {counted(run.confirmations, 'restart')} (no proof)"


def proof(run: Progress) -> str:
    """Empty unless branch and bound has looked at the formula."""
    if not (outlook := run.proof) or run.status == "optimum" or run.stop_reason == "rounded_optimum":
        return ""
    left = duration(outlook.seconds_left) if outlook.seconds_left < 3.6e6 else "over 1,000 hours"
    progress = f"proof about {math.floor(100 * outlook.share_done)}% done, {left} left (estimates)"
    if outlook.in_reach:
        return progress if outlook.under_way else f"a proof will start when restarts agree (estimate: {left})"
    if outlook.seconds_left > max(FURTHEST_PROOF_SECONDS, 10 * (run.deadline - run.began)) or run.options.max_flips:
        return f"a proof is out of reach (estimate: {left}); --confirm or --stall stops sooner"
    remedy = "a longer -t" if run.stop_reason else "+ or a longer -t"
    return f"{progress if outlook.under_way else f'a proof needs about {left} (estimate)'}; {remedy} would finish it"


def proved(certificate: tuple[Cost | None, Cost | None, int], meaning: Meaning) -> str:
    lower, upper, _ = certificate
    if lower is None:
        return "there is no solution"
    if lower == upper:
        return "there is a solution" if meaning == "feasibility" else f"the optimum is {named_cost(lower, meaning)}"
    if meaning in NEGATED:
        reached = "" if upper is None else f", and one has {cost_text(shown(upper, meaning))}"
        return f"no solution has a {meaning} above {cost_text(shown(lower, meaning))}{reached}"
    reached = "" if upper is None else f", and one costs {cost_text(upper)}"
    return f"no solution costs less than {cost_text(lower)}{reached}"


def certifying(run: Progress, so_far: tuple[Cost | None, Cost | None, int] | None) -> str:
    if not so_far:
        return "certifying: writing the formula"
    reached = "" if run.unsatisfiable else f"bound {cost_text(so_far[0] or 0)} of {cost_text(run.lower_bound)}, "
    return f"certifying: {reached}{amount(so_far[2])} bytes, {duration(time.monotonic() - run.began)}"


def infeasible(run: Progress) -> str:
    miss = (
        f": {counted(run.nearest_miss, 'hard clause')} still violated in the nearest miss" if run.nearest_miss else ""
    )
    return f"no feasible solution{'' if run.stop_reason else ' yet'}{miss}"
