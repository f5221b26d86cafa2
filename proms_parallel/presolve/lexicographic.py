"""Lexicographic weights. A level's smallest step outweighs all lighter levels together, so each is bounded alone."""

from __future__ import annotations

import math
from typing import NamedTuple


class Level(NamedTuple):
    lightest: int  # of its weights
    heaviest: int
    step: int  # their greatest common divisor
    beneath: int  # the sum of all lighter ones


def levels_of(weights: list[int]) -> list[Level]:
    """The heaviest first."""
    levels, beneath, step, heaviest = [], sum(weights), 0, 0
    for weight in sorted(weights, reverse=True):
        beneath, step, heaviest = beneath - weight, math.gcd(step, weight), heaviest or weight
        if beneath < step:
            levels.append(Level(weight, heaviest, step, beneath))
            step = heaviest = 0
    return levels


def next_refutation(levels: list[Level], least: int, cost: int) -> tuple[list[int], int]:
    """Given that no sum is below `least`: the most steps for the first levels, and the bound if those are refuted.

    The levels that are proved to be no cheaper than in `cost` are held there, and the next must be cheaper.
    """
    most, held = list[int](), 0
    for level in levels:
        steps = (cost - held) // level.step
        held += steps * level.step
        if not level.beneath:
            return [*most, steps - (held == cost)], cost
        if steps and least <= held - level.step + level.beneath:
            return [*most, steps - 1], held
        most.append(steps)
    return most, cost
