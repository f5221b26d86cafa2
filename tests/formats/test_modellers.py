"""The files that modelling tools write have the optimum of the model that was built in them."""

import subprocess
import sys
from fractions import Fraction

import modellers
import pytest

from proms_parallel import solve

COUNT = 100

pytestmark = [pytest.mark.filterwarnings("error")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    subprocess.run([sys.executable, modellers.__file__, folder, str(COUNT)], check=True)
    return folder


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("name", modellers.MODELLERS)
def test_the_optimum_is_that_of_brute_force(folder, name, ending):
    statuses = set()
    for seed in range(COUNT):
        model = modellers.Model(seed, modellers.MODELLERS[name][1])
        result = solve(folder / f"{name}-{seed}.{ending}", jobs=1, exact=True)
        value = None if result.cost is None else Fraction(result.cost) * (-1 if model.is_maximum else 1)
        assert value == pytest.approx(model.best(), abs=1e-12), seed  # Pyomo writes 0.1 as 0.10000000000000001
        statuses.add(result.status)
    assert statuses == {"optimum", "unsatisfiable"}
