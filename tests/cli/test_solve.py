"""The options and output of `proms-par FILE`."""

import gzip
import hashlib
import json
import os
import re
import resource
import subprocess
import zlib

import pytest
from helpers import SHARED, checked_cost, needs_linux, needs_shared, random_clauses, run, started, write

from proms_parallel import __version__

PIGEONS = [(None, [12 * pigeon + hole for hole in range(1, 13)]) for pigeon in range(13)] + [
    (None, [-(12 * one + hole), -(12 * other + hole)])
    for hole in range(1, 13)
    for one in range(13)
    for other in range(one)
]


def reported(path, *words):
    done = run(path, *words, "--json", path.with_name("report.json"))
    assert done.returncode == 0, done.stderr
    return json.loads(path.with_name("report.json").read_text()), done


@needs_shared
def test_the_main_job():
    done = run(SHARED / "data/mse2016-random/s3v90c900-3.cnf", "-j", 16, "-t", 30, "--target", 32)
    assert "o 32\ns SATISFIABLE\nv " in done.stdout
    assert run("verify", SHARED / "data/mse2016-random/s3v90c900-3.cnf", "-", input=done.stdout).returncode == 0


def test_output_log_and_report(cnf, clauses):
    report, done = reported(cnf, "-j2", "-t1.2s", "--seed=5")
    assert report["cost"] == checked_cost(clauses, done.stdout) == report["trace"][-1][1]
    assert done.stdout.endswith(f"s SATISFIABLE\nv {report['model']}\n")
    assert (report["format_version"], report["version"], report["seed"]) == (1, __version__, 5)
    assert (report["status"], report["stop_reason"], report["lower_bound"]) == ("satisfiable", "time", 0)
    assert report["input"]["sha256"] == hashlib.sha256(cnf.read_bytes()).hexdigest()
    assert (report["options"]["jobs"], report["options"]["time"]) == (2, 1.2)
    assert 0 < report["seconds_to_best"] == report["trace"][-1][0] <= report["search_seconds"]
    assert 0 < report["first_moment_estimate"] < report["cost"]
    assert report["flips"] == sum(worker["flips"] for worker in report["workers"]) > 0
    assert len({worker["seed"] for worker in report["workers"]}) == 2
    assert "of 2 workers reached the best cost; spread" in done.stderr
    assert "\x1b" not in done.stderr and len(done.stderr.splitlines()) < 12 + len(report["subsolvers"])


@pytest.mark.parametrize(
    ("option", "reason"),
    [("--target=90", "target"), ("--max-flips=1e3", "max_flips"), ("--stall=0.2", "stall"), ("--confirm=5", "confirm")],
)
def test_ways_to_stop(cnf, clauses, option, reason):
    report, done = reported(cnf, "-j2", "-tinf", option)
    assert report["stop_reason"] == reason
    assert checked_cost(clauses, done.stdout) <= 90
    assert reason != "confirm" or report["confirmations"] >= 5
    assert reason != "max_flips" or [worker["steps"] for worker in report["workers"]] == [1000, 1000]


def test_confirm_restarts_an_engine_that_would_not(tmp_path):
    report, _ = reported(write(tmp_path / "f.cnf", random_clauses(20, 200)), "-j1", "--engine=proms", "--confirm=4")
    assert report["stop_reason"] == "confirm"


def test_the_parameters_of_proms_reach_it(cnf):
    def model(*words):
        return run(cnf, "-j1", "--engine=proms", "--seed=1", "--max-flips=500", *words).stdout.splitlines()[-1]

    assert model() == model("--zeta", 27.5, "--eta", -2.5, "--delta", 2.6)
    assert len({model(), model("--zeta", 0), model("--eta", "-1e-3"), model("--delta", 1e9)}) == 4


@pytest.mark.parametrize("weights", [(1,), (None, 1, 2, 3, 4, 5, 6, 7, 8, 9)], ids=["random", "partial"])
def test_a_seeded_budget_repeats_under_load(tmp_path, weights):
    path = write(tmp_path / "f.wcnf", random_clauses(400, 4000, weights=weights))
    words = (path, "-j3", "--seed=7", "--max-flips=60000")
    alone = run(*words).stdout.splitlines()[-1]
    with started(*words) as one, started(*words) as other, started(path, "-j2"):
        assert [process.communicate(timeout=60)[0].splitlines()[-1] for process in (one, other)] == [alone] * 2
    assert run(*words, "--seed=8").stdout.splitlines()[-1] != alone


@pytest.mark.parametrize(
    ("formula", "words", "line", "code"),
    [
        ([(1, [1]), (2, [-1])], [], "s OPTIMUM FOUND", 30),
        ([(None, [1, 2]), (None, [1, -2]), (None, [-1, 2]), (None, [-1, -2])], [], "s UNSATISFIABLE", 20),
        (random_clauses(100, 1000), ["--max-flips=100"], "s SATISFIABLE", 10),
        (PIGEONS, ["-t0.5", "--engine=weighting"], "s UNKNOWN", 0),
    ],
)
def test_status_lines_and_exit_codes(tmp_path, formula, words, line, code):
    path = write(tmp_path / "f.wcnf", formula)
    usual, competing = run(path, "-j1", *words), run(path, "-j1", "--competition", *words)
    assert (usual.returncode, competing.returncode, competing.stderr) == (0, code, "")
    assert line in usual.stdout.splitlines()
    assert ("\nv " in usual.stdout) == (code in (10, 30))
    assert code or "1 hard clause still violated" in usual.stderr


