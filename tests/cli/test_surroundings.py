"""Limits on descriptors and processes, inherited signals, and odd places to write to."""

import csv
import json
import os
import resource
import signal
import subprocess
import sys

import pytest
from helpers import checked_cost, run


def test_more_workers_than_descriptors(cnf, clauses):
    done = run(cnf, "-j64", "-t1.5", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32)))
    assert checked_cost(clauses, done.stdout) and "of 64 workers" in done.stderr and "warning" not in done.stderr


def run_with_processes(most, folder, *words):
    """The real limit does not bind root, and counts all of a user's processes."""
    start = f"""if True:
        import os, psutil
        def fork(real=os.fork, first=psutil.Process()):
            if len(first.children(recursive=True)) >= {most}:
                raise BlockingIOError(11, "Resource temporarily unavailable")
            return real()
        os.fork = fork
        from proms_parallel.cli import main
        main()"""
    return subprocess.run([sys.executable, "-c", start, *words], cwd=folder, capture_output=True, text=True, timeout=60)


def test_a_limit_on_processes_gives_one_note(cnf, clauses):
    done = run_with_processes(3, cnf.parent, cnf, "-j40", "-t1")
    assert checked_cost(clauses, done.stdout) and "warning" not in done.stderr
    assert done.stderr.count("note: using 3 of 40 workers") == 1 and " of 3 workers reached" in done.stderr


def test_no_process_at_all_is_one_error(cnf):
    done = run_with_processes(0, cnf.parent, cnf, "-j2", "--display=none")
    assert done.returncode == 1 and "warning" not in done.stderr
    assert done.stderr.endswith("error: cannot start a process: Resource temporarily unavailable\n")


@pytest.mark.parametrize(("most", "status", "reason"), [(3, "satisfiable", "time"), (1, "error", "")])
def test_a_batch_that_is_short_of_processes_records_no_unsearched_file_as_done(cnf, most, status, reason):
    for name in "abc":
        cnf.with_name(f"{name}.cnf").write_bytes(cnf.read_bytes())
    run_with_processes(most, cnf.parent, "batch", ".", "--csv=out.csv", "-j4", "--jobs-per-file=1", "-t0.4")
    with open(cnf.with_name("out.csv")) as file:
        assert [(row["status"], row["stop_reason"]) for row in csv.DictReader(file)] == [(status, reason)] * 4


def test_a_librt_of_another_abi_is_one_error(cnf):
    start = """if True:
        import sys
        class Refusal:
            def find_spec(name, *_):
                if name == "librt.vecs":
                    raise ValueError("ABI version conflict for librt.vecs")
        sys.meta_path.insert(0, Refusal)
        from proms_parallel.cli import main
        main()"""
    done = subprocess.run(
        [sys.executable, "-c", start, cnf], cwd=cnf.parent, capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and done.stderr.startswith("error: the installed librt")


def test_sigchld_ignored(cnf, clauses):
    done = run(cnf, "-j2", "--max-flips=1000", preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN))
    assert checked_cost(clauses, done.stdout) and "warning" not in done.stderr


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "out"])
def test_outputs_that_share_a_redirected_file_give_whole_lines(tmp_path, name):
    (tmp_path / "f.wcnf").write_text("h 1 0\n2 -1 0\n")
    with open(tmp_path / "out", "w") as out:
        run("f.wcnf", "-o", name, "--seed=1", capture_output=False, stdout=out, cwd=tmp_path)
    lines = (tmp_path / "out").read_text().splitlines()
    assert {line for line in lines if line[0] != "c"} == {"o 2", "s OPTIMUM FOUND", "v 1"} and lines.count("v 1") == 2
    assert "c proms-parallel solution, format 1" in lines


def test_a_dash_gives_standard_output_to_that_file_alone(cnf, clauses):
    assert json.loads(run(cnf, "--json", "-", "--max-flips=99", cwd=cnf.parent).stdout)["stop_reason"] == "max_flips"
    assert checked_cost(clauses, run(cnf, "-o", "-", "--max-flips=99", cwd=cnf.parent).stdout)
    assert os.listdir(cnf.parent) == [cnf.name]


@pytest.mark.parametrize("name", ["/dev/fd/77", "/dev/stdin", "/proc/version/x"])
def test_an_unwritable_target_is_found_at_the_start(cnf, name):
    with open(cnf) as file:
        done = run(cnf, "--json", name, stdin=file)
    assert (done.returncode, done.stdout) == (2, "") and done.stderr.startswith(f"error: cannot write {name}")


def test_a_replaced_file_keeps_its_owner_and_mode(cnf):
    best = cnf.with_name("best")
    best.touch(0o600)
    if not os.geteuid():
        os.chown(best, 1234, 4321)
    before = best.stat()
    run(cnf, "-o", best, "--max-flips=9")
    after = best.stat()
    assert after.st_size and (after.st_uid, after.st_gid, after.st_mode) == (
        before.st_uid,
        before.st_gid,
        before.st_mode,
    )


def test_millions_of_unused_variables_are_not_carried_through_the_search(tmp_path):
    (tmp_path / "f").write_text("p wcnf 5000000 2 9\n9 2 0\n0.5 -2 0\n")
    assert run(tmp_path / "f").stdout.endswith("o 0.5\ns OPTIMUM FOUND\nv 01" + "0" * 4_999_998 + "\n")
