"""batch with runs and configurations, and what summary and plot make of its table."""

import csv
import io
import os
import random
import shutil
import signal
import time
from collections import Counter

import pytest
from helpers import ROOT, random_clauses, run, started, write

from proms_parallel.formats.table import Table
from proms_parallel.jobs import run as run_module

STORED = ROOT / "tests/formats/stored"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "set").mkdir()
    for seed in (1, 2):
        write(tmp_path / "set" / f"f{seed}.cnf", random_clauses(40, 400, seed=seed))
    return tmp_path


def batch(folder, *words):
    done = run("batch", "set", "--csv", "t.csv", "--max-flips", 500, *words, cwd=folder)
    return done, rows_of(folder)


def rows_of(folder):
    return list(csv.DictReader((folder / "t.csv").read_text().splitlines())) if (folder / "t.csv").exists() else []


def test_files_times_configurations_times_runs(folder):
    words = "--runs", 3, "--seed", 7, "--vary", "engine=proms,ccls", "--vary", "eta=-1,-2.5", "--json", "kept"
    done, rows = batch(folder, *words)
    assert done.returncode == 0 and len({(row["file"], row["configuration"], row["run"]) for row in rows}) == 24
    assert "engine=ccls eta=-2.5 max-flips=500" in {row["configuration"] for row in rows}
    assert len({(row["run"], row["seed"]) for row in rows}) == len({row["seed"] for row in rows}) == 3
    assert {(row["variables"], row["clauses"], row["jobs"]) for row in rows} == {("40", "400", "1")}
    assert all(0 < int(row["flips_to_best"]) <= int(row["flips"]) <= 500 for row in rows)
    assert len(list((folder / "kept").rglob("*.json"))) == 24
    row = next(row for row in reversed(rows) if row["configuration"].startswith("engine=proms eta=-1 "))
    alone = run(row["file"], "-j1", "--engine=proms", "--eta=-1", "--max-flips=500", "--seed", row["seed"], cwd=folder)
    assert f"o {row['cost']}\ns " in alone.stdout
    assert batch(folder, *words)[1] == rows


def test_a_loop_over_engines_and_seeds_skips_nothing(folder):
    for engine in ("proms", "tabu"):
        for seed in (1, 2):
            done, rows = batch(folder, "--engine", engine, "--seed", seed)
            assert "skipping" not in done.stderr
    assert len(rows) == 8 and batch(folder, "--vary", "engine=proms,tabu", "--seed", 2)[1] == rows


def test_more_runs_and_configurations_keep_the_tables_seeds(folder):
    batch(folder, "--runs", 2, "--engine", "proms")
    _, rows = batch(folder, "--runs", 3, "--vary", "engine=proms,tabu")
    assert len(rows) == 12 and len({(row["run"], row["seed"]) for row in rows}) == 3


def test_targets_and_workers(folder):
    (folder / "costs.csv").write_text("file;best_cost\nelsewhere/f1.cnf.xz;400,0\nother.cnf;1\n")
    done, rows = batch(folder, "--targets", "costs.csv", "--vary", "jobs-per-file=1,3", "--engine", "proms", "-j2")
    assert "no target for 1 file, such as set/f2.cnf" in done.stderr
    assert {(row["file"][4:6], row["jobs"], row["stop_reason"]) for row in rows} == {
        (name, jobs, reason) for name, reason in (("f1", "target"), ("f2", "max_flips")) for jobs in "13"
    }


def test_a_mix_gets_its_workers_or_a_warning(folder):
    done, rows = batch(folder, "--vary", "engine=proms+tabu", "-j2")
    assert {row["jobs"] for row in rows} == {"2"} and "warning" not in done.stderr
    assert "of the mix proms+ccls only proms can run" in batch(folder, "--engine", "proms,ccls", "-j1")[0].stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--vary", "engin=a"], "did you mean engine"),
        (["--vary", "zeta"], "give OPTION=A,B"),
        (["--vary", "zeta=1,x"], "'x': must be a finite number"),
        (["--vary", "zeta=1", "--zeta", "2"], "given twice"),
        (["--vary", "jobs-per-file=0"], "must be at least 1"),
        (["--runs", "1e9"], "a batch takes up to"),
        (["--targets", "set/f1.cnf"], "needs the columns file and best_cost"),
    ],
)
def test_mistakes_are_named_before_any_run(folder, words, cause):
    done, rows = batch(folder, *words)
    assert done.returncode and cause in done.stderr and done.stderr.count("\n") == 1 and not rows


