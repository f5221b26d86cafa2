"""The costs that the trees refute, one after another, and how many nodes are still to come.

A low target fixes most columns by their reduced costs, so its tree is small and quick. That raises the bound early,
finds the optimum where the best cost is still poor, and trains the pseudo-costs for the last tree.
"""

from __future__ import annotations

import math

from ...parameters import Limit, tuned

LARGEST_LOG: Limit = 60


class Targets:
    def __init__(self) -> None:
        self._step = 0.0
        self._nodes = 0  # of the last tree

    def after(self, bound: int, cost: int) -> int:
        """Within two steps of the best cost, it goes for that at once."""
        step = self._step or min(tuned.first_target * bound, (cost - bound) / tuned.tree_growth)
        return cost if 2 * step >= cost - bound else bound + max(math.ceil(step), 1)

    def note_tree(self, step: int, nodes: int) -> None:
        """One that has raised the bound by a step."""
        earlier, self._nodes = self._nodes or nodes + tuned.root_nodes, nodes + tuned.root_nodes
        self._step = step / min(max(math.log(self._nodes / earlier, tuned.tree_growth), 0.5), 2)

    def nodes_ahead(self, nodes: int, share_done: float, steps_beyond: float) -> float:
        """Given the present tree so far. The later ones are taken to grow as it has from the last."""
        usual = max(tuned.tree_growth * self._nodes, 2 * nodes + tuned.root_nodes)
        whole = nodes + (1 - share_done) * max(usual, nodes / (share_done + 0.5 / tuned.tree_growth))
        growth = max(whole / self._nodes, tuned.least_tree_growth) if self._nodes else tuned.tree_growth
        return whole * math.exp(min(math.log(growth) * steps_beyond, LARGEST_LOG)) - nodes
