"""The formula reader: named faults, the shared samples, and a fuzz against a slow reference reader."""

import bz2
import csv
import gzip
import lzma
import random
import re
import sys
from decimal import Decimal

import pytest
from helpers import SHARED, clauses_of, needs_shared, odd_formulas, run
from hypothesis import given, settings
from hypothesis import strategies as st

from proms_parallel import InputError
from proms_parallel.formats import archives, reading, text

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstd.compress]


@pytest.fixture
def read(tmp_path):
    def read(content, name="f.cnf", form="auto"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        warnings = []
        return clauses_of(reading.read_formula(str(tmp_path / name), form, warnings.append).formula), warnings

    return read


def reference_reader(content, weighted, top):
    """For text whose header, if any, is on a line of its own."""
    lines = (re.sub(r"(^|\s)(c(\s|$)|#).*|^\s*p .*", "", line) for line in re.split(r"\r\n|\r|\n", content))
    tokens, clauses = iter(" ".join(lines).split()), []
    for token in tokens:
        weight, literals = 1, []
        if weighted:
            weight = None if token == "h" or (top and Decimal(token) >= top) else Decimal(token)
            token = next(tokens)
        while Decimal(token):
            literals.append(Decimal(token))
            token = next(tokens)
        clauses.append((weight, literals))
    return clauses


def messy(clauses, form, rng):
    top = 2**60 if form == "old" else None
    end = rng.choice(["\n", "\r\n", "\r"])
    gaps = [" "] * 9 + ["\t", "  ", "\f", "\xa0", end, end * 2, f" c 1 é 0{end}", f"{end}c {'-7 0 ' * 1500}{end}"]
    content = {"cnf": f"p cnf 7 {len(clauses)}", "old": f"p wcnf 7 {len(clauses)} {top}", "new": "c"}[form] + end
    for weight, literals in clauses:
        head = [] if form == "cnf" else [weight if weight is not None else top or "h"]
        for token in [*head, *(f"{literal:+}" if rng.random() < 0.1 else literal for literal in literals), 0]:
            content += f"{token}{rng.choice(gaps)}"
    return content, top


@settings(max_examples=300)
@given(odd_formulas().filter(bool), st.sampled_from(["cnf", "old", "new"]), st.integers(0, 10**6))
def test_fuzzed_layouts_encodings_and_archives(read, monkeypatch, clauses, form, seed):
    rng = random.Random(seed)
    for module in (text, archives):
        monkeypatch.setattr(module, "PIECE", rng.choice([7, 100, 5000, 1 << 18]))
    content, top = messy(clauses, form, rng)
    data = (content + rng.choice(["", "\x1a"])).encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
    )
    if rng.random() < 0.5:
        pack, cut = rng.choice(PACKERS), rng.randrange(len(data))
        data = pack(data[:cut]) + pack(data[cut:])
    expected = [(1 if form == "cnf" else weight, literals) for weight, literals in clauses]
    assert reference_reader(content, form != "cnf", top) == expected
    found, warnings = read(data, "f.wcnf")
    # Beside another on its line, such a clause cannot be told from a 0 that was meant as a variable.
    is_doubtful = any(weight == 0 or not literals for weight, literals in expected)
    assert found == expected and all(is_doubtful and "a 0 inside the line" in warning for warning in warnings)


