"""What it takes to read a solution in its formula's terms: names, integers and priorities."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .integers import Integer
from .weights import Cost, as_cost, as_units


class Rank(NamedTuple):
    priority: int
    multiplier: int
    least: int  # the sum of its negative weights, in units of the last place


@dataclass(frozen=True, eq=False)
class Legend:
    labels: Mapping[int, str] = field(default_factory=dict)
    names: Mapping[int, str] = field(default_factory=dict)
    integers: Sequence[Integer] = ()
    ranks: Sequence[Rank] = ()  # the highest first
    places: int = 0

    @cached_property
    def _keys(self) -> dict[str, int | Integer | None]:
        """None for a name that several have."""
        keys: dict[str, int | Integer | None] = {}
        named: list[tuple[int | Integer, str]] = [*{**self.labels, **self.names}.items()]
        for key, name in named + [(one, one.name) for one in self.integers if one.name]:
            keys[name] = None if name in keys else key
        return keys

    def value(self, key: int | Integer | str, values: NDArray[np.bool_]) -> Cost:
        found = key
        if isinstance(key, str):
            usual = int(key[1:]) if key[:1] == "x" and key[1:].isdecimal() and len(key) < 12 else 0
            if (named := self._keys.get(key, usual)) is None:
                raise InputError(f"several variables are called {key!r}")
            found = named
        if isinstance(found, Integer):
            if found.first + len(found.bits) <= len(values) + 1:
                return found._value(values)
        elif hasattr(found, "__index__") and 0 < abs(literal := operator.index(found)) <= len(values):
            return bool(values[abs(literal) - 1]) == (literal > 0)
        raise InputError(f"this solution has no variable {key!r}")

    def costs(self, cost: Cost) -> list[Cost]:
        rest, costs = as_units(cost, self.places) - sum(rank.multiplier * rank.least for rank in self.ranks), []
        for rank in self.ranks:
            own, rest = divmod(rest, rank.multiplier)
            costs.append(as_cost(own + rank.least, self.places))
        return costs or [cost]
