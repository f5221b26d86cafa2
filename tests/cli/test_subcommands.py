import pytest
from helpers import run


@pytest.mark.parametrize(
    ("solution", "code", "output"),
    [
        ("o 3\nv 10\n", 0, "line 4: violated, weight 3: -1 0\nfeasible, cost 3, as claimed\n"),
        ("v -1 2\n", 0, "line 5: violated, weight 5: -2 0\nfeasible, cost 5, no cost is claimed\n"),
        ("o 2\nv 10\n", 1, "line 4: violated, weight 3: -1 0\nfeasible, cost 3, not 2\n"),
        ("o 0\nv 00\n", 1, "line 2: violated, hard: 1 2 0\ninfeasible, cost 0, as claimed\n"),
    ],
)
def test_verify(tmp_path, solution, code, output):
    (tmp_path / "f.wcnf").write_text("c a comment\nh 1\n2 0\n3 -1 0\n5 -2 0\n")
    done = run("verify", tmp_path / "f.wcnf", "-", input=solution)
    assert (done.returncode, done.stdout) == (code, output)
    assert done.stderr.startswith("error: ") == bool(code)


def test_generate_repeats_and_info_describes_it():
    first, again, other = (run("generate", "-k", 3, "-n", 500, "-r", 10, "--seed", seed).stdout for seed in (1, 1, 2))
    assert first == again
    assert first.splitlines()[1] == "p cnf 500 5000"
    assert first.splitlines()[2:] != other.splitlines()[2:]
    info = run("info", "-", "-j4", input=first).stdout
    for part in (
        "5000 (0 hard, 5000 soft)",
        "10.00",
        "uniform random 3-CNF",
        "0.022711",
        "2 x improvers",
        "1 x proms-cool",
    ):
        assert part in info


@pytest.mark.parametrize("words", ["-k 5 -n 3 -r 1", "-k 3 -n 9 -r -1", "-k 3 -n 9", "-k 3 -n 1e12 -r 1"])
def test_generate_refuses_nonsense(words):
    done = run("generate", *words.split())
    assert (done.returncode, done.stdout, done.stderr[:6]) == (2, "", "error:")


def test_explain_names_lines_and_an_unsatisfiable_run_points_to_it(tmp_path):
    path = tmp_path / "f.wcnf"
    path.write_text("h 1 0\nh 3 4 0\n2 -1 0\nc @name not both\nh 1 2 <= 1\nh 2 0\n")
    assert run("explain", path).stdout == "line 1: 1 0\nline 5: 1 2 <= 1 (not both)\nline 6: 2 0\n"
    assert f"proms-par explain {path}" in run(path, "--display=none").stderr
    assert "no contradiction" in run("explain", "-", input="h 1 0\n").stdout


def test_a_qubo_and_a_graph_are_named_in_their_own_terms(tmp_path):
    (tmp_path / "q").write_text("p qubo 0 2 2 1\n0 0 -1.5\n1 1 2\n0 1 1e-7\n")
    (tmp_path / "g").write_text("3 2\n1 2 3\n2 3 -1\n")
    for words, cost, named, shown in (
        (["q"], "-1.5", "-1.5 (energy)", "energy -1.5"),
        (["q", "--maximize"], "-2", "-2 (value 2)", "value 2"),
        (["g", "--format=maxcut"], "-3", "-3 (cut 3)", "cut 3"),
    ):
        done = run(*words, "-o", "best", "--json", "report", "--target", cost, cwd=tmp_path)
        assert f"o {cost}\n" in done.stdout and f"best {shown}, verified" in done.stderr
        for answer in ("best", "report"):
            assert run("verify", *words, answer, cwd=tmp_path).stdout == f"feasible, cost {named}, as claimed\n"
        assert run("info", *words, cwd=tmp_path).returncode == 0
        (tmp_path / "best").unlink()


def test_tiny_and_long_costs_are_written_in_full(tmp_path):
    cost = "0.0000000" + "123456789" * 4
    done = run("-", "--json", tmp_path / "report", input=f"h 1 0\n{cost} -1 0\n")
    assert f"o {cost}\ns OPTIMUM FOUND\n" in done.stdout
    assert f'"cost": {cost},' in (tmp_path / "report").read_text()


def test_a_file_with_the_name_of_a_newer_subcommand_is_still_solved(tmp_path):
    (tmp_path / "plot").write_text("p cnf 1 1\n1 0\n")
    assert run("plot", "-t", "30", cwd=tmp_path).stdout.endswith("v 1\n")


def test_verify_says_that_it_has_not_checked_an_optimum(tmp_path):
    (tmp_path / "f.wcnf").write_text("h 1 2 0\n3 -1 0\n5 -2 0\n")
    done = run("verify", tmp_path / "f.wcnf", "-", input="o 5\ns OPTIMUM FOUND\nv 01\n")
    assert (done.returncode, "optimality was not checked" in done.stderr) == (0, True)
    assert "if these are spins" in run("verify", tmp_path / "f.wcnf", "-", input="v -1 1\n").stderr


@pytest.mark.parametrize("command", ["", "solve", "info", "explain", "batch --csv table.csv"])
def test_two_dashes_end_the_options(tmp_path, command):
    (tmp_path / "-t.wcnf").write_text("h 1 0\n")
    done = run(*command.split(), "--", "-t.wcnf", cwd=tmp_path)
    assert (done.returncode, "error" in done.stderr) == (0, False)


def test_batch_says_which_files_it_passes_over(tmp_path):
    for name in ("a.wcnf", "b.txt", "README.md"):
        (tmp_path / name).write_text("h 1 0\n")
    done = run("batch", ".", "--csv", "table.csv", cwd=tmp_path)
    assert "skipping 1 file without a formula's ending, such as ./b.txt" in done.stderr
