"""Models as textbooks and other solvers write them: open integers, slacks, makespans, odd names and listed answers."""

import csv
import itertools
import json
import re
import warnings
from decimal import Decimal

import pytest
from helpers import SHARED, needs_shared, run
from linear_models import best_values, draw, lp_text

from proms_parallel import Formula, InputError, Solver, solve

CRATES = "Minimize\n 4 box + 9 crate\nSubject To\n jars: 5 box + 12 crate >= 29\nGeneral\n box crate\nEnd\n"
FLEET = "Minimize\n 2 van + 3 n\nSubject To\n load: 4 van + 5 n >= 9\nBounds\n n <= 6\nGeneral\n n\nBinary\n van\nEnd\n"


def saved(folder, text, name="m.lp"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


@pytest.mark.parametrize(
    ("text", "optimum", "values"),
    [
        (CRATES, 22, {"box": 1, "crate": 2}),
        ("Min\n t\nst\n 3 a + 5 b + 6 c - t <= 0\n 3 a + 5 b + 6 c + t >= 14\nBinary\n a b c\nEnd", 8, {"t": 8}),
        ("Min\n t\nst\n 1.5 a + 2.25 b - t <= 0\n a + b >= 2\nBinary\n a b\nEnd", Decimal("3.75"), {"t": 3.75}),
        ("Min\n s\nst\n 6 a + 10 b + s = 13\nBinary\n a b\nEnd", 3, {"s": 3}),
        ("Min\n up + down\nst\n 7 n - up + down = 23\nGeneral\n n\nEnd", 2, {"n": 3, "down": 2}),
        ("Max\n a + b + c\nst\n a + b + c - Rgr = 1\nBounds\n Rgr <= 1.5\nBinary\n a b c\nEnd", -2, {}),
        ("Min\n a\nst\n 3 z + a >= 2\n z = 0.666666666666\nBinary\n a\nEnd", 0, {}),
        ("Min\n a\nst\n 3 z + a >= 2\nBounds\n z = 0.666666666666\nBinary\n a\nEnd", 0, {}),
        ("Max\n 5 a + 4 b\nst\n 7e19 a + 7e19 b <= 1e20\nBinary\n a b\nEnd", -5, {}),
        ("Max\n 5 a + 4 b\nst\n 7 a + 7 b <= 1e20\n a - b >= -1e30\nBinary\n a b\nEnd", -9, {}),
        ("Min\n p + q - 0.25 s\nst\n 4 p + 3 q - s >= 150\nGeneral\n p q s\nEnd", Decimal("37.5"), {"q": 0}),
        ("Min\n s2 + 2 s1\nst\n s2 - s1 >= 4\n s1 >= 2\nGeneral\n s1 s2\nEnd", 10, {"s1": 2, "s2": 6}),
    ],
)
def test_optima(tmp_path, text, optimum, values):
    result = solve(saved(tmp_path, text), jobs=1, exact=True)
    assert (result.status, result.cost) == ("optimum", optimum)
    assert {name: result.value(name) for name in values} == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Max\n n\nst\n n <= 1e30\nGeneral\n n\nEnd", "unbounded"),
        ("Max\n n\nst\n n - m <= 3\nBounds\n m <= 1e20\nGeneral\n n m\nEnd", "unbounded"),
        ("Max\n x + y\nst\n 3 x + 7 y <= 10\n 7 x + 2 y <= 10\nEnd", "variable 'x' is continuous"),
    ],
)
def test_what_has_no_whole_optimum_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        Formula.read(saved(tmp_path, text))


def test_zeros_may_repeat_in_mps(tmp_path):
    text = (
        "NAME\nROWS\n N o\n L r\nCOLUMNS\n a o -3 r 0\n a r 2 r 0\n b o -2 r 1\nRHS\n s r 2\nBOUNDS\n BV s a\n BV s b\n"
    )
    assert solve(saved(tmp_path, text + "ENDATA\n", "m.mps"), jobs=1).cost == -3


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("min: 2 a 5 b ;\n@one 1 a 1 b >= 1 ;\n@c[two][ge] 1 b >= 1 ;\n", 5),
        ("preserved: x1 ;\nmin: 2 x1 5 x2 ;\n1 x1 1 x2 >= 1 ;\n", 2),
        ("min: 4 i[d][eq-1] 3 i[d][eq0] ;\n1 i[d][eq-1] 1 i[d][eq0] = 1 ;\n", 3),
    ],
)
def test_opb_as_veripb_writes_it(tmp_path, text, optimum):
    assert solve(saved(tmp_path, text, "m.opb"), jobs=1).cost == optimum


def test_a_bound_that_only_optima_keep_hides_no_solution(tmp_path):
    path = saved(tmp_path, CRATES)
    pairs = itertools.product(range(30), repeat=2)
    costs = sorted(4 * box + 9 * crate for box, crate in pairs if 5 * box + 12 * crate >= 29)[:40]
    assert [one.cost for one in itertools.islice(Solver(path, jobs=1).enumerate(), 40)] == costs
    assert [one.cost for one in solve(path, solutions=12, jobs=1).solutions] == costs[:12]
    assert run("verify", path, "-", input="box 5000000\ncrate 1\n").stdout.startswith("feasible, cost 20000009")
    assert solve(path, assumptions={Formula.read(path)._settled().legend.integers[0]: 200}, jobs=1).cost == 800


