"""Signals, dying workers and failing destinations, all with real processes."""

import json
import os
import resource
import signal
import subprocess
import sys
import time

import pytest
from helpers import (
    checked_cost,
    is_alive,
    needs_linux,
    random_clauses,
    run,
    started,
    wait_for,
    wait_until_gone,
    workers_of,
    write,
)

STOPS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU]


def first_cost(process):
    """Read the output up to its first `o` line, unbuffered so that communicate() gets the rest."""
    seen = b""
    while not (seen.endswith(b"\n") and b"\no " in seen):
        seen += os.read(process.stdout.fileno(), 1) or pytest.fail("the output ended")
    return seen.decode()


def holds_signals_back(process):
    with open(f"/proc/{process.pid}/status") as status:
        masks = [int(line.split()[1], 16) for line in status if line.startswith(("SigBlk", "SigCgt"))]
    return any(mask >> (signal.SIGTERM - 1) & 1 for mask in masks)


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
@pytest.mark.parametrize("number", STOPS)
def test_a_signal_ends_the_run_with_its_answer(cnf, clauses, number, kill):
    with started(cnf, "-j2") as process:
        workers, head = workers_of(process, 2), first_cost(process)
        kill(process.pid, number)
        output, log = process.communicate(timeout=30)
        assert process.returncode == 0
        assert checked_cost(clauses, head + output) < 100
        assert "warning" not in log
        assert not any(map(is_alive, workers))


@needs_linux
@pytest.mark.parametrize("delay", [0, 0.02, 0.05, 0.09, 0.13, 0.2])
def test_a_signal_during_start_up(cnf, clauses, delay):
    with started(cnf, "-j8") as process:
        wait_for(lambda: holds_signals_back(process))
        time.sleep(delay)  # only varies where the signal lands: the result must be the same anywhere
        os.killpg(process.pid, signal.SIGINT)
        output, log = process.communicate(timeout=30)
    assert (process.returncode, "Traceback" in log) == (0, False)
    assert checked_cost(clauses, output)


def test_under_nohup_a_hangup_is_ignored(cnf):
    with started(cnf, "-j2", "-t1.5", preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)) as process:
        workers_of(process, 2)
        os.killpg(process.pid, signal.SIGHUP)
        log = process.communicate(timeout=30)[1]
    assert "stopped at the cutoff" in log
    assert "warning" not in log


@needs_linux
@pytest.mark.parametrize("limits", [(1, 20), (2, 2)], ids=["soft", "hard"])
def test_a_cpu_limit_ends_the_run_with_its_answer(cnf, clauses, limits):
    """Beside a neighbour that works between the clock's ticks, whose time the limit charges to the worker."""
    core = {min(os.sched_getaffinity(0))}
    neighbour = "import time\nwhile True: time.sleep(0.001); sum(range(20_000))"

    def confine():
        os.sched_setaffinity(0, core)
        resource.setrlimit(resource.RLIMIT_CPU, limits)

    with started("-c", neighbour, program=[sys.executable], preexec_fn=lambda: os.sched_setaffinity(0, core)):
        done = run(cnf, "-j1", preexec_fn=confine)
    assert (done.returncode, done.stderr.count("limit on processor time"), "warning" in done.stderr) == (0, 1, False)
    assert checked_cost(clauses, done.stdout) < 100


@pytest.mark.parametrize("victims", [1, 2])
@pytest.mark.parametrize(("number", "fate"), [(signal.SIGKILL, "was killed"), (signal.SIGSTOP, "froze")])
def test_failed_workers_are_replaced(cnf, clauses, number, fate, victims):
    with started(cnf, "-j2", "--json", cnf.with_name("report")) as process:
        workers, head = workers_of(process, 2), first_cost(process)
        for worker in workers[:victims]:
            worker.send_signal(number)
        wait_until_gone(workers[:victims])
        workers_of(process, 2)
        process.terminate()
        output, log = process.communicate(timeout=30)
    report = json.loads(cnf.with_name("report").read_text())
    assert log.count(fate) == sum(worker["replaced"] for worker in report["workers"]) == victims
    assert checked_cost(clauses, head + output) == report["cost"]


