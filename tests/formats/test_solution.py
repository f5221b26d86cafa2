"""Solution files and reports, ours and other solvers'."""

import gzip
import random
from pathlib import Path

import numpy as np
import pytest
from helpers import run

from proms_parallel import InputError
from proms_parallel.formats.solution import model_line, read_solution
from proms_parallel.model.formula import from_clauses

FORMULA = from_clauses(soft=[[1, -2], [3, 4]])


@pytest.fixture
def read(tmp_path):
    def read(content, formula=FORMULA):
        (tmp_path / "s").write_bytes(content.encode() if isinstance(content, str) else content)
        values, cost, *_ = read_solution(str(tmp_path / "s"), formula, pytest.fail)
        return "".join(str(int(value)) for value in values), cost

    return read


@pytest.mark.parametrize(
    "content",
    [
        "o 9\no 1\ns SATISFIABLE\nv 0110\n",
        "c hello\no 1 0.02\nv -1 2 3 -4\n",
        "o 1\nv -1 2\nv 3 -4 0\n",
        "o 1\nv 01\nv 10",
        "o 1\nv -1 2\n3 -4\n",
        "o 1\nv 3 -4 +2 -1\n",
        "o 5\nv 1111\no 1\nv 0110\n",
        "v 0110\no 1\n",
        "O 1\r\nV\t0110 c the model\r\n\x1a",
        "o\xa01\rv 0110\r".encode("utf-16"),
        "o 1\nv -x1 x2 x3 ~x4\n",
        "o 1\nSAT\n-1 2 3 -4 0\n",
        "o 1\nsat\n1 2 3 4\nsat\n-1 2\n3 -4\n",
        "o 1.0\n[-1, 2,\n 3, -4]\n",
        "o 1\n[False, True, True, False]",
        "o 1\n[0 1 1 0]",
        gzip.compress(b"\xef\xbb\xbfo 1\nv 0110\n", mtime=0),
    ],
)
def test_forms_of_one_solution(read, content):
    assert read(content) == ("0110", 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("s UNKNOWN\n", "no 'v' line"),
        ("UNSAT\n", "no model"),
        ("p cnf 4 1\n1 2 3 4 0\n", "no model"),
        ("SAT\n1 -2 3\n", "line 2: the model has no value for variable 4"),
        ("v 011\n", "line 1: the model has no value for variable 4"),
        ("v 01101\n", "line 1: the model has 5 values"),
        ("c\nv 1 2 3 9\n", "line 2: '9' is beyond"),
        ("v 1 2 3 4 -2\n", "line 1: variable 2 is both"),
        ("v 1 two 3 4\n", "line 1: 'two' is not a literal"),
        ("o much\nv 0110\n", "line 1: 'much' is not a cost"),
        ('{"cost": 1}', "not a report"),
        ('{"cost": "1", "model": "0110"}', "not a report"),
    ],
)
def test_faults_name_their_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("style", ["bits", "literals"])
def test_what_we_write_reads_back(read, style):
    rng = random.Random(1)
    for length in [1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 10, 11, 70_000]:
        bits = "".join(rng.choices("01", k=length))
        line = b"".join(model_line(np.array([bit == "1" for bit in bits]), style))
        assert read(line, from_clauses(variables=length)) == (bits, None)


@pytest.mark.parametrize("name", ["format-1.sol", "format-1.json"])
def test_stored_files_of_every_format_version_open(name):
    stored = Path(__file__).with_name("stored")
    assert run("verify", stored / "formula.wcnf", stored / name).stdout.endswith("feasible, cost 3, as claimed\n")
    resumed = run(stored / "formula.wcnf", "--init", stored / name, "--target=3")
    assert resumed.stdout.endswith("v 10\n")
    assert "from --init" in resumed.stderr
