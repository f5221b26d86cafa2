"""The line-up, and the number of workers."""

import sys
import time

import pytest
from helpers import random_clauses, to_fixed

from proms_parallel.backends import machine
from proms_parallel.backends.guard import capped_allocations
from proms_parallel.backends.local import LocalBackend
from proms_parallel.backends.staffing import needs, staff
from proms_parallel.jobs.run import Run, checked_options
from proms_parallel.portfolio.progress import Observer
from proms_parallel.presolve.features import Features, measure
from proms_parallel.subsolvers.sat.oracle import solver_memory

LARGE_PARTIAL = Features(10**6, 10**7, 3 * 10**7, 10**6, 9, 1, 5, 10**7, False, 3, 10**6)


def lineup(clauses, **options):
    return staff(measure(to_fixed(clauses)), checked_options(options)).roles


def engines(clauses, **options):
    return [one.engine for role in lineup(clauses, **options) for one in (role.lead, *role.configurations.values())]


@pytest.mark.parametrize(
    ("clauses", "first", "has_sat"),
    [
        (random_clauses(100, 1000), "tabu", False),
        (random_clauses(3000, 12_000), "probsat", False),
        (random_clauses(3000, 30_000), "anneal", False),
        (random_clauses(3000, 3600, 2), "novelty", False),
        (random_clauses(100, 1000, weights=(None, 1, 2, 3)), "lns", True),
    ],
    ids=["small", "satisfiable", "large", "sparse", "partial"],
)
@pytest.mark.parametrize("jobs", [1, 2, 16])
def test_auto_follows_the_features(clauses, first, has_sat, jobs):
    names = [name for name in engines(clauses, jobs=jobs) if name != "mip"]
    assert (names[0], "sat" in names) == (first, has_sat)
    assert ("proms-cool" in names) != has_sat


def test_named_engines_are_dealt_round_and_one_name_stays_pure(clauses):
    assert engines(clauses, jobs=3, engine="tabu,proms")[::2] == ["tabu", "proms", "tabu"]
    roles = lineup(clauses, jobs=9, engine="proms")
    (configuration,) = {one for role in roles for one in role.configurations.values()}
    assert not configuration.settings.varies and not any(role.group.listens for role in roles)


@pytest.fixture
def cgroup(tmp_path, monkeypatch):
    """A machine of 64 cores, and a function that gives our cgroup's parent a limit."""
    (tmp_path / "self").write_text("0::/batch/job\n")
    (tmp_path / "batch" / "job").mkdir(parents=True)
    monkeypatch.setattr(machine, "CGROUPS", str(tmp_path))
    monkeypatch.setattr(machine, "MEMBERSHIP", str(tmp_path / "self"))
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    return lambda name, limit: (tmp_path / "batch" / name).write_text(limit)


def test_the_default_respects_the_quota_and_the_affinity(cgroup, monkeypatch):
    small = LARGE_PARTIAL._replace(variables=10, clauses=10, hard=1, literals=30)
    cgroup("cpu.max", "250000 100000\n")
    assert staff(small, checked_options({})).notes == ["using 3 workers, as the cgroup's CPU quota allows"]
    cgroup("cpu.max", "max 100000\n")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(2), raising=False)
    assert staff(small, checked_options({})).notes == ["using 2 workers, as the CPU affinity allows"]


@pytest.mark.parametrize(("jobs", "niceness"), [(1, 0), (64, 0), (96, 2), (512, 9), (4096, 19)])
def test_workers_yield_only_as_far_as_they_outnumber_the_cores(cgroup, clauses, jobs, niceness):
    assert staff(measure(to_fixed(clauses)), checked_options({"jobs": jobs})).niceness == niceness


def test_short_memory_cuts_the_workers_and_the_sat_side(cgroup):
    cgroup("memory.max", str(2 * 10**9))
    staffing = staff(LARGE_PARTIAL, checked_options({}))
    assert len(staffing.roles) == 3
    assert all(role.memory < max(needs(role)) for role in staffing.roles)
    assert "using 3 of 64 cores" in staffing.notes[0]
    assert "3 workers will run without a SAT solver" in staffing.notes[1]


