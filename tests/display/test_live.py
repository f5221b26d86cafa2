"""The live display, on a real terminal that has both output streams."""

import re
import signal
import subprocess

import pytest
from helpers import checked_cost, random_clauses, run, wait_for, workers_of, write
from terminal import on_terminal

COLOUR = re.compile(rb"\x1b\[[\d;]*\b3\d(;\d+)*m")


@pytest.mark.parametrize("jobs", [2, 16])
def test_it_shows_every_worker_and_leaves_the_answer_and_a_summary(cnf, clauses, jobs):
    with on_terminal(cnf, "-j", jobs) as terminal:
        terminal.resize(80, 32)
        # A worker that only goes on from the others' solutions may have no best of its own.
        row = r"^ ?(\d+)  [a-z-]+ +\d+ +(?:\d+|-) +(?:[\d.]+[kM]? \w+/s|busy) +\d+% +[\d.]+MB$"
        wait_for(lambda: re.findall(row, terminal.text(), re.M) == [str(index) for index in range(jobs)])
        screen = terminal.wait_for("found by worker", "flips/s", "run ", "of 5m00s", "of search", "(no proof)")
        assert re.search(r"estimated bound \d+$", screen, re.M)
        assert screen.startswith(" proms-par  formula.cnf  n=150 m=1,500 ratio 10.00")
        assert COLOUR.search(terminal.raw)
        assert b"\no " not in terminal.raw
        terminal.type(b"q")
        screen = terminal.finish()
        assert (terminal.process.returncode, terminal.is_restored()) == (0, True)
        assert f"of {jobs} workers reached the best cost; spread" in screen
        assert "stopped by the q key" in screen
        assert max(map(len, terminal.raw.rpartition(b"best cost ")[2].decode().splitlines())) <= 80
        assert re.search(
            r"^  subsolver +time +improvements +bounds +work\n  \S+ +[\d.]+ m?s +\d+ +0 +\S+ \w+$", screen, re.M
        )
        answer = re.search(rb"o \d+\r\ns \w+\r\nv \d+\r\n(?=best cost)", terminal.raw)
        assert checked_cost(clauses, answer[0].decode())


def test_256_workers_fold_into_a_grid_that_follows_a_resize(cnf):
    with on_terminal(cnf, "-j256") as terminal:
        terminal.resize(80, 26)
        wait_for(lambda: len(terminal.text().partition("each one's best")[2].partition("\n")[2].split()) == 256, 40)
        assert terminal.text().startswith(" proms-par")
        terminal.resize(300, 90)
        assert terminal.wait_for("engine", "255  ").startswith(" proms-par")
        terminal.resize(50, 21)
        assert terminal.wait_for("at the best").startswith(" proms-par")
        terminal.type(b"\x03")
        assert "stopped by Ctrl-C" in terminal.finish()
        assert terminal.is_restored()


@pytest.mark.parametrize("jobs", [1, 16, 256])
def test_costs_of_15_digits_are_whole_at_every_width(tmp_path, clauses, jobs):
    with on_terminal(write(tmp_path / "f.wcnf", [*clauses, (777 * 10**12, [])]), "-j", jobs) as terminal:
        for width in (80, 40, 47, 61, 79, 120, 200):
            terminal.resize(width, 24)
            terminal.screen.reset()

            def whole_frame(width=width):
                lines = terminal.text().splitlines()
                is_drawn = any(len(line) == width and "q stop" in line for line in lines) and "─" in "".join(lines[4:])
                return is_drawn and "\n".join(lines)

            assert {len(number) for number in re.findall(r"(?<![\d.≈])7770\d*", wait_for(whole_frame, 40))} == {15}


def test_a_sat_worker_shows_its_own_activity(tmp_path):
    with on_terminal(write(tmp_path / "f.wcnf", random_clauses(400, 1900, weights=[None])), "--engine=sat") as terminal:
        assert "flips/s" not in terminal.wait_for("no feasible solution yet", "k conflicts/s")


def test_a_long_model_that_is_saved_does_not_flood_the_screen(tmp_path):
    path, best = write(tmp_path / "f.cnf", [(1, [5000])]), tmp_path / "best"
    for words, is_printed in (
        (["-o", best], False),
        (["--json", best], False),
        (["-o", best, "--model=bits"], True),
        (["--model=bits"], True),
    ):
        with on_terminal(path, *words) as terminal:
            terminal.finish()
        assert (b"v 0000" in terminal.raw, f"5,000 values is in {best}".encode() in terminal.raw) == (
            is_printed,
            not is_printed,
        )
    assert "v 0000" in run(path, "-o", best).stdout


