"""A row's clauses allow just what the row does."""

import itertools
import random

import numpy as np
from pysat.solvers import Glucose3

from proms_parallel.presolve import cnf


def test_against_every_assignment():
    rng = random.Random(1)
    rows = [((7, 4, 4, 1), 10), ((128, 128, 128, 16, 1), 162)]  # which the adders of pindakaas 0.5 get wrong
    for bits in (2, 8, 58) * 100:
        sizes = sorted(
            (rng.choice((rng.randint(1, 2**bits), 2 ** rng.randrange(bits))) for _ in range(5)), reverse=True
        )
        degree = rng.randint(1, sum(sizes))
        rows.append((tuple(min(size, degree) for size in sizes), degree))
    for sizes, degree in rows:
        flat, _ = cnf._pattern(sizes, degree)
        with Glucose3([part[:-1].tolist() for part in np.split(flat, np.flatnonzero(flat == 0) + 1)[:-1]]) as solver:
            for values in itertools.product((0, 1), repeat=len(sizes)):
                literals = [variable if value else -variable for variable, value in enumerate(values, 1)]
                assert solver.solve(literals) == (sum(itertools.compress(sizes, values)) >= degree), (sizes, degree)