@pytest.mark.parametrize(("style", "last"), [("bits", "v 01"), ("literals", "v -1 2"), ("none", "s OPTIMUM FOUND")])
def test_model_styles_leave_the_saved_solution_whole(tmp_path, style, last):
    done = run(write(tmp_path / "f.cnf", [(1, [-1]), (1, [2])]), "--model", style, "-o", tmp_path / "best")
    assert done.stdout.splitlines()[-1] == last
    assert (tmp_path / "best").read_text() == "c proms-parallel solution, format 1\no 0\ns OPTIMUM FOUND\nv 01\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-j 0", "at least 1"),
        ("-t -1", "above 0"),
        ("-t soon", "such as 90"),
        ("--eta nan", "finite"),
        ("--engine taboo", "did you mean tabu?"),
        ("--max-flips 0.5", "whole number"),
        ("--nonsense", "unrecognized"),
        ("-o no/such/folder", "cannot write"),
        ("--json .", "cannot write"),
        ("-o ./formula.cnf", "overwrite the formula"),
        ("--json link", "overwrite the formula"),
        ("-o same --json same", "overwrite the solution"),
    ],
)
def test_bad_usage_fails_before_the_search(cnf, words, message):
    cnf.with_name("link").symlink_to(cnf)
    done = run(cnf, *words.split(), cwd=cnf.parent)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(f"error: .*{re.escape(message)}.*\n", done.stderr)


def test_help_fits_two_screens():
    lines = run("--help", env=os.environ | {"COLUMNS": "80"}).stdout.splitlines()
    assert len(lines) <= 64 and max(map(len, lines)) <= 80
    assert {"search:", "stopping:", "examples:"} <= set(lines)


def test_standard_input_pipes_and_awkward_names(cnf, clauses):
    packed = gzip.compress(cnf.read_bytes())
    assert checked_cost(clauses, run("-", "--max-flips=9", input=packed, text=False).stdout.decode())
    os.mkfifo(pipe := cnf.with_name("pipe"))
    with started(pipe, "--max-flips=9") as process:
        pipe.write_bytes(packed)
        assert checked_cost(clauses, process.communicate(timeout=30)[0])
    for name in ("-a b [red]ü.cnf", "verify", os.fsdecode(b"\xff.cnf")):
        cnf.with_name(name).write_bytes(packed)
        assert checked_cost(clauses, run("--max-flips=9", "--json=r", "--", name, cwd=cnf.parent).stdout)


def test_escape_codes_in_names_and_tokens_are_shown_as_text(tmp_path):
    path = tmp_path / "\x1b[2J[bold].cnf"
    path.write_text("p cnf 1 1\n\x1b[31m[/red] 0\n")
    assert run(path).stderr.endswith("\\x1b[2J[bold].cnf: line 2: '\\x1b[31m[/red]' is not a literal\n")


def test_a_stalled_pipe_does_not_outlast_the_cutoff():
    with started("-", "-t0.3", stdin=subprocess.PIPE) as process:
        assert process.wait(30) == 0
        assert process.stdout.read().endswith("s UNKNOWN\n")


@needs_linux
@pytest.mark.parametrize(("line", "message"), [(b"1 2 3 0\n", "memory"), (b"c on and on\n", "without a literal")])
def test_an_endless_archive_is_refused_under_a_memory_cap(line, message):
    member = zlib.compress(line * 1_000_000, wbits=31)

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (600 << 20,) * 2)

    done = run("-", input=gzip.compress(b"p cnf 3 1\n") + member * 500, text=False, preexec_fn=cap)
    assert done.returncode == 1
    assert re.search(f"^error: .*{message}.*\n$", done.stderr.decode(), re.M)


@pytest.mark.parametrize("engine", ["auto", "proms", "ccls", "weighting", "sat", "lns", "linear"])
def test_a_huge_clause_and_a_variable_in_very_many_clauses_get_a_searched_answer(tmp_path, engine):
    size = 200_000  # a quadratic step would outlast the test's patience, as no cutoff ends it
    formula = [
        (2, list(range(1, size))),
        *((1, [-v]) for v in range(1, size)),
        *((1, [size, -v]) for v in range(1, size)),
    ]
    report, done = reported(write(tmp_path / "f.wcnf", formula), "-j1", "--max-flips=50", "--engine", engine)
    assert report["stop_reason"] in ("max_flips", "optimum")
    assert report["workers"][0]["best_cost"] == report["cost"]
    assert checked_cost(formula, done.stdout) >= 1


def test_256_workers_run_and_end(cnf, clauses):
    report, done = reported(cnf, "-j256", "--max-flips=2000")
    assert [worker["steps"] for worker in report["workers"]] == [2000] * 256
    assert checked_cost(clauses, done.stdout) == min(worker["best_cost"] for worker in report["workers"])
    assert "warning" not in done.stderr
