"""solve() and Formula, as a library user meets them."""

import json
import os
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import cost_of, needs_linux, random_clauses, run, started, wait_until_gone, write
from pysat.formula import CNF, WCNF

from proms_parallel import Formula, InputError, OptionError, PromsWarning, solve

SMALL = [[1, 2], [-1], [-2], [1, 2]]


def script(tmp_path, source):
    (tmp_path / "script.py").write_text("from proms_parallel import solve\n" + textwrap.dedent(source))
    return sys.executable, tmp_path / "script.py"


def test_the_contracts_example():
    result = solve(Formula(hard=[[1, 2]], soft=[[-1], [-2]], weights=[3, 5]), time=1)
    assert (result.cost, result.status, result.model) == (3, "optimum", [1, -2])
    assert (result.lower_bound, result.violated, result.values.tolist()) == (3, [1], [True, False])


def test_every_kind_of_input(tmp_path):
    wcnf = WCNF()
    wcnf.extend(SMALL, weights=[1] * 4)
    path = write(tmp_path / "f.cnf", [(1, clause) for clause in SMALL])
    padded = np.array([[1, 2], [-1, 0], [0, -2], [1, 2]], np.int8)
    for source in (
        SMALL,
        map(tuple, SMALL),
        padded,
        padded.view(np.matrix),
        np.ma.masked_equal(np.where(padded, padded, 9), 9),
        Formula(soft=padded, weights=np.ones((1, 4)).view(np.matrix)),
        CNF(from_clauses=SMALL),
        wcnf,
        path,
        str(path),
    ):
        result = solve(source, jobs=1, time=30)
        assert (result.cost, result.status, len(result.model)) == (1, "optimum", 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"soft": [[1], [2, 0]]}, "soft clause 1 holds 0"),
        ({"hard": [[2**40]]}, "hard clause 0 holds"),
        ({"soft": [1, 2]}, "lists of integers"),
        ({"soft": [[1.5]]}, "lists of integers"),
        ({"soft": np.ones((2, 2))}, "must hold integers"),
        ({"soft": [[1]], "weights": [1, 2]}, "2 weights for 1"),
        ({"soft": [[1]], "weights": ["1"]}, "not a number"),
        ({"soft": [[1]], "weights": np.array([np.inf])}, "not a finite number"),
        ({"soft": [[1], [2]], "weights": [6 * 10**299] * 2}, "10\\^300"),
    ],
)
def test_bad_formulas(arguments, message):
    with pytest.raises(InputError, match=message):
        Formula(**arguments)


def test_our_own_errors_and_warnings(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        solve(tmp_path / "missing.cnf")
    with pytest.raises(OptionError, match="jobs 0"):
        solve(SMALL, jobs=0)
    (tmp_path / "f.cnf").write_text("p cnf 1 2\n1 0\n")
    with pytest.warns(PromsWarning, match="cut short") as caught:
        assert solve(tmp_path / "f.cnf").cost == 0
    assert caught[0].filename == __file__


def test_it_is_quiet_and_leaves_signals_alone(cnf, capfd):
    handlers = []

    def look(_=None):
        handlers.append([signal.getsignal(number) for number in range(1, 32)])

    look()
    solve(cnf, jobs=5, time=0.3, on_improve=look)
    assert len(handlers) > 1 and all(seen == handlers[0] for seen in handlers)
    assert capfd.readouterr() == ("", "")
    solve(cnf, max_flips=10, display="plain")
    assert "best cost" in capfd.readouterr().err


def test_on_improve_sees_falling_costs_and_can_stop():
    clauses, seen = random_clauses(5000, 50_000), []

    def watch(solution):
        seen.append(solution)
        return len(seen) == 3

    result = solve([literals for _, literals in clauses], jobs=1, on_improve=watch)
    assert result.stop_reason == "callback"
    assert [cost_of(clauses, solution.model) for solution in seen] == sorted({s.cost for s in seen}, reverse=True)
    assert result.cost == seen[-1].cost == result.trace[-1][1]


def test_a_failing_callback_leaves_the_library_usable(cnf):
    with pytest.raises(ZeroDivisionError):
        solve(cnf, on_improve=lambda _: 1 / 0)
    assert solve(SMALL, time=30).cost == 1


def test_another_thread_stops_it(cnf, clauses):
    found, stop = threading.Event(), threading.Event()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(solve, cnf, jobs=1, stop=stop, on_improve=lambda _: found.set())
        found.wait(30)
        stop.set()
        result = running.result(30)
    assert (result.stop_reason, result.cost) == ("stopped", cost_of(clauses, result.model))


@pytest.mark.parametrize(("jobs", "steps"), [(2, 5000), (1, 1000)], ids=["forked", "brief"])
def test_threads_and_the_command_give_the_same_model(cnf, jobs, steps):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: solve(cnf, jobs=jobs, seed=3, max_flips=steps), range(8)))
    line = run(cnf, "-j", jobs, "--seed=3", "--max-flips", steps, "--model=literals").stdout.splitlines()[-1]
    assert [result.model for result in results] == [list(map(int, line.split()[1:]))] * 8


