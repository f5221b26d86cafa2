"""One model, sent through every door, against brute force."""

import os
from collections import Counter

from linear_models import DOORS, best_values, draw

SEEDS = range(int(os.environ.get("PROMS_FIRST_SEED", 0)), int(os.environ.get("PROMS_SEEDS", 200)))


def test_all_doors_agree_with_brute_force(tmp_path):
    infeasible, said = 0, Counter()
    for seed in SEEDS:
        model = draw(seed)
        (best,) = best_values(model) or [None]
        infeasible += best is None
        for door in DOORS:
            try:
                found = door(model, tmp_path)
            except Exception as error:
                error.add_note(f"seed {seed}, {door.__name__}")
                raise
            assert found is NotImplemented or found == best, (seed, door.__name__, model)
            said[door] += found is not NotImplemented
    assert 0.25 < infeasible / len(SEEDS) < 0.45 and min(said[door] for door in DOORS) > len(SEEDS) / 10