def test_kills_at_random_moments_leave_each_row_once(folder):
    rng, words = random.Random(1), ("--runs", 25, "--vary", "engine=proms,tabu", "-j2")
    for _ in range(6):
        with started("batch", "set", "--csv", "t.csv", "--max-flips=500", *words, cwd=folder) as process:
            time.sleep(0.2 + 0.3 * rng.random())
            (os.killpg if rng.random() < 0.5 else os.kill)(process.pid, rng.choice((signal.SIGKILL, signal.SIGTERM)))
            process.wait()
    done, rows = batch(folder, *words)
    assert Counter(Counter((row["file"], row["configuration"], row["run"]) for row in rows).values()) == {1: 100}
    assert done.returncode == 0 and len({(row["run"], row["seed"]) for row in rows}) == 25


def test_two_batches_can_write_one_table(tmp_path):
    tables = [Table(str(tmp_path / "t.csv")) for _ in range(2)]
    for number in range(4):
        tables[number % 2].add({"file": f"f{number}", "status": "optimum"})
        tables[number % 2].save()
    assert [row["file"] for row in rows_of(tmp_path)] == ["f0", "f1", "f2", "f3"]


def test_what_runs_share_is_made_once_and_charged_to_each():
    prepared, made = run_module.Preparations(), []
    for _ in range(2):
        progress = run_module.Progress(run_module.checked_options({"time": 10}), [], 100.0)
        assert prepared.once("key", lambda: made.append(time.sleep(0.001)) or 5, progress) == 5
    assert len(made) == 1 and progress.deadline < 110


def test_the_summary_of_a_stored_table():
    text = run("summary", STORED / "table-2.csv", "--format", "csv").stdout
    rows = [{name: cell for name, cell in row.items() if cell} for row in csv.DictReader(io.StringIO(text))]
    assert [list(row.values()) for row in rows[2:4]] == [
        ["v9c30", "engine=proms", "2", "4", "6.00", "6.00", "1.0000", "0.2500"],
        ["v9c30", "engine=walksat", "2", "4", "6.50", "7.50", "0.2500", "0.7000"],
    ]
    assert [row["class"] for row in rows] == ["others", "others", "v9c30", "v9c30", "all", "all"]
    # The files' differences are -1/10, -(1/11 + 4/14)/2 and -1/2, and t is 4.303.
    figures = [rows[-1][name] for name in ("score", "proofs", "difference", "difference low", "difference high")]
    assert figures == ["0.7372", "1", "-0.2628", "-0.7848", "+0.2593"]


@pytest.mark.parametrize(
    ("form", "mark"), [("text", "a_b|%"), ("markdown", r"a\_b\|%"), ("latex", r"a\_b\textbar{}\%")]
)
def test_names_stay_text_in_every_format(tmp_path, form, mark):
    (tmp_path / "t.csv").write_text("file,status,cost\na_b|%/f,optimum,-3\nc/g,error,\nc/h,unknown,\n")
    done = run("summary", "t.csv", "--format", form, cwd=tmp_path)
    assert mark in done.stdout and "-3.00" in done.stdout and "leaving out 1 row" in done.stderr


def test_tables_are_plotted_and_bad_cells_named(tmp_path):
    for name in ("table-1.csv", "table-2.csv"):
        shutil.copy(STORED / name, tmp_path / "runs")
        assert run("plot", "runs", "-o", "p.svg", cwd=tmp_path).returncode == 0
    assert "engine=walksat" in (tmp_path / "p.svg").read_text()
    (tmp_path / "t.csv").write_text("file,status,cost\nf,optimum,three\n")
    assert "line 2: the cost 'three' is not a number" in run("summary", "t.csv", cwd=tmp_path).stderr
