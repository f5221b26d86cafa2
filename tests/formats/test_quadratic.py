"""The reader of QUBOs and graphs."""

import itertools
import random
import re
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from models import costs

from proms_parallel import Formula, InputError, solve
from proms_parallel.formats import text
from proms_parallel.formats.reading import read_formula
from proms_parallel.model.verify import check

WEIGHTS = st.one_of(st.integers(-99, 99), st.floats(-1e9, 1e9), st.decimals(-9, 9, places=22))
ROWS = st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), WEIGHTS), min_size=1, max_size=9)


@pytest.fixture
def read(tmp_path):
    def read(content, form="auto"):
        (tmp_path / "f").write_bytes(content.encode())
        warnings = []
        return read_formula(str(tmp_path / "f"), form, warnings.append).formula, warnings

    return read


def exact_sum(weights):
    return sum(
        int(Decimal(weight).as_integer_ratio()[0] * 10**400 // Decimal(weight).as_integer_ratio()[1])
        for weight in weights
    )


@given(ROWS, st.sampled_from(["qubo", "gset", "dimacs"]), st.integers(0, 10**6))
def test_fuzzed_files_cost_their_energy_or_minus_their_cut(read, monkeypatch, rows, kind, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(text, "PIECE", rng.choice([5, 1 << 18]))
    edges = [sorted((i, j, weight) for i, j, weight in own if i < j) for own in (rows, [(j, i, w) for i, j, w in rows])]
    assume(kind == "qubo" or not edges[0] or edges[0] != edges[1])  # else each edge counts once
    rows = [(i, j, rng.choice(["{}", "{:+}", "{:.18e}"]).format(weight)) for i, j, weight in rows]
    end, first = rng.choice(["\n", "\r\n", "\r", " c note\n", "\n\n# 1 2 3\n"]), int(kind != "qubo")
    header = {"qubo": f"p qubo 0 4 0 {len(rows)}", "gset": f"4 {len(rows)}", "dimacs": f"p edge 4 {len(rows)}"}[kind]
    lines = [f"{'e ' * (kind == 'dimacs')}{i + first}\t{j + first}.0  {weight}" for i, j, weight in rows]
    formula, warnings = read(end.join(["c hello", header, *lines]), "auto" if kind == "qubo" else "maxcut")
    assert formula.variables == 4
    assert all(first and re.search("loop|both ways", warning) for warning in warnings)
    for bits in itertools.product([False, True], repeat=4):
        paid = [weight for i, j, weight in rows if (bits[i] and bits[j] if kind == "qubo" else bits[i] != bits[j])]
        assert exact_sum([check(formula, np.array(bits)).cost]) == (-1 if first else 1) * exact_sum(paid)


def test_damaged_text_is_refused_or_read_as_python_reads_it(read):
    rng, refused = random.Random(1), 0
    for _ in range(1500):
        body = list("0 0 -1.5\n0 1 25e-1\n1 2 10\n")
        body[rng.randrange(len(body))] = rng.choice(["", " ", "\n", "0", "-", "+", ".", "e", "x", ",", "\0", "9" * 25])
        try:
            formula, _ = read("p qubo 0 3 1 2\n" + "".join(body))
        except InputError as error:
            assert re.search(r"f: line \d+: .+$", str(error))
            refused += 1
        else:
            rows = [list(map(Decimal, line.split())) for line in "".join(body).splitlines() if line.strip()]
            found = [({-1 - literal for literal in formula.clause(k)}, formula.weight(k)) for k in range(len(formula))]
            assert found == [({i, j}, weight) for i, j, weight in rows]
    assert 500 < refused < 1400


@pytest.mark.parametrize(
    ("content", "form", "message"),
    [
        ("p qubo 0 2 1\n", "auto", "line 1: the header 'p qubo 0 2 1' is not"),
        ("p qubo 0 2 1 1\n0 0 1\n0 1\n", "auto", "line 3: the line has 2 number(s)"),
        ("0 1 nan\n", "qubo", "line 1: 'nan' is not a number"),
        ("0 -1 2\n", "qubo", "line 1: -1 is not a bit"),
        ("0 1 1e9999\n", "qubo", "line 1: the exponent"),
        ("0 1 1e-500\n", "qubo", "line 1: '1e-500' is over the limit"),
        ("2 1\n0 1 1\n", "maxcut", "line 2: 0 is not a vertex; they count from 1"),
        ("3 2\n1 2 1\n2 3\n", "maxcut", "line 3: the line has 2 number(s)"),
        ("3 1\n1,2,1\n", "maxcut", "line 2: '1,2,1' is not a number; separate"),
        ("999999999999 1\n1 2 1\n", "maxcut", "line 1: the header's size is over the limit"),
        ("hello\n", "maxcut", "line 1: 'hello' is not a number"),
        ("1 2\n2 3\n3 4\n", "maxcut", "line 1: '1 2' may be an edge, or counts"),
        ("4 1\n1 2\n2 3\n", "maxcut", "line 1: '4 1' may be an edge, or counts"),
        ("2 1\n1 2 -4\n", "qubo", "--format maxcut; for a QUBO of Biq Mac, OR-Library or MQLib, --format biqmac"),
        ("2 1\n1 2 -4\n", "auto", "--format maxcut; for a QUBO of Biq Mac, OR-Library or MQLib, --format biqmac"),
        ("10\n2 1\n1 2 -4\n", "biqmac", "line 1: the file holds 10 problems"),
        ("# vartype=INTEGER\n0 0 1\n", "auto", "line 1: the vartype 'INTEGER' is not SPIN or BINARY"),
        ("%%MatrixMarket matrix array real general\n1 1\n5\n", "qubo", "line 1: a Matrix Market file must be"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 0\n", "qubo", "line 2: the matrix has 2 rows and 3"),
        ("%%MatrixMarket matrix coordinate real general\n1 1 0\n", "auto", "line 1: this is a matrix; give --format"),
        ("1e1000 1 0\n", "auto", "line 1: the exponent of '1e1000' is over the limit"),
    ],
)
def test_errors_name_the_line_and_cause(read, content, form, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, form)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [("3 2\n1 2 1\n", "cut short"), ("2 1\n1 3 1\n", "uses vertex 3"), ("My graph\n2 1\n1 2 1\n", "skipped 1 line")],
)
def test_doubts_are_warned_of(read, content, doubt):
    formula, (warning,) = read(content, "maxcut")
    assert (formula.weight(0), len(formula)) == (-1, 2) and doubt in warning


@given(ROWS, st.sampled_from(["spins", "biqmac", "or-library", "general", "symmetric"]))
def test_each_convention_gives_its_own_energy(read, rows, kind):
    market = f"%%MatrixMarket matrix coordinate real {kind}\n% note\n4 4 {len(rows)}"
    header = {"spins": "# vartype=SPIN", "biqmac": f"4 {len(rows)}", "or-library": f"1\n4 {len(rows)}"}.get(
        kind, market
    )
    first = int(kind != "spins")
    lines = [f"{i + first} {j + first} {weight}" for i, j, weight in rows]
    form = {"spins": "auto", "biqmac": "biqmac", "or-library": "biqmac"}.get(kind, "qubo")
    formula, _ = read("\n".join([header, *lines]), form)
    for bits in itertools.product([False, True], repeat=4):
        spins = [2 * bit - 1 for bit in bits]
        if kind == "spins":
            factors = [spins[i] * (spins[j] if i != j else 1) for i, j, _ in rows]
        else:
            factors = [bits[i] * bits[j] * (1 if i == j or kind == "general" else 2) for i, j, _ in rows]
        energy = sum(factor * exact_sum([str(row[2])]) for factor, row in zip(factors, rows, strict=True))
        assert exact_sum([check(formula, np.array(bits)).cost]) == energy


def test_a_list_without_counts_keeps_its_first_edge(read):
    formula, warnings = read("1 2\n2 3\n3 4\n4 5\n", "maxcut")
    assert (len(formula), formula.clause(0), warnings) == (8, [1, -2], [])


@pytest.mark.parametrize(
    ("content", "form", "doubt"),
    [
        ("c offset : 10\n0 0 1\n", "qubo", "line 1: the offset '10' in a comment is not applied"),
        ("# offset=0.0, scale=2\n0 0 1\n", "qubo", "line 1: the scale '2' in a comment is not applied"),
        ("2 2\n1 1 3\n1 2 1\n", "maxcut", "1 loop(s), as at vertex 1, can never be cut; if this is a QUBO"),
        ("3 3\n2 1 1\n1 2 1\n2 3 1\n", "maxcut", "1 pair(s), such as 1 2, are listed both ways"),
        ("2 2\n2 1 1\n1 2 5\n", "biqmac", "1 pair(s), such as 1 2, are listed both ways"),
        ("h 1 2 0\n5 0 1 0\n", "auto", "line 2: a 0 inside the line ends a clause"),
        ("h 1 2 0\n5 1 0 0\n3 1 0\n", "auto", "line 2: a 0 inside the line ends a clause"),
        ("p cnf 1 2\n0 1 0\n", "auto", "line 2: a 0 inside the line ends a clause"),
    ],
)
def test_what_may_be_misread_is_warned_of(read, content, form, doubt):
    (warning,) = read(content, form)[1]
    assert doubt in warning


@pytest.mark.parametrize(("form", "best"), [("maxcut", -7), ("biqmac", 0)])
def test_what_is_listed_both_ways_throughout_counts_once(read, form, best):
    (both, warnings), (once, _) = read("3 4\n1 2 3\n2 1 3\n3 2 4\n2 3 4\n", form), read("3 2\n1 2 3\n2 3 4\n", form)
    assert (costs(both), min(costs(both)), warnings) == (costs(once), best, [])
    assert solve(Formula.from_graph([(0, 1, 3), (1, 0, 3), (2, 1, 4), (1, 2, 4)])).cost == -7
