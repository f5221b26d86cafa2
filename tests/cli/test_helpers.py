"""HiGHS runs in helper processes, on which nothing may depend."""

import json
import os
import random
import signal

import pytest
from helpers import (
    grandchildren_of,
    is_alive,
    needs_linux,
    run,
    started,
    wait_for,
    wait_until_gone,
    workers_of,
)
from models import knapsacks

from proms_parallel import Formula


@pytest.fixture
def program(tmp_path):
    """Too hard for a proof, though its LP is near."""
    rng, formula = random.Random(1), Formula()
    for _ in range(30):
        formula.add_linear({item: rng.randint(1, 1000) for item in range(1, 251)}, at_most=30_000)
    formula.minimize({item: -rng.randint(400, 600) for item in range(1, 251)})
    formula.write(tmp_path / "f.opb")
    return tmp_path / "f.opb"


@needs_linux
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_helpers_end_with_the_run(program, number):
    with started(program, "-j1") as process:
        helpers = wait_for(lambda: grandchildren_of(process))
        os.kill(process.pid, number)
        output, _ = process.communicate(timeout=30)
        wait_until_gone(helpers)
        assert number == signal.SIGKILL or "s SATISFIABLE" in output


@needs_linux
def test_a_crash_of_highs_costs_no_worker(program):
    with started(program, "-j1", "--engine=mip") as process:
        (worker,), (helper,) = workers_of(process, 1), wait_for(lambda: grandchildren_of(process))
        helper.kill()
        wait_for(lambda: not worker.children())  # not even a zombie, so the worker has seen it
        assert next(line for line in process.stdout if line.startswith("o "))
        assert is_alive(worker)
        os.kill(process.pid, signal.SIGTERM)
        log = process.communicate(timeout=60)[1]
        assert "warning: worker 0: the helper process of mip was killed by signal 9" in log


@pytest.mark.parametrize("gap", ["0.1", "10%"])
def test_a_gap_stops_the_run(program, gap):
    report = json.loads(run(program, "-j2", "--gap", gap, "--json", "-").stdout)
    assert (report["stop_reason"], report["status"]) == ("gap", "satisfiable")
    assert 0 < report["cost"] - report["lower_bound"] <= 0.1 * -report["cost"]
    assert report["bound_is_exact"] and report["bound_by"] != "mip"


@pytest.mark.parametrize("gap", ["-1", "nan", "one", "%"])
def test_a_bad_gap_is_refused(program, gap):
    done = run(program, f"--gap={gap}")
    assert done.returncode == 2 and "such as 0.01 or 1%" in done.stderr


def test_the_summary_says_what_holds_only_within_tolerances(tmp_path):
    knapsacks().write(tmp_path / "f.opb")
    done = run(tmp_path / "f.opb", "--engine=mip", "-j1", "--max-flips=1e5")
    assert "s SATISFIABLE" in done.stdout and "lower bound" in done.stderr
    assert "it is optimal within floating-point tolerances" in done.stderr