def test_the_best_solutions_of_drawn_models_are_those_of_brute_force(tmp_path):
    for seed in range(60):
        model = draw(seed)
        used = {column for row in model.rows for column in row.sizes}  # any other may count as a constant
        if all(one.is_whole for one in model.columns) and len(used) == len(model.columns):
            found = itertools.islice(Solver(saved(tmp_path, lp_text(model)), jobs=1).enumerate(), 4)
            assert [-one.cost if model.is_maximum else one.cost for one in found] == best_values(model, 4), seed


def test_maximize_turns_an_open_model_round(tmp_path):
    path = saved(tmp_path, "Min\n - 2 n\nst\n n >= 3\nGeneral\n n\nEnd")
    assert solve(path, maximize=True, jobs=1).value("n") == 3


@pytest.mark.parametrize(
    "answer",
    [
        "=obj= 5\nvan 1\nn 1\n",
        "# Solution for model m\n# Objective value = 5\nvan 1\nn 1.0000000002\n",
        "solution status: optimal solution found\nobjective value:  5\nvan   1 \t(obj:2)\nn   1 \t(obj:3)\n",
        "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 5\n"
        "# Columns 2\nvan 1\nn 1\n# Rows 1\nload 9\n",
        "Optimal - objective value 5.00000000\n      0 van      1      2\n      1 n      1      3\n",
    ],
    ids=["MIPLIB", "Gurobi", "SCIP", "HiGHS", "CBC"],
)
def test_listed_solutions(tmp_path, answer):
    path, listed = saved(tmp_path, FLEET), saved(tmp_path, answer, "m.sol")
    assert run("verify", path, listed).stdout.startswith("feasible, cost 5")
    assert solve(path, init=listed, jobs=1).trace[0][1] == 5


def test_what_a_listing_leaves_out_is_0(tmp_path):
    assert run("verify", saved(tmp_path, FLEET), "-", input="=obj= 6\nn 2\n").stdout.startswith("feasible, cost 6")


@pytest.mark.parametrize(
    "names", [(b"Gr\xf6\xdfe", b"Gr\xfc\xdfe"), (b"a", b"-a"), (b"a", b"~a"), (b"n", b"n=3"), (b"a\x1b[2J", b"a\x07")]
)
def test_different_names_stay_different(tmp_path, names):
    text = b"NAME\nROWS\n N o\n L r\nCOLUMNS\n %s o -2 r 1\n %s o 1 r 1\nRHS\n s r 3\nBOUNDS\n UI s %s 5\n BV s %s\n"
    path, answer, report = (
        saved(tmp_path, text % (*names, *names) + b"ENDATA\n", "m.mps"),
        tmp_path / "a",
        tmp_path / "r",
    )
    done = run(path, "-j", 1, "-o", answer, "--json", report)
    assert not re.search("[\x07\x1b]", done.stdout + done.stderr)
    shown = json.loads(report.read_text())
    assert list(shown["integers"].values()) == [3] and len(set(shown["variable_names"])) == 3
    assert all(run("verify", path, file).stdout.startswith("feasible, cost -6") for file in (answer, report))


def test_a_cnf_that_reads_as_wcnf_is_ambiguous(tmp_path):
    path = saved(
        tmp_path, "".join(f"1 {sign}{variable} 0\n" for variable in range(2, 9) for sign in ("", "-")), "f.cnf"
    )
    with pytest.raises(InputError, match="give --format wcnf or --format cnf"):
        solve(path)
    assert [solve(path, format=form, jobs=1).cost for form in ("wcnf", "cnf")] == [7, 0]


def test_written_files_have_the_competitions_header(tmp_path):
    formula = Formula()
    formula.add_linear({1: 3, 2: 4}, at_least=4, at_most=4)
    formula.minimize({1: 5, 2: 9})
    formula.write(tmp_path / "f.opb")
    formula.write(tmp_path / "f.wbo")
    assert (tmp_path / "f.opb").read_text().startswith("* #variable= 2 #constraint= 1 #equal= 1 intsize= 4\n")
    header = "* #variable= 2 #constraint= 3 #equal= 1 intsize= 4 #soft= 2 mincost= 5 maxcost= 9 sumcost= 14\n"
    assert (tmp_path / "f.wbo").read_text().startswith(header)


@needs_shared
def test_the_shared_inputs():
    folder = SHARED / "model-inputs"
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        try:
            with warnings.catch_warnings(action="ignore"):
                result = solve(folder / row["file"], jobs=1)
            assert (result.status, str(result.cost)) == ("optimum", row["optimum"]) and "solve" in row["outcome"], row
        except InputError:
            assert "error" in row["outcome"], row
