"""The features of a formula that decide how it is searched. Its name is not among them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from . import theory
from .formula import HARD, Formula

SAMPLE = 300_000  # clauses that the test for randomness looks at


class Features(NamedTuple):
    variables: int
    clauses: int
    literals: int
    hard: int
    widest: int
    lightest: int  # of the soft weights
    heaviest: int
    soft_total: int
    uniform: bool  # looks like uniform random k-CNF, whatever its weights

    @property
    def ratio(self) -> float:
        return self.clauses / max(self.variables, 1)

    @property
    def weighted(self) -> bool:
        return self.lightest != self.heaviest

    @property
    def even(self) -> bool:
        """Whether nearly all clauses have the same width."""
        return self.literals >= 0.95 * self.widest * self.clauses

    @property
    def overload(self) -> float:
        """The ratio over the satisfiability threshold of the mean clause width."""
        return self.ratio / theory.threshold(round(self.literals / max(self.clauses, 1)))

    @property
    def estimate(self) -> float | None:
        """The first-moment bound as a cost, where it applies. It proves nothing about one formula."""
        if not self.uniform or self.weighted:
            return None
        return theory.first_moment_share(self.widest, self.ratio) * self.soft_total or None


def measure(formula: Formula) -> Features:
    clauses, literals = len(formula), len(formula._literals)
    hard, lightest, heaviest, total = 0, 1, 1, clauses
    if formula._weights is not None:
        soft = formula._weights[formula._weights != HARD]
        hard, heaviest, total = clauses - len(soft), int(soft.max(initial=0)), int(soft.sum())
        lightest = int(soft.min(initial=heaviest))
    widest = int(np.diff(formula._starts).max(initial=0))
    uniform = not hard and widest > 1 and literals == widest * clauses and _looks_random(formula, widest)
    return Features(formula.variables, clauses, literals, hard, widest, lightest, heaviest, total, uniform)


def _looks_random(formula: Formula, width: int) -> bool:
    """Whether signs fall like coins within clauses, and literals occur about as a Poisson law has it."""
    rows = formula._literals.reshape(-1, width)[:SAMPLE]
    if not 20 <= formula.variables <= len(formula._literals):
        return False
    negatives = np.einsum("ij->i", rows < 0, dtype=np.int32)
    slack = 0.05 + 4 / len(rows) ** 0.5
    if abs(negatives.mean() / width - 0.5) > slack or abs(negatives.var() * 4 / width - 1) > 2 * slack:
        return False
    # Folded, so that a sample of a large formula still fills the bins.
    bins = min(formula.variables, 1 << 16)
    counts = np.bincount((np.abs(rows) % bins * 2 + (rows < 0)).ravel(), minlength=2 * bins)
    shares = np.repeat((formula.variables - np.arange(bins)) // bins + (np.arange(bins) > 0), 2)
    expected = shares * (rows.size / shares.sum())
    dispersion = float(((counts - expected) ** 2 / expected).mean())
    return abs(dispersion - 1) < 0.15 + 4 / math.sqrt(bins)