@pytest.mark.parametrize("gigabytes", [5, 8, 20, 40])
def test_hard_clauses_get_sat_solvers_before_further_workers(cgroup, monkeypatch, gigabytes):
    monkeypatch.setattr(machine, "free_memory", lambda: machine.cgroup_room().free)
    cgroup("memory.max", str(gigabytes * 10**9))
    roles, solver = staff(LARGE_PARTIAL, checked_options({})).roles, solver_memory(LARGE_PARTIAL)
    assert sum(role.memory for role in roles) <= 0.9 * gigabytes * 10**9
    assert sum(role.memory for role in roles if role.memory >= solver) >= gigabytes * 10**9 / 3


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_an_allocation_beyond_the_cgroup_fails_where_it_would_be_killed(cgroup):
    cgroup("memory.max", str(10**8))
    with capped_allocations(), pytest.raises(MemoryError):
        bytes(2 * 10**8)
    assert len(bytes(2 * 10**8))


def test_presolve_goes_on_without_the_elimination_that_memory_refuses(monkeypatch):
    def refuse(*_):
        raise MemoryError

    monkeypatch.setattr("proms_parallel.presolve.simplifying.Database", refuse)
    formula = to_fixed([(None, [1, 3]), (None, [2, -3]), (2, [-1]), (3, [-2])])
    listener, notes = Observer(), []
    listener.note = notes.append
    result = Run(formula, checked_options({"jobs": 1}), [listener], time.monotonic()).execute(LocalBackend)
    assert (result.cost, result.status, notes) == (2, "optimum", ["no variables are eliminated, for lack of memory"])


def test_shared_memory_and_the_soft_limit_count(cgroup):
    cgroup("memory.max", "max\n")
    assert machine.cgroup_room() is None
    cgroup("memory.high", "1000\n")
    cgroup("memory.stat", "anon 100\nfile 700\nshmem 300\n")
    assert machine.free_memory() == 600


def test_in_a_cgroup_even_the_asked_number_of_workers_is_cut(cgroup):
    cgroup("memory.max", str(2 * 10**9))
    assert "using 3 of 16 workers" in staff(LARGE_PARTIAL, checked_options({"jobs": 16})).notes[0]


def test_a_worker_is_stopped_before_the_cgroup_runs_out(cgroup, cnf):
    cgroup("memory.max", str(10**9))
    used, warnings = iter(range(0, 10**12, 10**8)), []

    class Filling(Observer):
        def tick(self, run):
            cgroup("memory.stat", f"anon {0 if warnings else min(next(used), 99 * 10**7)}\n")
            if warnings and run.workers[0].replaced:
                run.stop("stopped")

        warn = staticmethod(warnings.append)

    result = Run(str(cnf), checked_options({"jobs": 1, "time": 20}), [Filling()], time.monotonic()).execute(
        LocalBackend
    )
    assert warnings == ["worker 0 was stopped near the cgroup's memory limit; its best is kept, and it was replaced"]
    assert (result.stop_reason, result.status) == ("stopped", "satisfiable")


def test_unreclaimable_memory_counts(cgroup):
    cgroup("memory.max", "1000\n")
    cgroup("memory.stat", "anon 100\nfile 700\nslab_reclaimable 90\nslab_unreclaimable 50\nunevictable 20\nsock 5\n")
    assert machine.cgroup_room() == (825, 1000)


@pytest.mark.parametrize(
    ("membership", "path", "content"),
    [
        ("0::/my job\n", "my job/memory.max", "1000\n"),
        ("5:memory:/out/of/sight\n", "memory/memory.stat", "hierarchical_memory_limit 1000\ntotal_rss 0\n"),
    ],
)
def test_limits_that_are_easily_missed(cgroup, tmp_path, membership, path, content):
    (tmp_path / "self").write_text(membership)
    (tmp_path / path).parent.mkdir()
    (tmp_path / path).write_text(content)
    assert machine.cgroup_room() == (1000, 1000)