def test_damaged_text_is_refused_or_read_as_the_reference_reads_it(read):
    rng, refused = random.Random(1), 0
    for _ in range(1500):
        body = list("3 1 -2 0\n9 2 3 0\n1 -1 0\n12 -3 -2 1 0\n")
        for _ in range(rng.randint(1, 2)):
            body[rng.randrange(len(body))] = rng.choice(
                ["", " ", "\n", "0", "-", "7", "x", ",", ".", "e", "h", "\0", "9" * 20]
            )
        content = "p wcnf 3 4 9\n" + "".join(body)
        try:
            clauses, warnings = read(content)
        except InputError as error:
            assert re.search(r"f\.cnf: line \d+: .+$", str(error))
            refused += 1
        else:
            closed = content + " 0" * any("closing 0" in warning for warning in warnings)
            assert clauses == reference_reader(closed, True, 9), content
            assert len(clauses) == 4 or warnings
    assert 400 < refused < 1400


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("p cnf 2 1\n1 two 0\n", "line 2: 'two' is not a literal"),
        ("p cnf 2 1\r\n\r\n1 \u22122 0\r\n", "line 3: U+2212"),
        ("p cnf 2 1\n1,2,0\n", "line 2: '1,2,0' is not a literal; separate"),
        ("p cnf 2 1\n1 -0 2 0\n", "line 2: '-0' is not a literal"),
        ("p cnf 2 3\n1 0\n1 2", "line 3: the file ends inside a clause"),
        ("p cnf 2\n1 0\n", "line 1: the header"),
        ("p cnf 1 1\n1 0\np cnf 1 1\n1 0\n", "line 3: a second header"),
        ("p cnf 1 1\nh 1 0\n", "line 2: 'h' marks a hard clause"),
        ("p wcnf 1 1\n1 1.5 0\n", "line 2: '1.5' is not a literal"),
        ("p wcnf 1 1\n1,5 1 0\n", "line 2: '1,5' is not a weight; separate numbers with spaces alone, and write"),
        ("p wcnf 1 1\n-inf 1 0\n", "line 2: '-inf' is not a weight"),
        ("p wcnf 1 1\n1e999999999 1 0\n", "line 2: the exponent of '1e999999999' is over the limit"),
        ("p wcnf 1 1\n1e-999 1 0\n", "line 2: weight '1e-999' is over the limit of 100 digits and 400"),
        ("p wcnf 1 1\n0." + "7" * 101 + " 1 0\n", "line 2: weight '0.777"),
        ("p wcnf 1 1\n1e30 1 0\n", "line 2: the soft weights add up to 2^64 - 1"),
        ("c @wide\np wcnf 1 1\n1e300 1 0\n", "line 3: weight '1e300' is over the limit"),
        (f"p wcnf 1 3\n{2**63} 1 0\n-{2**63 - 1} -1 0\n1 1 0\n", "line 3: the soft weights add up to 2^64 - 1"),
        (f"p wcnf 1 2\n{2**64 - 2} 1 0\n1 1 0\n", "line 3: the soft weights add up to 2^64 - 1"),
        ("p wcnf+ 2 1 9\n8 1 2 <= 1\n", "line 2: a cardinality constraint must be hard"),
        ("p cnf+ 2 1\n1 2 <= 1.5\n", "line 2: '<= 1.5' is not '<= K'"),
        ("p cnf+ 2 1\n1 2 <= 1 2\n", "line 2: '<= 1 2' is not '<= K'"),
        ("p cnf+ 2 2\n1\n1 2 <= 1\n", "line 3: a constraint must stand on one line; does line 2"),
        ("3 1\n1 2 1\n", "For a graph, give --format maxcut"),
        ("p cnf 999999999999 1\n1 0\n", "line 1: the header's '999999999999' variables are over the limit"),
        ("p cnf 1 1\n268435456 0\n", "line 2: variable '268435456' is over the limit"),
        ("p cnf 1 1\n" + "1" * 600_000 + " 0\n", "line 2: a token is longer than the limit"),
        ("p cnf 2 1\nx1 2 0\n", "line 2: XOR"),
        ("<!DOCTYPE html>\n", "HTML"),
        ("Dear colleague,\nthe file is attached.\n", "line 1: 'Dear' is not a clause"),
        (b"\x7fELF\2\1\1\0\0\0", "binary data"),
        (b"PK\3\4" + bytes(40), "zip"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_errors_name_the_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


@given(st.lists(st.decimals(-(10**12), 10**12), min_size=1, max_size=8), st.sampled_from(["{:f}", "{:e}", "{:+E}"]))
def test_fuzzed_decimal_weights_are_exact(read, weights, style):
    weights = [weight for weight in weights if weight.as_tuple().exponent > -80]
    clauses, warnings = read("inf 2 0\n" + "".join(f"{style.format(weight)} 1 0\n" for weight in weights), "f")
    assert clauses == [(None, [2]), *((weight, [1]) for weight in weights)]
    assert len(warnings) == any(weight < 0 for weight in weights)


def test_a_decimal_top(read):
    assert read("p wcnf 1 3 2.5\n2.5 1 0\n2.4 1 0\n2 1 0\n")[0] == [(None, [1]), (Decimal("2.4"), [1]), (2, [1])]


@pytest.mark.parametrize("dictionary", [4096, 12288, 1 << 16, 1 << 23])
def test_lzma_with_any_dictionary_and_settings(read, dictionary):
    for unusual in ({}, {"lc": 0, "pb": 0}):
        filters = [{"id": lzma.FILTER_LZMA1, "dict_size": dictionary, **unusual}]
        assert read(lzma.compress(b"p cnf 1 1\n1 0\n", lzma.FORMAT_ALONE, filters=filters)) == ([(1, [1])], [])


@pytest.mark.parametrize("first", [b"\x50", b"\x5e"])
def test_zstd_after_a_skippable_frame(read, first):
    for inside in (b"", b"note"):
        frame = first + b"\x2a\x4d\x18" + len(inside).to_bytes(4, "little") + inside
        assert read(frame + zstd.compress(b"p cnf 1 1\n1 0\n")) == ([(1, [1])], [])


@pytest.mark.parametrize("module", [lzma, bz2])
def test_a_python_without_a_decompressor_says_so(read, monkeypatch, module):
    content = module.compress(b"p cnf 1 1\n1 0\n")
    monkeypatch.setitem(sys.modules, module.__name__, None)
    with pytest.raises(InputError, match=f"f.cnf: this Python has no module {module.__name__}"):
        read(content)


@pytest.mark.parametrize("pack", PACKERS)
def test_a_truncated_or_damaged_later_member_is_an_error(read, pack):
    first, second = pack(b"p cnf 2 2\n1 0\n"), pack(b"2 0\n")
    with pytest.raises(InputError, match="truncated"):
        read(first + second[:-3])
    with pytest.raises(InputError, match="damaged"):
        read(first + b"rubbish, and much more rubbish")


@pytest.mark.parametrize(
    ("content", "name", "form", "clauses", "warned"),
    [
        ("3 1 0\n", "f.wcnf", "auto", [(3, [1])], False),
        ("3 1 0\n", "f.cnf", "auto", [(1, [3, 1])], True),
        ("3 1 0\n", "f", "auto", [(3, [1])], True),
        ("3 1 0\n-1 0\n", "f", "auto", [(1, [3, 1]), (1, [-1])], True),
        ("3 1 0\nh 2 0\n", "f.cnf", "auto", [(3, [1]), (None, [2])], False),
        ("3 1 0\n", "f.wcnf", "cnf", [(1, [3, 1])], False),
    ],
)
def test_without_a_header(read, content, name, form, clauses, warned):
    found, warnings = read(content, name, form)
    assert found == clauses
    assert ["--format" in warning for warning in warnings] == [True] * warned


def test_a_headers_word_allocates_nothing(read):
    clauses, (warning,) = read("p cnf 1 1999999999\n1 0\n")
    assert clauses == [(1, [1])]
    assert "may be cut short" in warning


def samples():
    if not SHARED.exists():
        return []
    rows = []
    for folder in (SHARED / "inputs", SHARED / "wider-inputs"):
        with open(folder / "expected.csv") as file:
            rows += [pytest.param(row | {"path": folder / row["file"]}, id=row["file"]) for row in csv.DictReader(file)]
    return rows


@needs_shared
@pytest.mark.parametrize("row", samples())
def test_the_shared_samples(row):
    done = run(row["path"], *row.get("options", "").split(), "-j1", "-t30", "--display=none")
    lines = done.stdout.splitlines()
    if row["outcome"] == "error":
        assert (done.returncode, done.stdout) == (1, "")
        assert re.fullmatch(rf"error: .*{row['file']}: .*\n", done.stderr)
        assert all(place in done.stderr for place in re.findall(r"line \d+:", row["note"]))
    elif row["outcome"] == "unsatisfiable":
        assert (done.returncode, lines[-1]) == (0, "s UNSATISFIABLE")
    else:
        assert (done.returncode, lines[-3:-1]) == (0, [f"o {row['optimum']}", "s OPTIMUM FOUND"])
        assert len(lines[-1][2:]) == int(row["variables"])
        assert done.stderr.startswith("warning: ") if row["outcome"] == "warn" else not done.stderr


def doubtful_samples(folder):
    if not SHARED.exists():
        return []
    with open(SHARED / folder / "expected.csv") as file:
        return [
            pytest.param(row | {"path": SHARED / folder / row["file"]}, id=row["file"]) for row in csv.DictReader(file)
        ]


@needs_shared
@pytest.mark.parametrize("row", doubtful_samples("misread-inputs") + doubtful_samples("linear-inputs"))
def test_the_samples_that_are_easily_misread(row):
    done = run(row["path"], *row["options"].split(), "-j1", "-t30", "--display=none")
    outcome = "error" if done.returncode else "warn" if done.stderr else "solve"
    outcome = "unsatisfiable" if "s UNSATISFIABLE" in done.stdout else outcome
    assert outcome in row["outcome"].split(" or ")
    if outcome == "error":
        assert re.fullmatch(rf"error: .*{row['file']}: .*\n", done.stderr)
    elif row["optimum"]:
        assert done.stdout.splitlines()[-3:-1] == [f"o {row['optimum']}", "s OPTIMUM FOUND"]
    elif outcome == "solve":
        assert "s SATISFIABLE" in done.stdout


@needs_shared
@pytest.mark.parametrize("name", ["bare-literals", "python-list", "result-file", "x-names"])
def test_the_shared_answers(name):
    done = run("verify", SHARED / "inputs" / "clean-old.wcnf", SHARED / "wider-inputs" / "answers" / f"{name}.txt")
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "feasible, cost 5, no cost is claimed")
