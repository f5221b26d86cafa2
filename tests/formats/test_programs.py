"""The readers of MPS and LP: what each construct means, and what is refused."""

import csv
import random
import re
import warnings
from fractions import Fraction

import pytest
from helpers import SHARED, needs_shared, run
from models import costs

from proms_parallel import Formula, InputError, solve
from proms_parallel.formats import text

LP = "Minimize\n cost: {}\nSubject To\n need: {}\n{}Binaries\n a b\nEnd\n"
MPS = "NAME\nROWS\n N cost\n {} need\nCOLUMNS\n a cost 2 need 0.1\n b cost -3 need 0.2\n{}"
MPS += "BOUNDS\n BV x a\n BV x b\n{}ENDATA\n"
THIRD = "0.333333333333"
FIXED = """\
NAME          A VAN
ROWS
 N  NET COST
 G  THE NEED
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    LOAD 1    NET COST             2   THE NEED             1
    LOAD 2    NET COST            -3   THE NEED             2
    MARKER    'MARKER'                 'INTEND'
RHS
              THE NEED             2
ENDATA
"""
RICH_LP = """\\ all that the format has
Maximise
 gain: 3 a - 2x[1,2] + 1.5 + [ 4 a * b - b ^ 2 ] / 2 + 2 one
st
 first: -1 <= a - b + 0.25 x[1,2] <= 1.5
 a + b + 1 >= 1 \\ no label
 curved: [ a * b ] + one =< 4
Lazy Constraints
 late: a - - b = 1
Bounds
 one = 3
 -inf <= a <= 1
 b free
 0 <= x[1,2] <= 1
Binary
 a b
Generals
 x[1,2]
semi
End
"""
RICH_MPS = """* all that the format has
NAME rich
OBJSENSE MAX
OBJNAME
    gain
ROWS
 N spare
 N gain
 E first
 L second $ a remark
LAZYCONS
 G late
COLUMNS
 m 'MARKER' 'INTORG'
 a gain 3 first 1
 a spare 9 late 1D0
 m 'MARKER' 'INTEND'
 b first -1 second 2.5e0
 one gain 2
RHS
 r gain -1.5 second 3
RANGES
 r first -1
BOUNDS
 UI x b 1
 FX x one 3
QMATRIX
 a b 2
 b a 2
QCMATRIX second
 a b 0.5
ENDATA
"""


def lp(cost="a + b", need="a + b >= 0", more=""):
    return LP.format(cost, need, more)


def mps(sections="", kind="G", bounds=""):
    return MPS.format(kind, sections, bounds)


