"""A Solver as its users hold it: in loops, through faults, and never closed."""

import gc
import threading
import weakref

import psutil
import pytest
from helpers import (
    clauses_of,
    cost_of,
    descendants_running,
    grandchildren_of,
    random_clauses,
    to_formula,
    wait_for,
    wait_until_gone,
    write,
)
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

from proms_parallel import Formula, OptionError, PromsError, PromsWarning, Solver, solve
from proms_parallel.backends import hosted
from proms_parallel.subsolvers.sat.objective import CORE, GROUP
from proms_parallel.subsolvers.sat.optimiser import Optimiser


def cover(seed, columns=50, rows=40):
    hard = [(None, list(map(abs, literals))) for _, literals in random_clauses(columns, rows, 4, seed)]
    return hard + [(1 + column * 7 % 20, [-column]) for column in range(1, columns + 1)]


def rc2_cost(formula, assumptions):
    wcnf = WCNF()
    for weight, literals in [*clauses_of(formula), *((None, [literal]) for literal in assumptions)]:
        if weight != 0:
            wcnf.append(literals, weight)
    with RC2(wcnf) as rc2:
        return rc2.cost if rc2.compute() else None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_loops_on_a_cover_agree_with_rc2(seed):
    """Its cores are long enough to be exhausted, under assumptions that the next call drops."""
    solver = Solver(formula := to_formula(cover(seed, 80)), jobs=1, seed=seed)
    for turn, (_, assumptions) in enumerate(random_clauses(80, 150, 3, seed)):
        result = solver.solve(assumptions=assumptions)
        assert result.cost == rc2_cost(formula, assumptions)
        if turn % 10 == 9 and result.model:
            formula.add_hard([-literal for literal in result.model if literal > 0])
            formula.set_weight(40 + turn % 80, turn % 23)


def test_a_small_problem_starts_no_process(monkeypatch):
    monkeypatch.setattr(hosted.HostedBackend, "__init__", lambda *_: pytest.fail("workers were started"))
    assert solve(Formula(hard=[[1, 2]], soft=[[-1], [-2]], weights=[3, 5]), jobs=4).cost == 3


def test_an_unchanged_formula_is_not_proved_again(monkeypatch):
    solver = Solver(to_formula(cover(1)), jobs=1, engine="sat")
    first = solver.solve()
    monkeypatch.setattr(hosted.HostedBackend, "__init__", lambda *_: pytest.fail("workers were started"))
    monkeypatch.setattr(Optimiser, "search", lambda *_: pytest.fail("it searched"))
    again = solver.solve(engine="auto")
    assert (again.status, again.cost, again.model) == ("optimum", first.cost, first.model)


@pytest.mark.parametrize("engine", ["auto", "sat"])
def test_failed_assumptions_leave_out_the_innocent(engine):
    solver = Solver(Formula(hard=[[-1, 2], [-2, -3]], soft=[[4], [5]]), jobs=1, engine=engine)
    assert solver.solve(assumptions=[4, 1, -5, 3]).failed_assumptions == [1, 3]
    assert solver.solve(assumptions=[4, -4, 1]).failed_assumptions == [4, -4]
    solver.formula.add_hard([])
    result = solver.solve(assumptions=[4])
    assert (result.status, result.failed_assumptions) == ("unsatisfiable", [])


def test_it_takes_a_path_and_a_calls_options_come_first(tmp_path):
    solver = Solver(write(tmp_path / "cover.wcnf", cover(2)), jobs=1, seed=5, assumptions=iter([1]))
    assert [solver.solve().seed, solver.solve(seed=6).seed] == [5, 6]
    assert 1 in solver.solve().model and -1 in solver.solve(assumptions=[-1]).model
    assert solver.formula.variables == 50


def test_misuse():
    with pytest.raises(TypeError, match="'job'"):
        Solver([[1]], job=2)
    with pytest.raises(OptionError, match="jobs"):
        Solver([[1]], jobs=0)
    with Solver([[1], [-1]]) as solver, pytest.raises(PromsError, match="middle of a solve"):
        solver.solve(on_improve=lambda _: solver.solve())
    with pytest.raises(PromsError, match="closed"):
        solver.solve()


@pytest.mark.parametrize("step", [1, 3, 9])
def test_ctrl_c_in_the_resident_search_leaves_it_usable(step, monkeypatch):
    solver, take, taken = Solver(formula := to_formula(cover(3)), jobs=1), Optimiser.note, []

    def interrupted(self, one):
        take(self, one)
        taken.append(one)
        if len(taken) == step:
            raise KeyboardInterrupt

    monkeypatch.setattr(Optimiser, "note", interrupted)
    result = solver.solve()
    assert result.stop_reason == "interrupt" and result.cost == cost_of(cover(3), result.model)
    assert solver.solve().cost == rc2_cost(formula, [])


def test_it_survives_ctrl_c_and_killed_processes_and_keeps_its_best(clauses):
    solver = Solver(to_formula(clauses), jobs=2)

    def interrupt(_):
        raise KeyboardInterrupt

    first = solver.solve(on_improve=interrupt)
    assert first.stop_reason == "interrupt"
    hosts = descendants_running("proms_parallel", psutil.Process())
    for host in hosts:
        host.kill()
    wait_until_gone(hosts)
    stop, killed = threading.Event(), []

    def both_workers():
        workers = [one for one in grandchildren_of(psutil.Process()) if one not in killed]
        return len(workers) == 2 and workers

    def kill_a_worker():
        try:
            killed.append(wait_for(both_workers)[0])
            killed[0].kill()
            wait_for(both_workers)  # so the loss has been seen
        finally:
            stop.set()

    threading.Thread(target=kill_a_worker).start()
    with pytest.warns(PromsWarning):
        second = solver.solve(stop=stop)
    third = solver.solve(max_flips=1)
    assert hosts and killed and first.cost >= second.cost >= third.cost == cost_of(clauses, third.model)


def test_a_paused_solver_has_no_worker_or_thread_and_needs_no_closing(clauses):
    threads = threading.active_count()
    solver = Solver(to_formula(cover(4)), jobs=2)
    solver.solve(engine="sat", assumptions=[1])
    solver.solve(assumptions=[-1])
    wait_for(lambda: not grandchildren_of(psutil.Process()))
    assert threading.active_count() == threads
    resident = weakref.ref(solver._cache._optimiser)
    del solver
    gc.collect()
    assert resident() is None


def test_a_remembered_bound_never_stands_above_a_cost():
    solver = Solver(to_formula(cover(1)), jobs=1)
    best, findings = solver.solve(), solver._cache._answers
    findings[False] = findings[False]._replace(bound=best.cost + 1)
    with pytest.warns(PromsWarning, match="contradicts"):
        assert solver.solve().lower_bound <= best.cost
    assert solver.solve().lower_bound == best.cost


def test_a_group_and_a_core_of_the_same_literals_get_different_names():
    solver = Solver(Formula(hard=[[1, 2]], soft=[[-1], [-2]]), jobs=1)
    solver.solve()
    name_for = solver._cache._optimiser.name_for
    assert name_for(GROUP, [-1, -2]) != name_for(CORE, [-1, -2]) == name_for(CORE, [-2, -1])


def test_a_long_loop_keeps_a_bounded_state():
    solver, sizes = Solver(to_formula(cover(1, 12, 12)), jobs=1), []
    for _, assumptions in random_clauses(12, 6000, 3):
        solver.solve(assumptions=assumptions)
        sizes.append(solver._cache._optimiser.oracle.solver._cdcl.arena_end)
    assert max(sizes[3000:]) < 1.3 * max(sizes[:3000])
