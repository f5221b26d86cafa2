import random
from decimal import Decimal

import numpy as np
import pytest

from proms_parallel.model.formula import from_clauses
from proms_parallel.model.verify import check
from proms_parallel.presolve import couplings
from proms_parallel.presolve.encoding import Encoding


@pytest.mark.parametrize("scale", [1, Decimal("0.25"), 2**53 + 1, Decimal("1e-25")])
def test_added_up_pairs_cost_what_their_clauses_do(scale, monkeypatch):
    monkeypatch.setattr(couplings, "FEWEST_CLAUSES", 0)
    monkeypatch.setattr(couplings, "BLOCK", 7)
    for seed in range(20):
        rng = random.Random(seed)
        soft = [[rng.randint(1, 5) * rng.choice((1, -1)) for _ in range(rng.choice((0, 1, 2, 2)))] for _ in range(60)]
        formula = from_clauses(soft=soft, weights=[rng.randint(-9, 9) * scale + rng.randint(0, 3) for _ in soft])
        encoding = Encoding(formula)
        assert len(encoding.plain) <= 15 and encoding.plain.weights.min() > 0
        for bits in range(32):
            values = (bits >> np.arange(5) & 1).astype(bool)
            plain = check(encoding.plain, values).cost
            assert encoding.cost(plain) <= check(formula, values).cost <= encoding.cost(plain + encoding.slack)