def test_replacement_is_bounded_and_the_best_is_kept(cnf, clauses):
    with started(cnf, "-j1") as process:
        head = first_cost(process)
        for _ in range(4):
            (worker,) = workers_of(process, 1)
            worker.kill()
            wait_until_gone([worker])
        output, log = process.communicate(timeout=30)
    assert (process.returncode, log.count("it was replaced")) == (0, 3)
    assert "no worker was left" in log
    assert checked_cost(clauses, head + output) < 100


@needs_linux
def test_a_worker_that_runs_out_of_memory_is_replaced(tmp_path):
    formula = random_clauses(30_000, 150_000, weights=(None, 1, 2, 3))
    with started(write(tmp_path / "f.wcnf", formula), "-j1") as process:
        (worker,) = workers_of(process, 1)
        worker.rlimit(resource.RLIMIT_AS, (worker.memory_info().vms,) * 2)
        wait_until_gone([worker])
        head = first_cost(process)
        workers_of(process, 1)
        process.terminate()
        output, log = process.communicate(timeout=30)
    assert "it was replaced" in log
    assert checked_cost(formula, head + output)


def test_after_sigkill_nothing_is_left_but_a_solution_to_go_on_from(cnf, clauses):
    saved = cnf.with_name("best.sol")
    with started(cnf, "-j3", "-o", saved) as process:
        workers, cost = workers_of(process, 3), int(first_cost(process).split()[-1])
        wait_for(lambda: saved.exists() and checked_cost(clauses, saved.read_text()) <= cost)
        process.kill()
        wait_until_gone(workers)
    assert sorted(os.listdir(cnf.parent)) == ["best.sol", "formula.cnf"]
    cost = checked_cost(clauses, saved.read_text())
    resumed = run(cnf, "--init", saved, "-o", saved, "--engine=walksat", "--max-flips=1")
    assert checked_cost(clauses, resumed.stdout) == checked_cost(clauses, saved.read_text()) <= cost


def test_when_the_reader_leaves_the_run_stops_quietly(tmp_path):
    with started(write(tmp_path / "f.cnf", random_clauses(3000, 30_000)), "-j1", "--display=none") as process:
        process.stdout.close()
        assert (process.wait(30), process.stderr.read()) == (0, "")


def test_with_standard_output_closed_the_solution_is_saved(cnf, clauses):
    done = run(cnf, "-t0.3", "-o", cnf.with_name("best"), preexec_fn=lambda: os.close(1))
    assert done.returncode == 0
    assert checked_cost(clauses, cnf.with_name("best").read_text())


def test_when_nobody_reads_the_solution_is_saved(tmp_path):
    formula = [(1, [500_000])]  # its model fills a pipe
    with started(write(tmp_path / "f.cnf", formula), "-o", tmp_path / "best", "--display=none") as process:
        assert process.wait(30) == 1
        assert process.stderr.read() == "error: cannot write standard output: nobody is reading it\n"
    assert checked_cost(formula, (tmp_path / "best").read_text()) == 0


@needs_linux
def test_a_full_disk_spoils_only_its_own_destination(cnf, clauses):
    done = run(cnf, "-t0.3", "-o", "/dev/full", "--json", cnf.with_name("report"))
    assert (done.returncode, done.stderr.splitlines()[-1]) == (
        1,
        "error: cannot write /dev/full: No space left on device",
    )
    assert checked_cost(clauses, done.stdout) == json.loads(cnf.with_name("report").read_text())["cost"]
    with open("/dev/full", "w") as full:
        done = run(cnf, "-t0.3", "-o", cnf.with_name("best"), capture_output=False, stdout=full, stderr=subprocess.PIPE)
    assert done.stderr.endswith("error: cannot write standard output: No space left on device\n")
    assert checked_cost(clauses, cnf.with_name("best").read_text())


def test_a_write_that_fails_halfway_leaves_the_earlier_file(cnf, clauses):
    saved = cnf.with_name("best")
    saved.write_text("earlier")
    done = run(cnf, "-t0.3", "-o", saved, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50)))
    assert (done.returncode, saved.read_text()) == (1, "earlier")
    assert sorted(os.listdir(cnf.parent)) == ["best", "formula.cnf"]
    assert checked_cost(clauses, done.stdout)