@pytest.mark.parametrize(
    ("content", "expected"),  # for a and b both true, only a, only b, and neither
    [
        (lp("2 a - 3 b + 0.5", "0.1 a + 0.2 b >= 0.3"), "-0.5 - - -"),
        (lp("0.1 a + 0.2 a + b", "a + b >= 1"), "1.3 0.3 1 -"),
        (lp("0.10000000000000001 a + b", "a + b <= 1"), "- 0.10000000000000001 1 0"),
        (lp("9007199254740993 a + 9007199254740992 b", "a + b = 1"), "- 9007199254740993 9007199254740992 -"),
        (lp("a + [ 3 a * b + b ^ 2 ] / 2"), "3 1 0.5 0"),
        (lp("a + b - [ 2 a*b ]/2 - 4"), "-3 -3 -3 -4"),
        (lp(need="1e-13 a + b > 1e-13"), "2 1 1 -"),
        (lp(need="a + 1 + b - 3 >= 0"), "2 - - -"),
        (lp(need="2 >= a + 2 b >= 0.5"), "- 1 1 -"),
        (lp(need="a + [ 2 a * b ] <= 2"), "- 1 1 0"),
        (lp(need="a + b <= 1e30"), "2 1 1 0"),
        (lp(need="a + b >= -infinity"), "2 1 1 0"),
        (lp(need="a + b >= inf"), "- - - -"),
        (lp(need="0 >= 1"), "- - - -"),
        (lp(need=">= -1"), "2 1 1 0"),
        (lp(more="Bounds\n a >= 0.5\n b <= 7\n"), "2 1 - -"),
        # Printed floats have the benefit of the doubt on either side; shorter decimals do not.
        (lp(need=f"{THIRD} a + 0.666666666666 b = 1"), "2 - - -"),
        (lp(need="0.333333333334 a + 0.666666666667 b = 1"), "2 - - -"),
        (lp(need="0.33333333333 a + 0.66666666666 b = 1"), "- - - -"),
        (lp(need="0.333333333331 a + 0.666666666666 b >= 1"), "- - - -"),
        (lp(need="a + b >= 1.0000000000000002"), "2 1 1 -"),
        (lp(need="0.5 a + 0.5 b + 0.1000000000000001 <= 0.6"), "- 1 1 0"),
        (lp(f"{THIRD} a + b"), f"1.333333333333 {THIRD} 1 0"),
        # Constants, by bounds or by one row.
        (lp("a + b + 2 z", "a + b + z <= 3.5", "Bounds\n z = 2.5\n"), "- 6 6 5"),
        (lp("a + b + 3 z", "a + b - 3 z >= 0", " third: 3 z = 1\n"), "3 2 2 -"),
        (lp("a + b + [ 2 a * z ] / 2", "[ b * z ] <= 2", "Bounds\n 2.5 <= z <= 3.5\nGenerals\n z\n"), "- 4 - 0"),
        (lp("a + b + 0 z"), "2 1 1 0"),
        # Names that are also keywords.
        ("min\n bin + 2 end\nst\n bin + end >= 1\n end + bin <= 1\nbin\nbin\nend\nend", "- 1 2 -"),
        ("max a + b st c: a + b <= 1 binaries a b end", "- -1 -1 0"),
        ("Minimize\n obj:\nSubject To\n a + b = 1\nBinaries\n a b\nEnd", "- 0 0 -"),
        (mps("RHS\n r need 0.1 cost 4\nRANGES\n r need 0.2\n"), "-5 -2 -7 -"),
        (mps("RHS\n need 0.2\nRANGES\n need -0.1\n", "L"), "- 2 -3 -"),
        (mps("RHS\n r need 0.2\nRANGES\n r need -0.1\n", "E"), "- 2 -3 -"),
        (mps("RHS\n r need 0.2\nRANGES\n r need 0.1\n", "E"), "-1 - -3 -"),
        ("*SENSE:Maximize\n" + mps(), "1 -2 3 0"),
        ("OBJSENSE\n MAX\n" + mps(), "1 -2 3 0"),
        (mps(bounds=" FX x a 1\n UP x b 5\n"), "-1 2 - -"),
        (mps(bounds="QUADOBJ\n a b 5\n b b 1\n"), "4.5 2 -2.5 0"),
        (mps(bounds="QCMATRIX need\n a b -1\nSOS\n"), "- 2 -3 0"),
        (mps().replace("\n ", "\n"), "-1 2 -3 0"),
        (FIXED, "-1 - -3 -"),
        (RICH_MPS, "-12.5 - -7.5 -7.5"),
    ],
)
def test_meanings(read, content, expected):
    formula, doubts = read(content)
    assert (costs(formula), doubts) == ([None if cost == "-" else Fraction(cost) for cost in expected.split()], [])


def test_names_and_a_rich_lp_file(read):
    formula, _ = read(FIXED)
    assert (formula.labels, formula.names) == ({1: "LOAD_1", 2: "LOAD_2"}, {0: "THE NEED"})
    formula, _ = read(RICH_LP)
    assert (list(formula.labels.values()), formula.names) == (
        ["a", "x[1,2]", "b"],
        {0: "first", 2: "curved", 3: "late"},
    )
    assert sorted(filter(None, costs(formula))) == [-10.5, -8.5, -7, -5]


def test_many_long_names_stay_apart(read, monkeypatch):
    monkeypatch.setattr(text, "PIECE", 4099)
    names = [f"{stem}{number}" for stem in ("x", "é", "a_rather_long_name_") for number in range(1500)]
    body = "".join(f" {name} cost {place + 1}\n" for place, name in enumerate(names))
    formula, _ = read(f"ROWS\n N cost\nCOLUMNS\n m 'MARKER' 'INTORG'\n{body}ENDATA\n".replace("\n", "\r\n"))
    assert list(formula.labels.values()) == names
    assert [formula.weight(place) for place in range(len(formula))] == list(range(1, len(names) + 1))


