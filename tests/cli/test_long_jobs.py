"""Requeues, warnings from a batch scheduler, and following a run from elsewhere."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, checked_cost, random_clauses, run, started, wait_for, write
from terminal import on_terminal

STORED = ROOT / "tests" / "formats" / "stored"
WEAK = ("-j1", "--seed=1", "--max-flips=1", "--engine=proms")


def report_in(path):
    return json.loads(path.read_text()) if path.exists() else {}


def wait_for_cost(path):
    return wait_for(lambda: (report := report_in(path)).get("cost") is not None and report)


def test_one_command_line_serves_every_requeue(cnf, clauses):
    best = cnf.with_name("best.sol")
    for content in (None, "", "c proms-parallel solution, format 1\ns UNKNOWN\n"):
        if content is not None:
            best.write_text(content)
        done = run(cnf, "-o", best, "--resume", "-j1", "--max-flips=20000")
        assert done.returncode == 0 and "warning:" not in done.stderr
    again = run(cnf, "-o", best, "--resume", *WEAK)
    assert checked_cost(clauses, again.stdout) == checked_cost(clauses, done.stdout)
    assert sorted(path.name for path in cnf.parent.iterdir()) == ["best.sol", "formula.cnf"]
    assert run(cnf, "--resume").returncode == 2


def test_a_better_solution_is_kept_beside_its_successor(cnf, clauses):
    best = cnf.with_name("best.sol")
    run(cnf, "-o", best, *WEAK)
    assert "warning:" not in run(cnf, "-o", best, "-j1", "-t0.5").stderr
    good = best.read_text()
    done = run(cnf, "-o", best, *WEAK)
    assert (
        f"held a better solution, of cost {checked_cost(clauses, good)}; that file is kept as best.sol.bak"
        in done.stderr
    )
    assert cnf.with_name("best.sol.bak").read_text() == good
    assert checked_cost(clauses, best.read_text()) == checked_cost(clauses, done.stdout)


@pytest.mark.parametrize("variables", [150, 40, 200])
def test_a_start_for_another_formula_is_warned_of(cnf, clauses, variables):
    best = cnf.with_name("best.sol")
    run(write(cnf.with_name("other.cnf"), random_clauses(variables, 1000, seed=5)), "-o", best, "--max-flips=9999")
    foreign = best.read_text()
    for words in (["--init", best], ["--resume", "-o", best]):
        done = run(cnf, *words, *WEAK)
        assert "made for another formula" in done.stderr and checked_cost(clauses, done.stdout)
    assert cnf.with_name("best.sol.bak").read_text() == foreign


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGUSR2])
def test_a_warning_signal_saves_the_model_and_the_run_goes_on(tmp_path, clauses, number):
    path, report = write(tmp_path / "f.cnf", [*clauses, (1, [300_000])]), tmp_path / "report"
    with started(path, "-j2", "--json", report) as process:
        running = wait_for_cost(report)
        assert (running["stop_reason"], running["model"]) == (None, None) and report.stat().st_size < 50_000
        os.killpg(process.pid, number)
        saved = wait_for(lambda: (found := report_in(report))["model"] and found)
        assert (saved["stop_reason"], len(saved["model"])) == (None, 300_000)
        wait_for(lambda: report_in(report)["live"]["elapsed"] > saved["live"]["elapsed"])
        process.terminate()
        assert "warning:" not in process.communicate(timeout=30)[1]
    final = report_in(report)
    assert (final["stop_reason"], final["live"], final["solutions"][0]["model"]) == ("signal", None, final["model"])


def test_a_killed_job_leaves_a_report_that_goes_stale(cnf):
    path = cnf.with_name("report")
    with started(cnf, "-j1", "--json", path):
        wait_for_cost(path)
    assert run("verify", cnf, path).returncode == 0
    report = report_in(path)
    report["live"]["written_at"] -= 100
    path.write_text(json.dumps(report))
    with on_terminal("watch", path) as terminal:
        done = run("watch", path)
        assert done.returncode == 1 and "the report is stale: unchanged for 1m4" in done.stderr
        terminal.wait_for("the report is stale")
        terminal.type(b"q")
        terminal.finish()
        assert (terminal.process.returncode, terminal.is_restored()) == (0, True)


def test_watch_follows_a_run_to_its_end(cnf):
    path = cnf.with_name("report")
    with started("watch", path) as log, started(cnf, "-j3", "--json", path) as process:
        with on_terminal("watch", path) as terminal:
            screen = terminal.wait_for("found by worker", "flips/s", "of 5m00s", "q leave")
            assert screen.startswith(" proms-par  formula.cnf  n=150")
            assert "3 workers" in log.stderr.readline()
            process.terminate()
            assert (
                f"best cost {wait_for(lambda: report_in(path)['stop_reason'] and report_in(path))['cost']},"
                in terminal.finish()
            )
            assert (terminal.process.returncode, terminal.is_restored()) == (0, True)
        lines = log.communicate(timeout=30)[1]
    assert log.returncode == 0 and "\x1b" not in lines and "stopped by a signal" in lines


@pytest.mark.parametrize("content", ["", "[]", "p cnf 1 1\n", '{"format_version": 1}', '{"format_version": 99}'])
def test_what_is_no_report_gets_one_line(tmp_path, content):
    (tmp_path / "r").write_text(content)
    for words in (["watch", "r"], ["plot", "r", "-o", "p.svg"]):
        done = run(*words, cwd=tmp_path)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1) and done.stderr.startswith("error: r: ")


def test_plot_draws_old_new_and_empty_reports(cnf):
    run(cnf, "-t0.3", "--json", "$new$.json", cwd=cnf.parent)
    run("-", "--json", "none.json", input="h 0\n", cwd=cnf.parent)
    reports = ("$new$.json", STORED / "format-1.json", "none.json")
    for name in ("p.svg", "p.png"):
        assert run("plot", *reports, "-o", name, cwd=cnf.parent).returncode == 0
    picture = cnf.with_name("p.svg").read_text()
    assert all(part in picture for part in ("$new$.json: cost", "cost 3 at", "unsatisfiable", "proven lower bound"))
    assert cnf.with_name("p.png").read_bytes().startswith(b"\x89PNG")
    assert "best cost 3, verified" in run("watch", STORED / "format-1.json").stderr
    assert run("plot", reports[1], "-o", cnf.with_name("p.txt")).returncode == 2


def test_plot_without_matplotlib(tmp_path):
    start = "import sys; sys.modules['matplotlib'] = None; from proms_parallel.cli import main; main()"
    command = [sys.executable, "-c", start, "plot", STORED / "format-1.json", "-o", "p.svg"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and ".[plot]" in done.stderr
    assert not list(Path(tmp_path).iterdir())