def test_files_for_a_formula_in_memory(tmp_path):
    solve(SMALL, time=30, output=tmp_path / "best", json=tmp_path / "report")
    assert len(json.loads((tmp_path / "report").read_text())["input"]["sha256"]) == 64
    assert solve(SMALL, init=tmp_path / "best", max_flips=1).trace == [(0.0, 1)]


def test_without_a_main_guard_and_in_a_daemonic_pool_worker(tmp_path):
    source = f"""
        import multiprocessing
        def cost(seed):
            return solve({SMALL}, jobs=2, seed=seed, engine="sat").cost
        print(cost(0))
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(cost, range(3)), cost(0))
    """
    done = subprocess.run(script(tmp_path, source), capture_output=True, text=True, timeout=60)
    assert (done.stdout, done.stderr) == ("1\n[1, 1, 1] 1\n", "")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_ctrl_c_keeps_the_best_and_no_end_leaves_processes(cnf, number):
    source = f"""
        result = solve({str(cnf)!r}, jobs=2, on_improve=lambda _: print(flush=True))
        print(result.stop_reason, result.cost < 100)
    """
    with started(program=script(cnf.parent, source)) as process:
        process.stdout.readline()
        helpers = process.children(recursive=True)
        os.killpg(process.pid, number)
        output, log = process.communicate(timeout=30)
        wait_until_gone(helpers)
    assert (output.split(), log) == (["interrupt", "True"] if number == signal.SIGINT else [], "")


def test_an_async_callback_is_refused():
    async def later(solution):
        pass

    for callback in (later, lambda solution: later(solution)):
        with pytest.raises(OptionError, match="plain function"):
            solve(SMALL, on_improve=callback)


def test_a_default_socket_timeout_and_an_ignored_sigchld(tmp_path):
    source = """
        import signal, socket, numpy as np
        socket.setdefaulttimeout(30)
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        clauses = np.random.default_rng(1).integers(1, 10**5, (10**6, 3)) * np.array([1, -1, 1])
        print(*(solve(clauses, jobs=2, max_flips=100, engine="proms").stop_reason for _ in range(2)))
    """
    done = subprocess.run(script(tmp_path, source), capture_output=True, text=True, timeout=60)
    assert (done.stdout, done.stderr) == ("max_flips max_flips\n", "")


def test_a_system_without_room_for_the_helper_gives_our_error(tmp_path):
    source = """
        import resource, proms_parallel
        resource.setrlimit(resource.RLIMIT_NOFILE, (5, 5))
        try:
            solve([[1]], engine="sat")
        except proms_parallel.PromsError as error:
            print(error)
    """
    done = subprocess.run(script(tmp_path, source), capture_output=True, text=True, timeout=60)
    assert (done.stdout, done.stderr) == ("cannot start a process: Too many open files\n", "")


def test_a_suspended_caller_goes_on(cnf):
    """It stops itself while it waits for a reply. Its clock is then moved on, as if the whole job had been frozen."""
    source = f"""
        import os, signal, threading, time
        from multiprocessing.connection import Connection
        stop, poll, monotonic, seen = threading.Event(), Connection.poll, time.monotonic, []
        def frozen_poll(connection, seconds=0.0):
            if len(seen) == 1 and seconds:
                seen.append(None)
                os.kill(os.getpid(), signal.SIGSTOP)
                time.monotonic = lambda: monotonic() + 1000
                return False
            if len(seen) > 1:
                stop.set()
            return poll(connection, seconds)
        Connection.poll = frozen_poll
        def note(_):
            seen[:1] = [None]
        print(solve({str(cnf)!r}, jobs=1, time=10**6, stop=stop, on_improve=note).stop_reason)
    """
    with started(program=script(cnf.parent, source)) as process:
        os.waitid(os.P_PID, process.pid, os.WSTOPPED)
        process.resume()
        output, log = process.communicate(timeout=30)
    assert (output.split(), log) == (["stopped"], "")


@needs_linux
def test_workers_follow_the_callers_affinity_and_niceness(cnf):
    source = f"""
        import os, psutil
        def look(_):
            (worker,) = psutil.Process().children()[0].children()
            print(worker.cpu_affinity() == [core], worker.nice() == os.nice(0))
            return True
        solve([[1]], engine="sat")
        os.sched_setaffinity(0, [core := max(os.sched_getaffinity(0))])
        solve({str(cnf)!r}, on_improve=look)
        os.nice(3)
        solve({str(cnf)!r}, on_improve=look)
    """
    done = subprocess.run(script(cnf.parent, source), capture_output=True, text=True, timeout=60)
    assert (set(done.stdout.split()), done.stderr) == ({"True"}, "")


def test_in_a_jupyter_kernel_with_the_display(cnf):
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel(cwd=cnf.parent)
    messages = []
    try:
        code = "from proms_parallel import solve\nsolve('formula.cnf', jobs=2, time=2, display='auto').status"
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=60)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    shown = [message["content"]["data"] for message in messages if "data" in message["content"]]
    assert reply["content"]["status"] == "ok"
    assert any("flips/s" in frame.get("text/html", "") for frame in shown)
    assert "workers reached the best cost" in shown[-2]["text/plain"]
    assert shown[-1]["text/plain"] == "'satisfiable'"
