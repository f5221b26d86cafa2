"""What a batch's table says: the table of the ProMS paper, and each configuration against the first, run by run."""

from __future__ import annotations

import math
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from statistics import fmean, stdev
from typing import NamedTuple, TypeVar

from ..errors import InputError
from ..formats.table import Sheet, is_finished, key_of

K = TypeVar("K")
FEW_DEGREES = (12.706, 4.303, 3.182, 2.776, 2.571)  # Student's t at 97.5%
MISSED_PROOF = 2.0  # times its seconds, that a run without a proof counts as: the SAT Competition's PAR-2
LEAST_SECONDS = 1e-5  # that any run counts as


class Trial(NamedTuple):
    """One finished run."""

    file: str
    configuration: str
    seed: str
    size: tuple[int, int] | None  # variables and clauses
    cost: Decimal | None
    seconds_to_best: float
    seconds: float
    is_proved: bool
    best: Decimal | None = None  # that any run on its file has reached

    @property
    def is_success(self) -> bool:
        return self.cost == self.best and (self.is_proved or self.cost is not None)

    @property
    def score(self) -> float:
        """That of the Evaluations, (best + 1) / (cost + 1), in a form that also suits negative costs."""
        if self.cost is None or self.best is None:
            return float(self.is_proved)
        return float((abs(self.best) + 1) / (abs(self.best) + 1 + self.cost - self.best))

    @property
    def proof_seconds(self) -> float:
        return max(self.seconds * (1.0 if self.is_proved else MISSED_PROOF), LEAST_SECONDS)


class Estimate(NamedTuple):
    """A mean with its 95% interval, which one pair does not have."""

    mean: float
    low: float | None = None
    high: float | None = None


class Difference(NamedTuple):
    score: Estimate | None
    proof_time: Estimate | None  # as a ratio, over the files that either has proved


class ClassFigures(NamedTuple):
    files: int
    runs: int
    best: Decimal | None  # opt.: the mean over the files of the best run
    mean: Decimal | None  # avg.: over all runs. Both are None if a run has no solution
    success: float
    seconds: float | None  # the mean of the successful runs


def trials_of(sheets: Sequence[Sheet]) -> list[Trial]:
    trials = []
    for sheet in sheets:
        for line, row in sheet.rows.items():
            if is_finished(row):
                cost, to_best, seconds, variables, clauses = (
                    sheet.number(line, name) for name in ("cost", "seconds_to_best", "seconds", "variables", "clauses")
                )
                key, size = key_of(row), None if variables is None else (int(variables), int(clauses or 0))
                times = (float(to_best or 0), float(seconds or 0))
                is_proved = row["status"] in ("optimum", "unsatisfiable")
                trials.append(Trial(key.file, key.configuration, key.seed, size, cost, *times, is_proved))
    if not trials:
        raise InputError(f"{sheets[0].name}: the table has no finished run")
    return with_best_costs(trials)


def with_best_costs(trials: Sequence[Trial]) -> list[Trial]:
    """A trial may bring a best known cost of its own."""
    bests = {
        file: min((cost for one in own for cost in (one.cost, one.best) if cost is not None), default=None)
        for file, own in grouped(trials, lambda one: one.file).items()
    }
    return [one._replace(best=bests[one.file]) for one in trials]


def grouped(trials: Iterable[Trial], key: Callable[[Trial], K]) -> dict[K, list[Trial]]:
    groups = defaultdict[K, list[Trial]](list)
    for trial in trials:
        groups[key(trial)].append(trial)
    return dict(groups)


def by_configuration(trials: Sequence[Trial]) -> dict[str, list[Trial]]:
    """Each under its name without the options that all have."""
    groups = grouped(trials, lambda one: one.configuration)
    common = set.intersection(*(set(name.split()) for name in groups))
    return {" ".join(word for word in name.split() if word not in common) or name: own for name, own in groups.items()}


def classes_of(trials: Sequence[Trial]) -> dict[str, str]:
    """For each file, the smallest first: its size if another file has the same, and else its folder."""
    sizes = {one.file: one.size for one in sorted(trials, key=lambda one: one.size or (0, 0))}
    counts, folders = Counter(sizes.values()), set(map(os.path.dirname, sizes))
    root = os.path.commonpath(folders)
    root = os.path.dirname(root) if root in folders else root
    return {
        file: "v{}c{}".format(*size) if size and counts[size] > 1 else os.path.relpath(os.path.dirname(file), root)
        for file, size in sizes.items()
    }


def class_figures(trials: Sequence[Trial]) -> ClassFigures:
    costs = [
        [one.cost for one in own if one.cost is not None] for own in grouped(trials, lambda one: one.file).values()
    ]
    times = [one.seconds_to_best for one in trials if one.is_success]
    best = sum(map(min, costs), Decimal(0)) / len(costs) if all(costs) else None
    mean = (
        sum((cost for own in costs for cost in own), Decimal(0)) / len(trials)
        if sum(map(len, costs)) == len(trials)
        else None
    )
    return ClassFigures(len(costs), len(trials), best, mean, len(times) / len(trials), fmean(times) if times else None)


def difference(trials: Sequence[Trial], baseline: Sequence[Trial]) -> Difference:
    """The files are the pairs, since the runs of one file are not independent. With one file, its seeds are."""
    has_one_file = len({one.file for one in trials} & {one.file for one in baseline}) == 1
    ours, theirs = (grouped(own, lambda one: (one.file, one.seed * has_one_file)) for own in (trials, baseline))
    pairs = [(ours[key], theirs[key]) for key in ours if key in theirs]
    scores = [fmean(one.score for one in own) - fmean(one.score for one in other) for own, other in pairs]
    logs = [
        fmean(math.log(one.proof_seconds) for one in own) - fmean(math.log(one.proof_seconds) for one in other)
        for own, other in pairs
        if any(one.is_proved for one in own + other)
    ]
    ratio = Estimate._make(end if end is None else math.exp(end) for end in _estimate(logs)) if logs else None
    return Difference(_estimate(scores) if scores else None, ratio)


def _estimate(values: Sequence[float]) -> Estimate:
    mean, degrees = fmean(values), len(values) - 1
    if not degrees:
        return Estimate(mean)
    # Beyond the table, Fisher's expansion of the quantile is right to two places.
    t = FEW_DEGREES[degrees - 1] if degrees <= len(FEW_DEGREES) else 1.96 + 2.372 / degrees + 2.823 / degrees**2
    margin = t * stdev(values) / math.sqrt(len(values))
    return Estimate(mean, mean - margin, mean + margin)
