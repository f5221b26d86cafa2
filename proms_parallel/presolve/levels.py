"""A formula with priorities, or with steeply lexicographic weights, as hard clauses and an objective for each level."""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32
from numpy.typing import NDArray

from ..core.formula.store import MAX_SEARCH_WEIGHT
from ..core.structure.components import components
from ..model.arrays import for_core, view
from ..model.formula import FrozenFormula, assemble
from ..options import Options
from .lexicographic import levels_of
from .lowering import lower
from .passes import FEW_CLAUSES
from .selectors import with_selectors


def _cuts(formula: FrozenFormula, sizes: list[int]) -> list[int]:
    """The lightest weight of each level. A file's are merged for as long as flips can tell their weights apart."""
    cuts, heaviest, marks = list[int](), 0, sorted(rank.multiplier for rank in formula.ranks)
    for level in levels_of(sizes):
        is_new_priority = cuts and bisect.bisect(marks, level.heaviest) < bisect.bisect(marks, cuts[-1])
        if not cuts or heaviest > MAX_SEARCH_WEIGHT * level.step or is_new_priority:
            cuts.append(0)
            heaviest = level.heaviest
        cuts[-1] = level.lightest
    return cuts


def has_levels(formula: FrozenFormula, options: Options) -> bool:
    if len(formula.ranks) > 1 or formula.top is not None or formula.weights is None or options.engine != ("auto",):
        return len(formula.ranks) > 1 and formula.top is None
    if formula.exact and len(formula) > FEW_CLAUSES and not formula.is_hard().any():  # a large QUBO is spared the rest
        return False
    sizes = np.abs(formula.exact.floats()) if formula.exact else formula.weights
    counts = sizes > 0
    if float(sizes.max(initial=0)) <= MAX_SEARCH_WEIGHT * float(sizes[counts].min(initial=sizes.max(initial=0))):
        return False
    return len(_cuts(formula, list(map(abs, formula.all_weights().take(counts).units(formula.places))))) > 1


class Levels:
    """The highest is level 0. A model has values for the selectors too, and a level's cost is in its own step."""

    def __init__(self, formula: FrozenFormula, tick: Callable[[], None]) -> None:
        whole = with_selectors(lower(formula, tick).formula)
        is_hard = whole.is_hard()
        hard = assemble(whole.variables, [whole.select(is_hard)], is_hard[is_hard], whole.all_weights().take(is_hard))
        self.hard = replace(hard, rows=whole.rows)
        *sizes, self.constant = whole.all_weights().take(~is_hard).units(formula.places)
        tick()
        order = sorted(range(len(sizes)), key=sizes.__getitem__, reverse=True)
        self.literals, self._sizes = whole.select(~is_hard)[0][order], [sizes[place] for place in order]
        ends = [bisect.bisect(self._sizes, -cut, key=int.__neg__) for cut in _cuts(formula, sizes)]
        self._parts = [slice(*pair) for pair in zip([0, *ends], ends or [0], strict=False)]
        self.steps = [math.gcd(*self._sizes[part]) or 1 for part in self._parts]
        pairs = zip(self._parts, self.steps, strict=True)
        self._counts = [[size // step for size in self._sizes[part]] for part, step in pairs]
        self._links = vec[i32](hard.literals), vec[i32](hard.starts)

    def __len__(self) -> int:
        return len(self._parts)

    def weights(self, level: int) -> dict[int, int]:
        """What each literal costs if it is false."""
        weights = defaultdict[int, int](int)
        for literal, count in zip(self.literals[self._parts[level]].tolist(), self._counts[level], strict=True):
            weights[literal] += count
        return weights

    def _holds(self, part: slice, model: Any) -> NDArray[np.bool_]:
        return np.asarray(model[np.abs(self.literals[part]) - 1] == (self.literals[part] > 0))

    def cost(self, level: int, model: Any) -> int:
        return sum(compress(self._counts[level], (~self._holds(self._parts[level], model)).tolist()))

    def wishes(self, held_from: int, first: int, end: int, model: Any) -> list[int]:
        """What the model satisfies of the levels down to `first`, and then all literals of those before `end`."""
        held = slice(self._parts[held_from].start, self._parts[first].stop)
        wanted = slice(self._parts[first].start, self._parts[end - 1].stop)
        return [*self.literals[held][self._holds(held, model)].tolist(), *self.literals[wanted].tolist()]

    def are_linked(self, one: int, other: int) -> bool:
        """Whether hard clauses lead from one level to the other."""
        ones, others = (self._labels[np.abs(self.literals[self._parts[level]])] for level in (one, other))
        return bool(np.isin(ones, others).any())

    @cached_property
    def _labels(self) -> NDArray[np.int32]:
        return view(components(*self._links, for_core(np.ones(self.hard.variables + 1, np.uint8))), np.int32)

    def merged(self, old: NDArray[np.bool_] | None, new: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The old solution, with each component of the difference that gains (Tinós, Whitley and Chicano).

        So a search of one level, which leaves the rest at random, spoils no other that is apart from it.
        """
        new = new[: self.hard.variables]
        if old is None or not (differs := old != new[: len(old)]).any():
            return new if old is None else old
        labels = view(components(*self._links, for_core(np.append(False, differs).view(np.uint8))), np.int32)[1:]
        changed, gains = np.flatnonzero(differs[np.abs(self.literals) - 1]), defaultdict[int, int](int)
        places, literals = np.abs(self.literals[changed]) - 1, self.literals[changed]
        for term, label, is_won in zip(
            changed.tolist(), labels[places].tolist(), (new[places] == (literals > 0)).tolist(), strict=True
        ):
            gains[label] += self._sizes[term] if is_won else -self._sizes[term]
        gaining = [label for label, gain in gains.items() if gain > 0]
        return np.where(np.isin(labels, gaining), new, old) if gaining else old
