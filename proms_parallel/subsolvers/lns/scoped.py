"""Neighbourhoods that are the scopes of a few constraints, such as all of one nurse, or all that share one day."""

from __future__ import annotations

import numpy as np
from librt.vecs import vec
from mypy_extensions import i32

from ...core.lns.choice import Choice
from ...core.lns.frame import Frame
from ...parameters import tuned
from ...presolve.structure.decisions import Scopes
from ...prices import NEIGHBOURHOOD_WORK, STEP


class Scoped:
    def __init__(self, choice: Choice, scopes: Scopes) -> None:
        self.choice, self.scopes, self.rng, self.sizes = choice, scopes, choice.rng, np.diff(scopes.starts)
        order = np.argsort(scopes.members, kind="stable")
        self._sorted, self._owners = scopes.members[order], np.repeat(np.arange(len(self.sizes)), self.sizes)[order]

    def _any(self, most: int) -> int:
        """One that fits, if any does. A large one is as much likelier as it is larger."""
        end = int(self.scopes.starts[max(int(self.sizes.searchsorted(most, "right")), 1)])
        return int(self.scopes.starts.searchsorted(int(self.rng.below(end)), "right")) - 1

    def _around(self, variable: int) -> list[int]:
        first, end = self._sorted.searchsorted(np.array([variable, variable + 1], np.int32))
        return list(self._owners[first:end].tolist())

    def alike(self, frame: Frame, size: int) -> None:
        """Of about one size, and so likely of one kind: a few of the values that many decisions share."""
        own = int(self.sizes[self._any(size)])
        slack = int(tuned.lns_alike * own)
        first, end = self.sizes.searchsorted([own - slack, own + slack + 1]).tolist()
        self._free([first + self.rng.below(end - first) for _ in range(size // own + 1)], size)

    def linked(self, frame: Frame, size: int) -> None:
        """Each shares a decision with an earlier one."""
        chosen = [self._any(size)]
        left = size - int(self.sizes[chosen[0]])
        while left > 0:
            members = self.scopes.of(chosen[self.rng.below(len(chosen))])
            others = self._around(int(members[self.rng.below(len(members))]))
            chosen.append(others[self.rng.below(len(others))])
            left -= int(self.sizes[chosen[-1]])
        self._free(chosen, size)

    def _free(self, numbers: list[int], size: int) -> None:
        self.choice.take(vec[i32](np.concatenate([self.scopes.of(number) for number in numbers])[:size]))
        self.choice.work += int(2 * STEP / NEIGHBOURHOOD_WORK) * len(numbers)
