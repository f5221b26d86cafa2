"""The features of a formula that decide how it is searched. Its name is not among them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.formula.store import Store
from ..core.sat.short import WIDEST_SHORT
from ..core.structure.parities import find_parities
from ..model.arrays import view
from ..model.flat import signed
from ..model.formula import HARD, FrozenFormula
from ..parameters import tuned
from . import theory
from .cnf import encoded_size

SAMPLE = 300_000  # clauses that the test for randomness looks at
PARITY_SAMPLE = 50_000
ODD_SHARE = 0.02  # of the clauses, which may have another width in a formula that still counts as uniform
COVERING = 0.995


class Features(NamedTuple):
    variables: int = 0
    clauses: int = 0
    literals: int = 0
    hard: int = 0
    widest: int = 0
    lightest: int = 0  # of the soft weights
    heaviest: int = 0
    soft_total: int = 0
    uniform: bool = False  # looks like uniform random k-CNF, whatever its weights
    width: int = 0  # the commonest one
    usual: int = 0  # the clauses of that width
    has_partners: bool = False  # whether its clause store has the layout without clause state
    dense: bool = False  # whether its clause store has a matrix of couplings
    parity_share: float = 0.0  # of the hard clauses, which spell out parity constraints
    rows: int = 0  # as read, they are among the clauses; after presolve they are not
    row_literals: int = 0
    row_clauses: int = 0  # about, if they are encoded
    shared: int = 0  # the short clauses of a large formula, which the core's solvers read in place
    soft_units: int = 0
    covering_share: float = 0.0  # of the hard clauses' and rows' literals, which a soft unit would rather have false
    components: int = 1
    has_integers: bool = False  # whether some of its variables look like the bits of those

    @property
    def ratio(self) -> float:
        return self.clauses / max(self.variables, 1)

    @property
    def soft(self) -> int:
        return self.clauses - self.hard

    @property
    def weighted(self) -> bool:
        return self.lightest != self.heaviest

    @property
    def constrained(self) -> bool:
        """Whether it has rows, or more than a few hard clauses."""
        return self.rows > 0 or self.hard > tuned.few_hard * self.clauses

    @property
    def is_large(self) -> bool:
        return self.hard > tuned.large_clauses

    @property
    def is_covering(self) -> bool:
        """Whether it asks for the fewest of some things that satisfy all clauses, as for a cover or a clique."""
        return self.covering_share > COVERING and not self.weighted

    @property
    def structured(self) -> bool:
        """Whether it is constrained or of mixed widths, as encoded problems are."""
        return self.constrained or not (self.usual >= 0.9 * self.clauses or self.widest <= 2)

    @property
    def overload(self) -> float:
        """The ratio over the satisfiability threshold of the mean clause width."""
        return self.ratio / theory.threshold(round(self.literals / max(self.clauses, 1)))

    @property
    def estimate(self) -> float | None:
        """The first-moment bound as a cost, where it applies. It proves nothing about one formula."""
        if not self.uniform or self.weighted:
            return None
        return theory.first_moment_share(self.width, self.ratio) * self.soft_total or None


def measure(formula: FrozenFormula) -> Features:
    """Of a formula as it was read, for the user."""
    weights = None if formula.weights is None else formula.weights[formula.weights != HARD]
    features, positions = _count(formula.variables, formula.starts, weights)
    if formula.rows:
        return features._replace(rows=len(formula.rows.numbers), row_literals=len(formula.rows.coefficients))
    is_uniform = not formula.exact and _looks_random(formula.literals[positions], formula.variables)
    return features._replace(uniform=is_uniform)


def measure_store(store: Store) -> Features:
    """Of a presolved formula, for the line-up."""
    costs = view(store.costs, np.int64)[store.hard :] if store.weighted else None
    features, positions = _count(store.variables, view(store.starts, np.int32), costs)
    features = features._replace(
        has_partners=store.stride > 0, dense=len(store.biases) > 0, parity_share=_parity_share(store)
    )
    if store.weighted:
        soft_starts = view(store.starts, np.int32)[store.hard :]
        features = features._replace(soft_units=int(np.count_nonzero(np.diff(soft_starts) == 1)))
    if len(store.short_starts):
        widths = np.diff(view(store.starts, np.int32)[: store.hard + 1])
        features = features._replace(shared=int(np.count_nonzero(widths <= WIDEST_SHORT)))
    if features.soft_units == features.soft > 0 and features.constrained:
        features = features._replace(covering_share=_covering_share(store))
    if store.rows.count:
        sizes = int(store.rows.count), len(store.rows.literals), encoded_size(store.rows)
        return features._replace(rows=sizes[0], row_literals=sizes[1], row_clauses=sizes[2])
    # By the variables' old numbers, since a sparse random formula leaves some unused, and its ratio counts them.
    rows, names = view(store.literals, np.int32)[positions], view(store.names, np.int32)
    if _looks_random(names[rows >> 1] * (1 - 2 * (rows & 1)), int(names[-1])):
        return features._replace(uniform=True, variables=int(names[-1]))
    return features


def is_mostly_random(store: Store, width: int) -> bool:
    """Whether nine in ten of its clauses have a width, and look uniformly random. Renumbering would bias a sample."""
    starts = view(store.starts, np.int32)[: store.clauses + 1]
    firsts = starts[:-1][np.diff(starts) == width]
    rows = signed(view(store.literals, np.int32)[firsts[:, None] + np.arange(width)])
    return len(firsts) >= 0.9 * (len(starts) - 1) and _looks_random(rows, int(store.variables))


def _covering_share(store: Store) -> float:
    literals, first_soft = view(store.literals, np.int32), int(store.starts[store.hard])
    is_priced = np.zeros(2 * int(store.variables) + 2, np.bool_)
    is_priced[literals[first_soft : int(store.starts[store.clauses])] ^ 1] = True
    return float(is_priced[np.append(literals[:first_soft], view(store.rows.literals, np.int32))].mean())


def _parity_share(store: Store) -> float:
    # Parities of three or more variables are what stops a search, and most encodings have few clauses that wide.
    if not (store.hard and len(store.occurrence_starts)) or 2 * int(store.starts[store.hard]) < 5 * int(store.hard):
        return 0.0
    one_in = int(store.hard) // PARITY_SAMPLE + 1
    return one_in * int(view(find_parities(store, one_in), np.int32)[-1]) / int(store.hard)


def _count(
    variables: int, starts: NDArray[np.int32], weights: NDArray[np.int64] | None
) -> tuple[Features, NDArray[np.int32]]:
    """All but `uniform`; and the positions of a sample of clauses, unless the widths already rule that out."""
    widths, clauses, literals = np.diff(starts), len(starts) - 1, int(starts[-1])
    hard, lightest, heaviest, total = 0, 1, 1, clauses
    if weights is not None:
        hard, heaviest, total = clauses - len(weights), int(weights.max(initial=0)), int(weights.sum())
        lightest = int(weights.min(initial=heaviest))
    width = int(np.bincount(widths[:: clauses // SAMPLE + 1], minlength=1).argmax())
    usual, widest = int(np.count_nonzero(widths == width)), int(widths.max(initial=0))
    features = Features(variables, clauses, literals, hard, widest, lightest, heaviest, total, False, width, usual)
    if features.constrained or width < 2 or usual < (1 - ODD_SHARE) * clauses or not 20 <= variables <= literals:
        return features, np.empty((0, 0), np.int32)
    firsts = starts[:-1][:SAMPLE][widths[:SAMPLE] == width]
    return features, firsts[:, None] + np.arange(width, dtype=np.int32)


def _looks_random(rows: NDArray[np.int32], variables: int) -> bool:
    """Whether signs fall like coins within clauses, and literals occur about as a Poisson law has it."""
    if not rows.size:
        return False
    width, negatives = rows.shape[1], np.einsum("ij->i", rows < 0, dtype=np.int32)
    slack = 0.05 + 4 / len(rows) ** 0.5
    if abs(negatives.mean() / width - 0.5) > slack or abs(negatives.var() * 4 / width - 1) > 2 * slack:
        return False
    # Folded, so that a sample of a large formula still fills the bins.
    bins = min(variables, 1 << 16)
    counts = np.bincount((np.abs(rows) % bins * 2 + (rows < 0)).ravel(), minlength=2 * bins)
    shares = np.repeat((variables - np.arange(bins)) // bins + (np.arange(bins) > 0), 2)
    expected = shares * (rows.size / shares.sum())
    dispersion = float(((counts - expected) ** 2 / expected).mean())
    return abs(dispersion - 1) < 0.15 + 4 / math.sqrt(bins)
