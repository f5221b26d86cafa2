"""Functions of 0-1 variables as tables of costs. A hard clause costs infinity, and floats hold the others exactly."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...parameters import Limit

INNER: Limit = 9  # variables, which make up the innermost loop of an addition
PATTERNS: Limit = 1024


class Factor(NamedTuple):
    scope: tuple[int, ...]  # rising places in the order of elimination
    costs: NDArray[Any]  # with an axis for each

    def at(self, values: Mapping[int, int]) -> Any:
        return self.costs[tuple(values[place] for place in self.scope)]

    def given(self, values: Mapping[int, int]) -> Factor:
        if values.keys().isdisjoint(self.scope):
            return self
        costs = self.costs[(*(values.get(place, slice(None)) for place in self.scope), ...)]
        return Factor(tuple(place for place in self.scope if place not in values), costs)

    def without_first(self) -> Factor:
        """The cheaper value of its first variable."""
        return Factor(self.scope[1:], np.asarray(np.minimum(self.costs[0], self.costs[1])))


def added(one: Factor, other: Factor) -> Factor:
    scope = tuple(sorted({*one.scope, *other.scope}))
    return Factor(scope, (_spread(one, scope) + _spread(other, scope)).reshape((2,) * len(scope)))


def _spread(factor: Factor, scope: tuple[int, ...]) -> NDArray[Any]:
    """For broadcasting. numpy is slow on short axes, so the last ones are filled in and joined."""
    shape = tuple(2 if place in factor.scope else 1 for place in scope)
    if len(scope) <= INNER + 1:
        return factor.costs.reshape(shape)
    costs = factor.costs.reshape((*shape[:-INNER], -1))
    return costs if costs.shape[-1] in (1, 2**INNER) else costs.take(_inner_places(shape[-INNER:]), axis=-1)


@lru_cache(PATTERNS)
def _inner_places(shape: tuple[int, ...]) -> NDArray[np.intp]:
    return np.broadcast_to(np.arange(np.prod(shape)).reshape(shape), (2,) * INNER).ravel()
