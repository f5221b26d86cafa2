"""Learns the row that a constraint spells out, by trying points near its edge. So any encoding will do."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .gates import Constraint

ROUNDS = 6
POINTS_AN_INPUT, FEWEST_POINTS, MOST_POINTS = 16, 64, 1024  # in a round
MISFIT = 0.03  # the share of the points from which it is taken for no row
SHRINKAGE = 1e-7
RESOLUTION = 64  # of the whole coefficients, in parts of the margin
STEPS = 0.5 ** np.arange(12)

Points = NDArray[np.bool_]
Floats = NDArray[np.float64]


class Threshold:
    """The constraint should hold where `weights` times the inputs, and then 1, is positive."""

    def __init__(self, constraint: Constraint, rng: np.random.Generator) -> None:
        self.constraint, self._rng, width = constraint, rng, len(constraint.inputs)
        self.weights = np.zeros(width + 1)
        self._count = min(max(POINTS_AN_INPUT * width, FEWEST_POINTS), MOST_POINTS)
        self._evidence = np.zeros((0, width + 1))  # points and 1, negated where it does not hold
        self.learn(np.eye(2, 1, dtype=np.bool_).repeat(width, axis=1))

    @property
    def fits(self) -> bool:
        return bool((self._evidence @ self.weights <= 0).mean() < MISFIT)

    def row(self) -> tuple[NDArray[np.int64], int]:
        """Its coefficients and its degree."""
        whole = np.rint(RESOLUTION * self.weights).astype(np.int64)
        return whole[:-1], -int(whole[-1])

    def learn(self, doubtful: Points) -> None:
        """From the points, from random ones, and then from those on which its row is least sure."""
        rng, shape = self._rng, (self._count, len(self.constraint.inputs))
        points = np.vstack([doubtful, rng.random(shape) < rng.beta(0.4, 0.4, (self._count, 1))])
        points = np.vstack([points, *self._bisected(points, len(doubtful))])
        for number in range(ROUNDS):
            signs = np.where(self.constraint.holds(points), 1.0, -1.0)
            found = np.column_stack([points, np.ones(len(points))]) * signs[:, None]
            margins = found @ self.weights
            if number > 1 and (margins > 0).all():
                break
            self._evidence = np.vstack([self._evidence, found[margins < 3]])
            self.weights = _separated(self._evidence, self.weights)
            points = np.vstack([self._packed(self.weights), self._packed(-self.weights)])

    def _bisected(self, points: Points, doubtful: int) -> list[Points]:
        """Neighbours on either side of the edge. Half begin at the doubtful points, if those lie outside."""
        rng, holds = self._rng, self.constraint.holds(points)
        if holds.all() or not holds.any():
            return []
        inside, outside = rng.choice(points[holds], self._count), rng.choice(points[~holds], self._count)
        if len(wrong := points[:doubtful][~holds[:doubtful]]):
            outside[::2] = rng.choice(wrong, len(outside[::2]))
        for _ in range(points.shape[1].bit_length() + 1):
            between = np.where(rng.random(inside.shape) < 0.5, inside, outside)
            holds = self.constraint.holds(between)
            inside[holds], outside[~holds] = between[holds], between[~holds]
        return [inside, outside]

    def _packed(self, weights: Floats) -> Points:
        """Points that use up about all the slack of a row, by inputs in a random order."""
        rng, count, sizes = self._rng, self._count // 2, np.abs(weights[:-1])
        noise = rng.normal(size=count) * np.median(sizes) * 10 ** rng.uniform(-2, 0, count)
        slack, points = np.maximum(weights[:-1], 0).sum() + weights[-1] + noise, np.arange(count)
        is_spent, orders = np.zeros((count, len(sizes)), np.bool_), rng.random((len(sizes), count)).argsort(axis=0)
        for inputs in orders:
            is_spent[points, inputs] = has_room = sizes[inputs] <= slack
            slack -= sizes[inputs] * has_room
        is_spent[points[::3], orders[-1, ::3]] ^= True
        return is_spent ^ (weights[:-1] > 0)


def _separated(evidence: Floats, weights: Floats) -> Floats:
    """Newton's method on the squared hinge loss (Keerthi and DeCoste)."""
    loss = np.inf
    for _ in range(30):
        shortfalls = 1 - evidence @ weights
        close = evidence[shortfalls > 0]
        way = np.linalg.solve(close.T @ close + SHRINKAGE * np.eye(len(weights)), close.sum(axis=0)) - weights
        tried = weights + STEPS[:, None] * way
        losses = (np.maximum(shortfalls - STEPS[:, None] * (evidence @ way), 0) ** 2).sum(axis=1)
        losses += SHRINKAGE * (tried**2).sum(axis=1)
        if losses.min() > 0.97 * loss:
            break
        weights, loss = tried[losses.argmin()], losses.min()
    return weights
