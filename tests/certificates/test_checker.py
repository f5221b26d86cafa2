"""The checker refuses what does not hold, names the line, and stays within bounds."""

import random
import re
import shutil
from fractions import Fraction

import pytest
from certified import brute_force, certified
from helpers import ROOT
from models import SIZES, LinearModel

from proms_parallel import Formula, InputError
from proms_parallel.certificates.checking import check_certificate
from proms_parallel.certificates.writing import PROVERS

TRIANGLE = Formula(hard=[[1, 2], [2, 3], [1, 3]], soft=[[-1], [-2], [-3]])._settled()
STEPS = "soli x1 x2 ~x3 ;\npol 1 2 + 3 + 2 d ;\n"


@pytest.fixture
def check(tmp_path):
    certified(tmp_path, TRIANGLE, *brute_force(TRIANGLE))

    def check(steps, conclusion="BOUNDS 2 : 5 2", memory=2**28):
        ending = f"output NONE ;\nconclusion {conclusion} ;\nend pseudo-Boolean proof ;\n"
        (tmp_path / "proof.pbp").write_text(f"pseudo-Boolean proof version 3.0\nf 3 ;\n{steps}{ending}")
        return check_certificate(TRIANGLE, str(tmp_path), memory)[:2]

    return check


def test_it_accepts_the_optimum_and_weaker_bounds(check):
    assert (check(STEPS), check(STEPS, "BOUNDS 1 : 5 INF")) == ((2, 2), (1, None))


@pytest.mark.parametrize("conclusion", ["BOUNDS 3 : 5 3", "BOUNDS 1 : 5 1", "BOUNDS 2 : 1 2", "UNSAT : 5", "NONE"])
def test_it_rejects_a_stronger_conclusion(check, conclusion):
    with pytest.raises(InputError, match=r"proof\.pbp: line 6: "):
        check(STEPS, conclusion)


WRONG_STEPS = {
    "rup 1 x1 >= 1 : ~ 1 2 ;": "not in conflict",
    "rup 1 x1 1 x2 >= 1 : ~ 1 ~ ;": "not in conflict",
    "rup 1 x1 >= 1 : ~ 77 ;": "no constraint 77",
    "soli x1 ~x2 ~x3 ;": "breaks constraint",
    "soli x1 x2 ~x2 x3 ;": "named twice",
    "deld 1 ;": "cannot be deleted",
    "red 1 ~x1 >= 1 : x1 -> 0 : subproof\nqed ;": "left unproved",
    "red 1 x1 >= 1 : x1 -> 1 : subproof\nqed ;": "left unproved",
    "red 1 ~x1 >= 1 : x1 -> 0 x2 -> 1 x3 -> 1 : subproof\nproofgoal #2\nqed : 5 ;": "no contradiction",
    "red 1 x1 >= 1 : x1 -> 1 x1 -> 0 : subproof": "named twice",
    "proofgoal 1": "no goal can begin",
    "red 1 x9 1 x1 >= 2 : x9 -> 1 : subproof\nqed ;": "does not define",
    "red 1 x9 >= 1 : x9 -> 1 : subproof\nqed ;\nred 1 ~x9 >= 1 : x9 -> 0 : subproof\nqed ;": "does not define",
    "pbc 1 x1 >= 1 : subproof\nqed : 4 ;": "no contradiction",
    "pbc 1 x1 1 x2 >= 1 : subproof\npol 4 1 + ;\nqed : 5 ;\npol 5 ;": "no constraint 5",
    "pbc 1 x1 >= 1 : subproof\nsoli x1 x2 ~x3 ;": "in a subproof",
    "pol 1 0 d ;": "divides by 0",
    "pol 1 + ;": "two constraints",
    "pol 1 -1 * ;": "a number",
    "a >= 1 ;": "not known",
    "\x1b[2J \x00": "must end with",
    "pol 1 " + "9" * 5000 + " * ;": "4300 digits",
    "pol 1 " + f"{'9' * 4000} * " * 100 + ";": "too large",
}


@pytest.mark.parametrize("step", WRONG_STEPS, ids=range(len(WRONG_STEPS)))
def test_it_rejects_a_wrong_step_with_its_line(check, step):
    with pytest.raises(InputError, match=rf"proof\.pbp: line [3-6]: .*{WRONG_STEPS[step]}"):
        check(f"{step}\n{STEPS}")


def test_a_short_proof_cannot_take_much_memory_or_time(check):
    long = "rup " + "".join(f"1 y{number} " for number in range(20_000)) + ">= 0 : ~ ;\n"
    with pytest.raises(InputError, match="more memory"):
        check(long + "pol 4 ;\n" * 1000, memory=2**25)
    with pytest.raises(InputError, match="more work"):
        check(long + "rup >= 0 : " + "4 " * 10**5 + "~ ;\n")


def test_it_rejects_another_formula_and_a_proof_that_is_cut_short(tmp_path):
    certified(tmp_path, TRIANGLE, *brute_force(TRIANGLE))
    other = Formula(hard=[[1, 2], [2, 3], [1, -3]], soft=[[-1], [-2], [-3]])._settled()
    with pytest.raises(InputError, match=r"formula\.opb: line 6: .*another formula"):
        check_certificate(other, str(tmp_path), 2**28)
    (proof := tmp_path / "proof.pbp").write_text(proof.read_text().rpartition("end")[0])
    with pytest.raises(InputError, match="ends too soon"):
        check_certificate(TRIANGLE, str(tmp_path), 2**28)
    with open(tmp_path / "formula.opb", "a") as file:
        file.write(">= 1 ;\n")
    with pytest.raises(InputError, match=r"line 7: .*another formula"):
        check_certificate(TRIANGLE, str(tmp_path), 2**28)


@pytest.mark.parametrize("prover", PROVERS)
def test_no_proof_shows_more_than_the_optimum(tmp_path, prover):
    """Nor after any one of its numbers is changed."""
    rng, tried = random.Random(1), 0
    for seed in range(25):
        formula = LinearModel(seed, SIZES["small"]).formula()
        values, cost = brute_force(formula._settled())
        certified(tmp_path, formula._settled(), values, cost, (prover,))
        proof = (tmp_path / "proof.pbp").read_text()
        for number in rng.choices(list(re.finditer(r"\d+", proof.partition("output")[0])), k=10):
            text = proof[: number.start()] + str(int(number[0]) + 1) + proof[number.end() :]
            (tmp_path / "proof.pbp").write_text(re.sub(r"BOUNDS (-?\d+)", lambda at: f"BOUNDS {int(at[1]) + 1}", text))
            if cost is not None:
                tried += 1
                with pytest.raises(InputError):
                    check_certificate(formula._settled(), str(tmp_path), 2**28)
    assert tried > 50


def test_a_stored_certificate_still_holds(tmp_path):
    stored = ROOT / "tests" / "formats" / "stored"
    shutil.copytree(stored / "certificate-1", tmp_path / "copy")
    lower, upper, _ = check_certificate(
        Formula.read(stored / "certified.wbo")._settled(), str(tmp_path / "copy"), 2**28
    )
    assert lower == upper == Fraction(2)