def test_a_free_variable_that_names_a_sum_is_replaced(read):
    formula, (warning,) = read(lp("z", "z - 2 a + 3 b = 1", "Bounds\n z free\n"))
    assert (costs(formula), "the free variable 'z' is replaced" in warning) == ([0, 3, -2, 1], True)


def test_a_variable_that_is_fixed_at_0_or_1_stays_in_the_model(read):
    formula, _ = read(lp("a + b + 5 one", "one = 1"))
    assert list(formula.labels.values()) == ["a", "b", "one"] and min(filter(None, costs(formula))) == 5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lp("y + z", "3 y + 7 z >= 1\n 7 y + 2 z >= 1"), "line 2: variable 'y' is continuous, from 0 to inf"),
        (lp("a - z", "a + z >= 1", "Generals\n z\n"), "line 2: the model is unbounded: the variable 'z'"),
        (lp("a + z", more="Bounds\n z <= 1\nSemi-continuous\n z\n"), "line 2: variable 'z' is semi-continuous"),
        (lp()[:-8], "line 5: the file does not end with End; is it cut short?"),
        (lp() + "c\n", "line 8: there is more after End"),
        (lp(need="a + b >= 2 b\n - a >= 0"), "line 4: found 'b' in place of the end of the row"),
        (lp(need="1 <= a + b\n c: a >= 0"), "line 5: found 'c:' in place of a sign or a second comparison"),
        (lp(need="0 <= a >= 1"), "line 4: the two comparisons of a range"),
        (lp(need="a b >= 1"), "line 4: found 'b' in place of a sign or a comparison"),
        (lp(need="a + >= 1"), "line 4: found '>=' in place of a term"),
        (lp(need="1,5 a >= 1"), "line 4: '1,5' is not a number"),
        (lp(need="a \u2212 b >= 1"), "line 4: U+2212"),
        (lp(need="1e999 a >= 1"), "line 4: '1e999' is over the limit"),
        (lp(need="a = 1 -> b >= 1"), "line 4: indicator constraints are not supported"),
        (lp("a * b"), "line 2: found '*' in place of a sign"),
        (lp("[ a + b ] / 2"), "line 2: found '+' in place of '* VARIABLE'"),
        (lp(more="SOS\n s: S1 :: a:1 b:2\n"), "line 5: the section 'SOS' is not supported"),
        (lp(more="General Constraints\n g: a = AND ( b )\n"), "line 5: the section 'General Constraints'"),
        (
            lp("a + z", more=" third: 3 z = 1\n"),
            "line 2: a variable that is fixed or replaced leaves the coefficient 1/3",
        ),
        ("Minimize multi-objectives\n one: Priority=1\n a\nEnd", "line 1: several objectives"),
        ("max: 3x + 2y;\nc1: x + y <= 4;\n", "lp_solve's own LP format is not read"),
    ],
)
def test_errors_in_lp(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, "f.lp")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mps(" b neeed 1\n"), "line 8: the row 'neeed' is not in ROWS"),
        (mps(" b need\n"), "line 8: a line of COLUMNS is 'COLUMN ROW VALUE [ROW VALUE]', but this one has 2"),
        (mps(" a need 1\n"), "line 8: the column 'a' has two values in one row"),
        (mps(" c need 3 cost 1\n"), "line 8: variable 'c' is continuous"),
        (mps(" s 'MARKER' 'SOSORG'\n"), "line 8: a marker must be 'INTORG' or 'INTEND'"),
        (mps("RHS\n r need one\n"), "line 9: 'one' is not a number"),
        (mps("RHS\n r need 1,5\n"), "line 9: '1,5' is not a number; separate"),
        (mps("RHS\n r need\n"), "line 9: a value is missing"),
        (mps("RHS\n r need 1\n r need 2\n"), "line 10: a row has two values in RHS"),
        (mps("RHS\n r need 1\n s cost 2\n"), "line 10: RHS has a second set, 's' after 'r'"),
        (mps("RANGE\n r need 1\n"), "line 8: 'RANGE' is no section"),
        (mps(kind="X"), "line 4: the type of row 'need' is not N, L, G or E"),
        (mps(kind="N other 2 1 0 0\n G"), "line 4: several objectives"),
        (mps(kind="G need\n L"), "line 5: the row 'need' is declared twice"),
        (mps(bounds=" UP x a\n"), "line 11: a bound of type 'UP' needs a value"),
        (mps(bounds=" UP x c 1\n"), "line 11: the column 'c' is not in COLUMNS"),
        (mps(bounds=" XX x a 1\n"), "line 11: 'XX' is no type of bound"),
        (mps(bounds=" SC x a 1\n"), "line 6: variable 'a' is semi-continuous"),
        (mps(bounds="SOS\n S1 SOS s 1\n a 1\n"), "line 11: the section SOS is not supported"),
        (mps(bounds="INDICATORS\n IF need a 1\n"), "line 11: the section INDICATORS is not supported"),
        (mps(bounds="QMATRIX\n a b 1\n"), "line 12: QMATRIX must list each pair of columns both ways"),
        (mps(bounds="QUADOBJ\n a b 5\n b a 5\n"), "line 13: QUADOBJ lists a pair both ways"),
        (mps()[:-7], "line 10: the file does not end with ENDATA"),
        (mps() + "QUADOBJ\n a b 1\nENDATA\n", "line 12: there is more after ENDATA"),
        ("OBJSENSE UP\n" + mps(), "line 1: the sense 'UP' is not MIN or MAX"),
        ("OBJNAME need\n" + mps(), "line 1: the objective 'need' is no row of type N"),
        (FIXED.replace("THE NEED             2\nE", "THE DEED             2\nE"), "line 11: the row 'THE DEED'"),
    ],
)
def test_errors_in_mps(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, "f.mps")


