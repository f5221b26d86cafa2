"""The coordinator believes nothing that it has not checked."""

import time

import pytest

from proms_parallel.exchange.exchange import REFUTED, Candidate, ProvedBound
from proms_parallel.jobs.run import checked_options
from proms_parallel.model.formula import from_clauses
from proms_parallel.portfolio import coordinator
from proms_parallel.portfolio.coordinator import Coordinator
from proms_parallel.portfolio.incumbent import Incumbent
from proms_parallel.portfolio.messages import Update
from proms_parallel.portfolio.progress import Observer, Progress
from proms_parallel.presolve.encoding import Encoding


class ScriptedBackend(Observer):
    def __init__(self, *updates, **options):
        self.updates, self.warnings = list(updates), []
        self.progress = Progress(checked_options(options), [self], time.monotonic())
        formula = from_clauses(hard=[[1, 2]], soft=[[-1], [-2]], weights=[3, 5])
        Coordinator(Encoding(formula), Incumbent(formula, self.progress)).supervise(self)

    def poll(self, order, patience):
        return self.updates.pop(0) if self.updates else Update(ended="time")

    def warn(self, text):
        self.warnings.append(text)


def claim(cost, bits, is_loose=False):
    return Update(Candidate(cost, 0.0, 0, "tabu", bytes([bits << 6]), is_loose=is_loose))


def test_false_claims_are_rejected():
    backend = ScriptedBackend(claim(5, 0b01), claim(0, 0b00), claim(1, 0b10))
    assert (backend.progress.result().cost, backend.progress.result().model) == (5, [-1, 2])
    assert len(backend.warnings) == 2


def test_a_model_that_is_cheaper_than_claimed_is_kept_only_where_presolve_explains_that():
    assert "fails the check" in ScriptedBackend(claim(8, 0b10)).warnings[0]
    backend = ScriptedBackend(claim(8, 0b10, is_loose=True))
    assert (backend.progress.result().cost, backend.warnings) == (3, [])


def test_a_bound_above_a_verified_cost_is_dropped():
    backend = ScriptedBackend(Update(bound=ProvedBound(4)), claim(3, 0b10), Update(bound=ProvedBound(3)))
    assert (backend.progress.status, backend.progress.lower_bound) == ("satisfiable", 0)
    assert "contradicts" in backend.warnings[0]
    assert backend.progress.stop_reason == "contradiction"


def test_an_optimum_is_taken_back_if_the_last_solution_beats_it():
    backend = ScriptedBackend(claim(5, 0b01)._replace(bound=ProvedBound(5)), claim(3, 0b10))
    assert (backend.progress.status, backend.progress.stop_reason) == ("satisfiable", "contradiction")


@pytest.mark.parametrize(
    ("updates", "options", "expected"),
    [
        ([claim(5, 0b01)._replace(closed_at=5), Update(bound=ProvedBound(1))], {}, ("tolerance", "satisfiable", 1)),
        ([Update(closed_at=REFUTED)], {}, ("tolerance", "unknown", 0)),
        ([claim(5, 0b01)._replace(closed_at=5), Update()], {"exact": True}, ("time", "satisfiable", 0)),
        ([claim(3, 0b10)._replace(closed_at=5), Update()], {}, ("time", "satisfiable", 0)),
        ([claim(5, 0b01)._replace(closed_at=REFUTED), Update()], {}, ("time", "satisfiable", 0)),
        ([claim(3, 0b10)._replace(closed_at=3, bound=ProvedBound(3))], {}, ("optimum", "optimum", 3)),
    ],
)
def test_a_closed_tree_raises_no_bound_and_counts_only_while_it_stands(updates, options, expected, monkeypatch):
    monkeypatch.setattr(coordinator, "PROVERS_SECONDS", 0.0)
    progress = ScriptedBackend(*updates, **options).progress
    assert (progress.stop_reason, progress.status, progress.lower_bound) == expected


def test_the_provers_may_follow_a_closed_tree(monkeypatch):
    monkeypatch.setattr(coordinator, "PROVERS_SECONDS", 1e9)
    backend = ScriptedBackend(claim(3, 0b10)._replace(closed_at=3), Update(), Update(bound=ProvedBound(3)))
    assert backend.progress.stop_reason == "optimum"
