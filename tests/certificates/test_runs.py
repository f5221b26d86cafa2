"""--certificate and verify as users meet them."""

import errno
import os
import resource
import signal
import subprocess
import sys
import threading

import pytest
from helpers import needs_linux, random_clauses, run, started, write

from proms_parallel import Formula, OptionError, PromsWarning, solve
from proms_parallel.certificates import writing
from proms_parallel.formats.files import Draft

WEIGHTED = [(None, [1, 2]), (3, [-1]), (5, [-2]), (2, [-1, 2])]


def test_the_two_commands(tmp_path):
    path, folder = write(tmp_path / "f.wcnf", WEIGHTED), tmp_path / "new" / "folder"
    solved = run(path, "-j1", "--certificate", folder)
    assert "s OPTIMUM FOUND" in solved.stdout and "certifies that the optimum is 5" in solved.stderr
    assert sorted(os.listdir(folder)) == ["formula.opb", "proof.pbp"]
    checked = run("verify", path, folder)
    assert (checked.returncode, checked.stdout) == (0, "verified: the optimum is 5\n")
    other = run("verify", write(tmp_path / "g.wcnf", WEIGHTED[:-1]), folder)
    assert (other.returncode, other.stdout, other.stderr.count("\n")) == (
        1,
        "",
        1,
    ) and "another formula" in other.stderr


@pytest.mark.parametrize(
    ("name", "text", "flags", "claim"),
    [
        ("f.wcnf", "h 1 0\nh -1 0\n", [], "there is no solution"),
        ("f.opb", "+1 x1 +1 x2 >= 1 ;\n", [], "there is a solution"),
        ("f.lp", "Maximize\n 1.5 a + b + 2\nSubject To\n a + b <= 1\nBinary\n a b\nEnd\n", [], "-3.5 (value 3.5)"),
        ("f.qubo", "p qubo 0 2 2 1\n0 0 1\n1 1 2\n0 1 -0.5\n", ["--maximize"], "-2.5 (value 2.5)"),
    ],
)
def test_other_inputs_and_outcomes(tmp_path, name, text, flags, claim):
    (path := tmp_path / name).write_text(text)
    assert run(path, "-j1", "--certificate", tmp_path / "c", *flags).returncode == 0
    assert claim in run("verify", path, tmp_path / "c", *flags).stdout


def test_a_run_that_ends_without_a_proof_certifies_its_bounds(tmp_path, cnf):
    assert run(cnf, "-j1", "--max-flips=1000", "--certificate", tmp_path / "c").returncode == 0
    assert "no solution costs less than 0, and one costs" in run("verify", cnf, tmp_path / "c").stdout


def test_the_answer_comes_first_and_a_signal_ends_the_certificate(tmp_path):
    """`branch` proves this at once, and no prover of a certificate can."""
    path = write(tmp_path / "f.cnf", random_clauses(70, 1000, 2))
    with started(path, "-j1", "-t", "inf", "--engine=branch", "--certificate", tmp_path / "c") as process:
        assert "s OPTIMUM FOUND\n" in iter(process.stdout.readline, "")
        assert next(line for line in process.stderr if line.startswith("certifying: bound"))
        process.send_signal(signal.SIGTERM)
        assert "proves less than the search" in process.stderr.read() and process.wait() == 0
    assert "no solution costs less than" in run("verify", path, tmp_path / "c").stdout


@needs_linux
def test_a_full_disk_leaves_the_answer_and_no_half_certificate(tmp_path):
    path = write(tmp_path / "f.cnf", random_clauses(25, 200))
    done = run(
        path,
        "-j1",
        "--certificate",
        tmp_path / "c",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000,) * 2),
    )
    assert "s OPTIMUM FOUND" in done.stdout and done.returncode == 1 and not os.listdir(tmp_path / "c")
    assert done.stderr.endswith(f"error: cannot write {tmp_path / 'c'}: File too large\n")


def test_a_failed_write_keeps_the_earlier_certificate(tmp_path, monkeypatch):
    solve(Formula(soft=[[1], [-1]]), certificate=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    class Failing(Draft):
        def complete(self):
            if self.path.endswith("pbp"):
                raise OSError(errno.ENOSPC, "No space left on device")
            super().complete()

    monkeypatch.setattr(writing, "Draft", Failing)
    with pytest.warns(PromsWarning, match="No space left"):
        assert solve(Formula(soft=[[1], [-1], [-1], [1]]), certificate=tmp_path).cost == 2
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_it_does_not_overwrite_its_formula_or_start_with_a_bad_folder(tmp_path):
    (path := tmp_path / "formula.opb").write_text("+1 x1 >= 1 ;\n")
    with pytest.raises(OptionError, match="would overwrite"):
        solve(path, certificate=tmp_path)
    with pytest.raises(OptionError, match="cannot make the folder"):
        solve(path, certificate=path)


def test_a_stopped_run_says_that_it_has_no_certificate(tmp_path, cnf):
    (stop := threading.Event()).set()
    with pytest.warns(PromsWarning, match="no certificate"):
        solve(cnf, jobs=1, stop=stop, certificate=tmp_path / "c")
    assert not os.listdir(tmp_path / "c")


def test_a_rerun_that_proves_less_leaves_the_certificate(tmp_path):
    path, folder = write(tmp_path / "f.cnf", random_clauses(18, 160)), tmp_path / "c"
    assert solve(path, jobs=1, certificate=folder).status == "optimum"
    proof = (folder / "proof.pbp").read_bytes()
    rerun = run(path, "-j1", "--max-flips=1", "--engine=proms", "--certificate", folder)
    assert "the optimum is" in run("verify", path, folder).stdout and rerun.returncode == 0
    assert (folder / "proof.pbp").read_bytes() == proof


def test_a_certificate_with_windows_line_ends(tmp_path):
    path, folder = write(tmp_path / "f.wcnf", WEIGHTED), tmp_path / "c"
    solve(path, jobs=1, certificate=folder)
    for file in folder.iterdir():
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert run("verify", path, folder).stdout == "verified: the optimum is 5\n"


def test_the_callers_highs_works_before_and_after_with_other_threads(tmp_path):
    script = """if True:
        import random, sys, highspy
        from proms_parallel import Formula, solve
        def own(threads):
            highs = highspy.Highs()
            highs.setOptionValue("output_flag", False), highs.setOptionValue("threads", threads)
            highs.addConstr(highs.addVariable(0, 4) >= 1)
            assert highs.run() == highspy.HighsStatus.kOk
        rng, formula = random.Random(2), Formula()
        for _ in range(150):
            formula.add_hard(rng.sample(range(1, 121), 5))
        formula.minimize({one: rng.randint(1, 100) for one in range(1, 121)})
        if sys.argv[2] == "before":
            own(3)
        assert solve(formula, jobs=1, seed=1, certificate=sys.argv[1]).status == "optimum"
        own(3)
    """
    for when in ("before", "after"):
        subprocess.run([sys.executable, "-P", "-c", script, tmp_path / when, when], check=True)