@pytest.mark.parametrize(("sample", "name"), [(RICH_LP, "f.lp"), (RICH_MPS, "f.mps"), (FIXED, "f.mps")])
def test_damaged_files_give_a_result_or_an_error_with_its_line(read, sample, name):
    odd = [
        "",
        "\n",
        "\0",
        "é",
        "inf",
        "-1e30",
        "1e308",
        "0",
        "-",
        "9" * 30,
        "0." + "3" * 30,
        "free",
        "$",
        "]",
        "*",
        "nan",
    ]
    words, errors = re.findall(r"\s+|\S+", sample), 0
    for seed in range(1500):
        rng, own = random.Random(seed), list(words)
        for _ in range(rng.randint(1, 3)):
            place, lines = rng.randrange(len(own)), "".join(own).splitlines(True)
            if rng.random() < 0.3:
                lines[rng.randrange(len(lines))] = rng.choice(["", *lines])
                own = re.findall(r"\s+|\S+", "".join(lines))
            else:
                own[place] = rng.choice(rng.choice([odd, words]))
        try:
            formula, _ = read("".join(own), name)
        except InputError as error:
            assert re.fullmatch(r".*f\.\w+: (line [1-9]\d*: .+|the weights add up .+)", str(error)), seed
            errors += 1
        else:
            # An integer that has lost its bound has too many bits for brute force.
            assert formula.needless or len(costs(formula)) == 2**formula.variables
    assert 100 < errors < 1450


@needs_shared
def test_the_shared_inputs():
    folder = SHARED / "program-inputs"
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        with warnings.catch_warnings(record=True, action="always") as doubts:
            try:
                result = solve(Formula.read(folder / row["file"], *row["options"].split()[1:]), jobs=1)
                assert (result.status, str(result.cost)) == ("optimum", row["optimum"]), row
                outcome = "warn" if doubts else "solve"
            except InputError as error:
                assert re.search(r": line \d+: \w+", str(error)), row
                outcome = "error"
        assert outcome in row["outcome"].split(" or "), row


def test_verify_reads_a_row_as_the_search_does(tmp_path):
    (tmp_path / "f.lp").write_text(lp(need=f"{THIRD} a + 0.666666666667 b = 1"))
    assert run("verify", tmp_path / "f.lp", "-", input="v a b\n").stdout.startswith("feasible, cost 2")
    assert run("verify", tmp_path / "f.lp", "-", input="v a -b\n").stdout.startswith("line 4: violated")
