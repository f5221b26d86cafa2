"""Small matrices, and all their 0-1 points."""

import random

import numpy as np

from proms_parallel.presolve.matrix import Matrix


def matrix_from(table, degrees, costs):
    rows, columns = np.nonzero(table := np.array(table))
    starts = rows.searchsorted(np.arange(len(table) + 1)).astype(np.int32)
    return Matrix(starts, columns.astype(np.int32), table[rows, columns], np.array(degrees), np.array(costs), 0)


def feasible_points(matrix):
    width = len(matrix.costs)
    points = (np.arange(2**width)[:, None] >> np.arange(width) & 1).astype(object)
    table = np.zeros((len(matrix.degrees), width), object)
    table[matrix.owners, matrix.columns] = matrix.values.tolist()
    points = points[(points @ table.T >= matrix.degrees).all(1)]
    return points, points @ matrix.costs.astype(object) + matrix.offset


def random_matrix(seed):
    rng, top = random.Random(seed), 2 ** (3, 20, 40, 58)[seed % 4]
    table = [[rng.choice((top, top - 1, 1, -top, rng.randint(1, top))) for _ in range(7)] for _ in range(3)]
    degrees = [sum(size for size in row if rng.random() < 0.6) for row in table]
    return matrix_from(table, degrees, [rng.randint(-(top := 2 ** rng.choice((3, 30, 58))), top) for _ in range(7)])
