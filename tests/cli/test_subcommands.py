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
    for part in ("5000 (0 hard, 5000 soft)", "10.00", "uniform random 3-CNF", "0.022711", " x anneal", "proms-cool"):
        assert part in info


@pytest.mark.parametrize("words", ["-k 5 -n 3 -r 1", "-k 3 -n 9 -r -1", "-k 3 -n 9", "-k 3 -n 1e12 -r 1"])
def test_generate_refuses_nonsense(words):
    done = run("generate", *words.split())
    assert (done.returncode, done.stdout, done.stderr[:6]) == (2, "", "error:")
