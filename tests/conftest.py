import signal

import pytest
from helpers import random_clauses, write
from hypothesis import HealthCheck, settings

from proms_parallel.formats.reading import read_formula
from proms_parallel.jobs.cache import ResidentBudget
from proms_parallel.parameters import Parameters

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _children_get_signals():
    """Under `nohup` or `&` they would inherit ignored signals. A handler is not inherited."""
    for number in (signal.SIGHUP, signal.SIGINT):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.fixture(scope="session")
def clauses():
    """Too dense for a proof, so that a run on it lasts until it is stopped."""
    return random_clauses(150, 1500)


@pytest.fixture
def cnf(tmp_path, clauses):
    return write(tmp_path / "formula.cnf", clauses)


@pytest.fixture
def read(tmp_path):
    def read(content, name="f", form="auto"):
        (tmp_path / name).write_bytes(content.encode())
        warnings = []
        return read_formula(str(tmp_path / name), form, warnings.append).formula, warnings

    return read


def pytest_collection_modifyitems(items):
    """The builds take longest, so they start first."""
    items.sort(key=lambda item: item.path.parent.name != "tools")


@pytest.fixture
def workers_only(monkeypatch):
    """For the tests of the portfolio, whose small formulas the library would settle before it starts any worker."""
    monkeypatch.setattr(ResidentBudget, "BRIEF", 0.0)


@pytest.fixture
def unshrunk(monkeypatch):
    """For the tests of what comes after the simplifying passes, which would leave little of their small formulas."""
    monkeypatch.setattr(Parameters, "least_shrinking", 2)
