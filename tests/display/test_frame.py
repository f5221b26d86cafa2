"""Frames of made-up runs: the verdict, the chart, and that no width cuts a number."""

import re
import time
from decimal import Decimal

import numpy as np
import pytest

from proms_parallel import Solution
from proms_parallel.display.chart import chart
from proms_parallel.display.frame import KEY_HELP, Painter
from proms_parallel.display.summary import summary
from proms_parallel.display.verdict import verdict
from proms_parallel.display.wording import bounds, proof
from proms_parallel.jobs.run import checked_options
from proms_parallel.portfolio.messages import WorkerStatus
from proms_parallel.portfolio.progress import Progress

LONG = 777_777_777_777_000


def progress(workers=1, cost=LONG, found_at=9.0, **status):
    run = Progress(checked_options({}), [], time.monotonic() - 10)
    run.raise_bound(LONG - 10**6)
    run.search_seconds, run.trace = 10.0, [(0.1, cost + 900), (2.0, cost + 50), (found_at, cost)]
    run.solutions = [Solution(cost, found_at, 0, "lns", np.empty(0, bool))]
    status = {"rate": 140.0, "unit": "neighbourhoods", "running": True} | status
    run.workers = tuple(WorkerStatus("lns", 1, cost=cost + 500, best_cost=cost + k, **status) for k in range(workers))
    return run


@pytest.mark.parametrize("workers", [1, 2, 16, 64, 256])
@pytest.mark.parametrize("is_unicode", [True, False])
def test_no_width_cuts_a_number(workers, is_unicode):
    run, painter = progress(workers), Painter("f.wcnf", is_unicode, KEY_HELP)
    for width in range(40, 201, 1 if workers < 64 else 7):
        for height in (12, 24, 50):
            lines = [line.plain for line in painter.frame(run, "", "", width, height)]
            assert len(lines) <= height and max(map(len, lines)) <= width
            assert f"best {LONG}" in lines[1] and "still improving" in lines[2]
            shown = re.findall(r"(?<![\d.≈~])777\d*", "\n".join(lines))
            assert {len(number) for number in shown} == {15}, (width, height)


def test_a_cost_that_is_wider_than_the_screen_is_marked_as_rounded():
    run = progress(cost=Decimal(LONG))
    run.solutions = [Solution(Decimal("0." + "3" * 90), 1.0, 0, "lns", np.empty(0, bool))]
    assert Painter("f", True, "").frame(run, "", "", 40, 24)[1].plain.startswith("best ≈0.3333")


def test_the_verdicts():
    assert verdict(progress()) == "still improving: the last gain was 1.0 s ago"
    assert verdict(progress(found_at=3.0)).startswith("no gain for 7.0 s")
    assert verdict(progress(hits=30)).startswith("restarts agree")
    assert verdict(progress(hits=30, proof=(0.42, 8.0, True, True))) == "proof about 42% done, 8.0 s left (estimates)"
    run = progress()
    run.solutions, run.nearest_miss = [], 3
    assert verdict(run) == "no feasible solution yet: 3 hard clauses still violated in the nearest miss"


def test_advice_on_a_proof_that_needs_more_time():
    assert proof(progress(proof=(0.0, 400.0, False, False))) == (
        "a proof needs about 6m40s (estimate); + or a longer -t would finish it"
    )
    assert verdict(progress(proof=(0.3, 400.0, False, True))).startswith("proof about 30% done, 6m40s left")
    assert proof(progress(proof=(0.0, 1e6, False, False))).startswith("a proof is out of reach")
    run = progress(found_at=3.0)
    run.raise_bound(LONG - 250_000)
    assert verdict(run).startswith("proving: the bound has closed 75% of its gap")


def test_a_bound_of_0_and_a_histogram_of_two_are_left_out():
    run = progress(workers=2)
    run.bound_trace = [(0.0, 0)]
    assert bounds(run) == "" and not re.search("bound |gap|#", "\n".join(summary(run, "#")))
    assert "#" in "".join(summary(progress(workers=3), "#"))


def test_the_chart_shows_the_recent_part_and_the_bound():
    trace = [(0.001, 10**6), (0.01, 500), *((float(second), 120 - second) for second in range(1, 11))]
    rows = [line.plain for line in chart(trace, [(0.0, 0)], 10.0, 60, 8, True)]
    assert rows[6].startswith("110") and "┄" not in "".join(rows) and "bound" not in rows[7]
    for bound, lowest_row in ((1, 5), (105, 4)):
        rows = [line.plain for line in chart(trace, [(0.0, bound)], 10.0, 60, 8, True)]
        assert rows[0].startswith("119 ─") and rows[lowest_row].startswith("110") and rows[lowest_row][-1] in "─╰"
        assert rows[6] == f"{bound:3} " + "┄" * 56 and rows[7].split()[:2] == ["1.0", "s"]


def test_a_rising_bound_gets_the_chart_while_the_cost_stands():
    bounds = [(0.0, 0), *((float(second), 500 + 10 * second) for second in range(1, 11))]
    rows = [line.plain for line in chart([(0.01, 9000)], bounds, 10.0, 60, 8, True)]
    assert rows[0] == "9000 " + "─" * 55 and rows[1].startswith(" 600") and rows[6].startswith(" 510 ┄")
    assert all("╭" in row for row in rows[1:6])


def test_the_gap_is_rounded_up_and_a_floating_bound_is_marked():
    run = progress()
    run.raise_bound(LONG - 1)
    assert bounds(run).endswith(f"{LONG - 1}, gap 1 (0.01%)")
    run.bound_is_exact = False  # as a stored report may say
    assert bounds(run).endswith("(floating point), gap 1 (0.01%)")
