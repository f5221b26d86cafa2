"""The reader of OPB and WBO, and the command on linear models."""

import json
import random
import re
from decimal import Decimal

import pytest
from helpers import ROOT, run
from models import SIZES, PseudoBooleanModel, assignments, costs

from proms_parallel import Formula, InputError, solve
from proms_parallel.formats import text

VANS = "min: 6 van + 4 c + 1 v;\nload: 4 van + 3 c + 2 v > 4;\nc + v <= 1;\n"
LP = "Minimize\n cost: {}\nSubject To\n need: {}\n{}Binaries\n a b\nEnd\n"


@pytest.mark.parametrize("sizes", SIZES)
def test_fuzzed_layouts_cost_what_the_model_does(read, monkeypatch, sizes):
    for seed in range(40):
        rng, model = random.Random(seed), PseudoBooleanModel(seed, SIZES[sizes], 4)
        monkeypatch.setattr(text, "PIECE", rng.choice([7, 1 << 18]))
        header, opening, body = model.text().split("\n", 2)
        for old, new in rng.sample(
            [(r"(\d) (~?x)", r"\1*\2"), (" ;", ";"), (">=", "≥"), (r" \+", "\n* a note\n+ ")], 2
        ):
            body = re.sub(old, new, body)
        formula, warnings = read("\n".join([header, opening, body]).replace("\n", rng.choice(["\n", "\r\n", "\r"])))
        assert (costs(formula), warnings) == (list(map(model.cost, assignments(4))), [])


def test_a_long_line_without_blanks_splits_no_name(read, monkeypatch):
    monkeypatch.setattr(text, "PIECE", 5003)
    formula, _ = read("min:" + "".join(f"+1*name{k}" for k in range(3000)) + ";")
    assert list(formula.labels.values()) == [f"name{k}" for k in range(3000)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("f.opb", "+1 x1 >= 1 ;\n+1 x1\n+1 x2 >= 1", "line 2: the file ends before this statement's ';'"),
        ("f.opb", "+1 x1 >= 1\n+1 x2 >= 1 ;", "line 2: found '+1' in place of ';', in the statement from line 1"),
        ("f.opb", "min: +1 x1\n+1 x2 >= 1 ;", "line 2: found '>=' in place of a term or ';'"),
        ("f.opb", "+1 x1 +2 >= 1 ;", "line 1: found '>=' in place of a variable"),
        ("f.opb", "+1 x1 +1 x2 ;", "line 1: found ';' in place of a term or a comparison"),
        ("f.opb", "+1,5 x1 >= 1 ;", "write decimals with a point"),
        ("f.opb", "\u22121 x1 >= 1 ;", "is not a minus sign"),
        ("f.opb", "+1 big-van >= 1 ;", "'big-van' may be a name or a difference"),
        ("f.opb", "+1" + " x1" * 1001 + " >= 1 ;", "line 1: a product is over the limit of 1,000 factors"),
        ("f.opb", f"+{'9' * 5000} x1 >= 1 ;", "line 1: a token is longer than the limit"),
        ("f.opb", f"min: +{'9' * 301} x1 ;", "the weights add up to 10^300 or more"),
        ("f.opb", "min: +1 x1 ;\nmax: +1 x1 ;", "line 2: a second objective"),
        ("f.opb", "min: +1 x1 ;\n[2] +1 x1 >= 1 ;", "line 2: a soft constraint beside an objective"),
        ("f.wbo", "soft: 5 ;\n[-2] +1 x1 >= 1 ;", "line 2: found '-2]' in place of a weight"),
        ("f.wcnf", "h w 2*1 3 <= 2\n", "line 1: after 'w' every literal needs its coefficient"),
        ("f.wcnf", "h w 2*1 3*2", "line 1: a row after 'w' lacks its '<= K'"),
    ],
)
def test_errors_name_the_place_and_cause(read, name, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, name)


def test_a_scale_or_an_offset_in_a_comment_is_warned_of(read):
    _, warnings = read("* Obj. scale : 0.5\n* Obj. offset : 20\nmin: -5 x1 ;\n", "f.opb")
    assert [warning.partition("f.opb: ")[2] for warning in warnings] == [
        "line 1: the scale '0.5' in a comment is not applied",
        "line 2: the offset '20' in a comment is not applied",
    ]
    assert read("* Obj. scale : 1\n* Obj. offset : 0\nmin: -5 x1 ;\n", "f.opb")[1] == []


def test_every_subcommand_speaks_in_the_files_names(tmp_path):
    (tmp_path / "f.opb").write_text(VANS)

    def command(*words, **options):
        return run(*words, cwd=tmp_path, **options)

    done = command("f.opb", "-o", "best", "--json", "report", "--solutions", 3)
    assert done.stdout.endswith("o 7\ns OPTIMUM FOUND\nv van -c v\n")
    report = json.loads((tmp_path / "report").read_text())
    assert (report["variable_names"], [one["cost"] for one in report["solutions"]]) == (["van", "c", "v"], [7, 10])
    assert command("f.opb", "--model", "bits").stdout.endswith("v 101\n")
    assert "2 of them are linear rows" in command("info", "f.opb").stdout
    (tmp_path / "f.opb").write_text(VANS.replace("6 van + 4 c + 1 v", "1 v + 4 c + 6 van"))
    for answer in ("best", "report"):
        assert command("verify", "f.opb", answer).stdout == "feasible, cost 7, as claimed\n"
    assert "warning" not in command("f.opb", "-o", "best", "--resume").stderr
    assert "cost 10," in command("verify", "f.opb", "-", input="objective value: 10\nvan 1 (obj:6)\nc 1.0\n").stdout
    done = command("verify", "f.opb", "-", input="v -van c -v\n")
    assert done.stdout.startswith("line 2: violated, hard: +4 van +3 c +2 v >= 5 (load)\n")
    assert "no variable 'bus'" in command("verify", "f.opb", "-", input="v bus c v\n").stderr
    assert "no value for variable 'v'" in command("verify", "f.opb", "-", input="v van c\n").stderr
    assert command("batch", ".", "--csv", "table.csv").stderr.count("f.opb: optimum, cost 7") == 1
    (tmp_path / "f.lp").write_text(LP.format("a", "a + b >= 2\n few: a + b <= 1", ""))
    assert command("explain", "f.lp").stdout == "line 4: +1 a +1 b >= 2 (need)\nline 5: +1 a +1 b <= 1 (few)\n"


def test_without_an_objective_a_solution_is_all():
    done = run("-", "--competition", input="+1 x1 +1 ~x2 >= 2 ;\n")
    assert (done.returncode, done.stdout.splitlines()[1:]) == (10, ["s SATISFIABLE", "v x1 -x2"])


def test_weighted_rows_of_wcnf_and_of_pysat(tmp_path):
    from pysat.formula import WCNFPlus

    content = "p wcnf+ 3 4 99\n99 w 2*1 3*2 4*-3 >= 5\n2 -1 0\n3 -2 0\n4 3 0\n"
    (tmp_path / "f").write_text(content)
    assert solve(tmp_path / "f").cost == solve(WCNFPlus(from_string=content)).cost == Decimal(5)
    assert Formula.read(tmp_path / "f").coefficients(0) == [2, 3, 4]


def test_the_stored_solution_of_format_2():
    folder = ROOT / "tests" / "formats" / "stored"
    assert run("verify", folder / "formula.opb", folder / "format-2.sol").stdout == "feasible, cost 7, as claimed\n"
