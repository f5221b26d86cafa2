"""The costs that the trees refute, one after another, and how many nodes are still to come.

A low target fixes most columns by their reduced costs, so its tree is small and quick. That raises the bound early,
finds the optimum where the best cost is still poor, and trains the pseudo-costs for the last tree.
"""

from __future__ import annotations

import math

FIRST_STEP, FIRST_SHARE = 0.002, 0.2  # of the bound, and at most of the gap
GROWTH = 5.0  # of the nodes, that it aims at from one tree to the next
NEARLY = 2.0  # steps from the best cost, within which it goes for that at once
ROOT_NODES = 20  # that making a root counts as


class Targets:
    def __init__(self) -> None:
        self._step = 0.0
        self._nodes = 0  # of the last tree

    def after(self, bound: int, cost: int) -> int:
        step = self._step or min(FIRST_STEP * bound, FIRST_SHARE * (cost - bound))
        return cost if NEARLY * step >= cost - bound else bound + max(math.ceil(step), 1)

    def note_tree(self, step: int, nodes: int) -> None:
        """One that has raised the bound by a step."""
        earlier, self._nodes = self._nodes or nodes + ROOT_NODES, nodes + ROOT_NODES
        self._step = step * min(max(math.log(GROWTH) / math.log(max(self._nodes / earlier, 1.01)), 0.4), 2.0)

    def nodes_ahead(self, nodes: int, share_done: float, steps_beyond: float) -> float:
        """Given the present tree so far. The later ones are taken to grow as it has from the last."""
        usual = max(GROWTH * self._nodes, 2.0 * nodes + ROOT_NODES)
        whole = nodes + (1 - share_done) * max(usual, nodes / (share_done + 0.1))
        growth = max(whole / self._nodes, 1.5) if self._nodes else GROWTH
        return whole * math.exp(min(math.log(growth) * steps_beyond, 60.0)) - nodes
