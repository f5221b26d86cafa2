"""What it takes to read a solution in its formula's terms: names, integers and priorities."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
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

    def find(self, name: str) -> int | Integer:
        """0 if nothing has that name."""
        usual = int(name[1:]) if name[:1] == "x" and name[1:].isdecimal() and len(name) < 12 else 0
        if (named := self._keys.get(name, usual)) is None:
            raise InputError(f"several variables are called {name!r}")
        return named

    def value(self, key: int | Integer | str, values: NDArray[np.bool_]) -> Cost:
        found = self.find(key) if isinstance(key, str) else key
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

    def bounds(self, bound: Cost, cost: Cost | None) -> list[Cost | None]:
        """A priority has a bound only once all higher ones are proved."""
        bounds, costs = self.costs(bound), [] if cost is None else self.costs(cost)
        proved = len(list(takewhile(bool, map(operator.eq, bounds, costs))))
        return [one if level <= proved else None for level, one in enumerate(bounds)]
