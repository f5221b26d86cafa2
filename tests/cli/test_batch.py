import csv
import json
import os
import shutil
import signal

import pytest
from helpers import ROOT, run, started, wait_for, wait_until_gone, workers_of
from terminal import on_terminal

EASY = "h 1 0\n2.5 -1 0\n"


def rows_in(path):
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    assert len({row["file"] for row in rows}) == len(rows)
    return {row["file"]: row for row in rows}


def test_every_file_gets_its_row_and_a_rerun_skips_the_finished(tmp_path):
    for name, content in {
        "a.wcnf": EASY,
        "sub/a.wcnf": "h 0\n",
        "bad.cnf": "p cnf 1 1\nx\n",
        "notes.txt": "hi",
    }.items():
        (tmp_path / "set" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "set" / name).write_text(content)
    words = ("batch", "set", "missing.cnf", "--csv", "t.csv", "-o", "kept", "--json", "kept", "-j2")
    assert run(*words, cwd=tmp_path).returncode == 1
    rows = rows_in(tmp_path / "t.csv")
    assert {name: (row["status"], row["cost"]) for name, row in rows.items()} == {
        "set/a.wcnf": ("optimum", "2.5"),
        "set/sub/a.wcnf": ("unsatisfiable", ""),
        "set/bad.cnf": ("error", ""),
        "missing.cnf": ("error", ""),
    }
    assert "line 2" in rows["set/bad.cnf"]["error"]
    assert run("verify", "set/a.wcnf", "kept/a.wcnf.sol", cwd=tmp_path).returncode == 0
    assert json.loads((tmp_path / "kept/sub/a.wcnf.json").read_text())["status"] == "unsatisfiable"
    for name in ("set/bad.cnf", "missing.cnf"):
        (tmp_path / name).write_text(EASY)
    done = run(*words, cwd=tmp_path)
    again = rows_in(tmp_path / "t.csv")
    assert (done.returncode, again["set/a.wcnf"]) == (0, rows["set/a.wcnf"]) and "skipping 2 files" in done.stderr
    assert (again["set/bad.cnf"]["cost"], again["set/bad.cnf"]["error"]) == ("2.5", "")


def test_names_stay_text_and_are_found_again(tmp_path):
    names = ["=1+1.wcnf", "+a.wcnf", "@b.wcnf", "1e5", "TRUE", 'a,"b"\n.wcnf']
    for name in names:
        (tmp_path / name).write_text(EASY)
    run("batch", *names, "--csv", "t.csv", cwd=tmp_path)
    assert set(rows_in(tmp_path / "t.csv")) == {*(f"./{name}" for name in names[:-1]), names[-1]}
    assert "skipping 6 files" in run("batch", *names, "--csv", "t.csv", cwd=tmp_path).stderr


def test_a_stored_table_goes_on_and_a_foreign_one_is_left_alone(tmp_path):
    shutil.copy(ROOT / "tests/formats/stored/table-1.csv", tmp_path / "t.csv")
    stored = rows_in(tmp_path / "t.csv")
    (tmp_path / "new.wcnf").write_text(EASY)
    assert run("batch", "formula.wcnf", "new.wcnf", "--csv", "t.csv", cwd=tmp_path).returncode == 0
    old, new = rows_in(tmp_path / "t.csv").values()
    assert {name: cell for name, cell in old.items() if cell or name == "error"} == stored["formula.wcnf"]
    assert (new["format_version"], new["configuration"]) == ("2", "default")
    (tmp_path / "t.csv").write_text("\ufeffmine;file;status\nnote;formula.wcnf;optimum\n")
    run("batch", "formula.wcnf", "new.wcnf", "--csv", "t.csv", cwd=tmp_path)
    assert (tmp_path / "t.csv").read_text().splitlines()[1].startswith("note;formula.wcnf;optimum;")
    (tmp_path / "t.csv").write_text("a,b\n1,2\n")
    assert run("batch", "new.wcnf", "--csv", "t.csv", cwd=tmp_path).returncode == 1
    assert (tmp_path / "t.csv").read_text() == "a,b\n1,2\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stop_loses_nothing_finished_and_leaves_no_process(cnf, number):
    cnf.with_name("a.wcnf").write_text(EASY)
    table, kept = cnf.with_name("t.csv"), cnf.with_name("kept")
    with started("batch", cnf.parent, "--csv", table, "-o", kept, "-j2") as process:
        wait_for(lambda: table.exists() and (kept / "formula.cnf.sol").exists())
        family = process.children(recursive=True)
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        process.communicate(timeout=30)
        wait_until_gone(family)
    assert process.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert [row["cost"] for row in rows_in(table).values()] == ["2.5"]
    assert run("verify", cnf, kept / "formula.cnf.sol").returncode == 0


def test_cores_are_shared_out_and_a_crash_costs_one_row(cnf):
    shutil.copy(cnf, cnf.with_name("twin.cnf"))
    with on_terminal("batch", cnf.parent, "--csv", cnf.with_name("t.csv"), "-j5", "-t3") as terminal:
        terminal.wait_for("0/2 files", "formula.cnf", "─")
        workers_of(terminal.process, 2)[0].kill()
        assert "2 files in" in terminal.finish()
    rows = rows_in(cnf.with_name("t.csv")).values()
    assert (sorted(row["jobs"] for row in rows), terminal.process.returncode) == (["2", "3"], 1)
    assert sorted(row["status"] for row in rows) == ["error", "satisfiable"]