def test_a_long_model_goes_into_a_new_file(tmp_path):
    path = write(tmp_path / "long.cnf", [(1, [5000])])
    (tmp_path / "long.sol").write_text("mine")
    with on_terminal(path, cwd=tmp_path) as terminal:
        assert "5,000 values is in long-2.sol" in terminal.finish() and b"v 0000" not in terminal.raw
    assert (tmp_path / "long.sol").read_text() == "mine" and run(
        "verify", path, tmp_path / "long-2.sol"
    ).returncode == 0


@pytest.mark.parametrize(("words", "name"), [((), "formula.sol"), (("-o", "best"), "best")])
def test_s_saves_and_the_run_goes_on(cnf, words, name):
    with on_terminal(cnf, "-j1", *words, cwd=cnf.parent) as terminal:
        terminal.wait_for("found by", "s save")
        terminal.type(b"s")
        terminal.wait_for(f"is saved in {name}", "q stop")
        assert run("verify", cnf, cnf.with_name(name)).returncode == 0 and terminal.process.poll() is None
        terminal.type(b"q")
        cost = re.search(r"best cost (\d+)", terminal.finish())[1]
    assert f"o {cost}\n" in cnf.with_name(name).read_text() and len(list(cnf.parent.iterdir())) == 2


@pytest.mark.parametrize("cutoff", ["1h", "inf"])
def test_f_finishes_soon(cnf, cutoff):
    with on_terminal(cnf, "-j1", "-t", cutoff) as terminal:
        terminal.wait_for("found by", "f finish")
        terminal.type(b"f")
        assert "stopped by the f key" in terminal.finish() and terminal.process.returncode == 0


def test_plus_adds_time(cnf):
    with on_terminal(cnf, "-j1", "-t60") as terminal:
        terminal.wait_for("of 60.0 s")
        terminal.type(b"+")
        assert terminal.wait_for("of 90.0 s")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU])
def test_a_signal_restores_the_terminal(cnf, number):
    with on_terminal(cnf, "-j1") as terminal:
        terminal.wait_for("found by")
        assert not terminal.is_restored()
        terminal.process.send_signal(number)
        assert "s SATISFIABLE" in terminal.finish()
        assert terminal.is_restored()


def test_redirected_output_gets_the_stream_of_costs(cnf, clauses):
    with on_terminal(cnf, "-j1", stdout=subprocess.PIPE) as terminal:
        terminal.wait_for("found by")
        terminal.type(b"q")
        terminal.finish()
        assert checked_cost(clauses, terminal.process.stdout.read())


def test_a_warning_is_shown_and_stays(cnf):
    with on_terminal(cnf, "-j1") as terminal:
        terminal.wait_for("found by")
        workers_of(terminal.process, 1)[0].kill()
        terminal.wait_for("warning: worker 0 was killed")
        terminal.type(b"q")
        assert "warning: worker 0 was killed" in terminal.finish()


def test_slow_input_gets_a_progress_display():
    with on_terminal("-", stdin=subprocess.PIPE) as terminal:

        def feed():
            terminal.process.stdin.write("h 1 2 0\n" * 40_000)
            terminal.process.stdin.flush()
            return "reading standard input" in terminal.text()

        assert wait_for(feed)


def test_markup_in_a_name_is_text(cnf):
    with on_terminal(cnf.rename(cnf.with_name("[red]\x1b[2Jx.cnf")), "-j1") as terminal:
        assert "[red]\\x1b[2Jx.cnf" in terminal.wait_for("found by")


@pytest.mark.parametrize(
    ("env", "absent"),
    [
        ({"NO_COLOR": "1"}, COLOUR),
        ({"TERM": "dumb"}, rb"\x1b"),
        ({"LC_ALL": "C"}, rb"[\x80-\xff]"),
        ({"LANG": "C"}, rb"[\x80-\xff]"),
    ],
)
def test_plain_terminals_are_respected(cnf, env, absent):
    with on_terminal(cnf, "-j2", env=env) as terminal:
        terminal.wait_for("reached by")
        terminal.type(b"\x03")
        assert "best cost" in terminal.finish()
        assert not re.search(absent, terminal.raw)
