"""Every number that steers the scheduler or a subsolver is in the table, or says what else it is."""

import ast
import re

import pytest
from helpers import ROOT, run

from proms_parallel import prices
from proms_parallel.jobs.run import checked_options
from proms_parallel.parameters import TABLE

PACKAGE = ROOT / "proms_parallel"
STEERED = [
    *(
        PACKAGE / "portfolio" / f"{name}.py"
        for name in ("scheduler", "lineup", "catalogue", "roles", "parts", "search")
    ),
    *sorted((PACKAGE / "subsolvers").rglob("*.py")),
]
KINDS = {"Limit", "Published", "Share", "Tolerance"}


def stray_numbers(node):
    """Allowed are 0, 1/2, 1, 2, guards against a division by 0, word sizes, and estimates of memory and effort."""
    match node:
        case ast.AnnAssign(annotation=ast.Name(kind)) if kind in KINDS:
            return []
        case ast.FunctionDef(name=name) if name.endswith("memory"):
            return []
        case ast.BinOp(ast.Constant(2), ast.Pow(), ast.Constant(bits)) if bits >= 16:
            return []
        case ast.Assign([ast.Name(name)], ast.Constant(int() | float() as number)) if name.isupper():
            return [(node.lineno, number)]
        case ast.BinOp(ast.Constant(int() | float() as number), _, ast.Constant(other)) if other > 1e-4:
            return [(node.lineno, number)]
        case ast.BinOp(ast.Constant(), ast.Mult(), ast.Name(price)) if hasattr(prices, price):
            return []
        case ast.Call(ast.Name("range"), [ast.Constant(3)]):  # of the three kinds of steps
            return []
        case ast.Constant(number) if type(number) in (int, float):
            return [] if number in (0, 0.5, 1, 2) or number <= 1e-4 else [(node.lineno, number)]
    return [found for child in ast.iter_child_nodes(node) for found in stray_numbers(child)]


def test_no_number_steers_the_search_outside_the_table():
    assert {path.name: found for path in STEERED if (found := stray_numbers(ast.parse(path.read_text())))} == {}


@pytest.mark.parametrize(
    "line", ["PATIENCE = 0.3", "x = budget * 7", "f(limit=2**3)", "LIMIT: float = 40.0", "STEP = 2", "x = 2 * 2"]
)
def test_a_new_number_is_caught(line):
    assert stray_numbers(ast.parse(line))


def test_each_parameter_is_used_and_within_its_range():
    used = {name for path in PACKAGE.rglob("*.py") for name in re.findall(r"tuned\.(\w+)", path.read_text())}
    assert {*TABLE, "without"} == used
    assert all(one.low <= one.default <= one.high and one.about for one in TABLE.values())
    assert all(checked_options({"set": [f"{name}={end}"]}) for name, one in TABLE.items() for end in one[1:3])


def test_set_changes_a_run_and_is_not_in_the_help(cnf):
    assert "tabu" in run("info", cnf).stdout and "tabu" not in run("info", cnf, "--set", "without=tabu").stdout
    assert "tabu" not in run(cnf, "-j2", "--max-flips=1000", "--set", "without=tabu").stderr
    assert "--set" not in run("--help").stdout
    assert "did you mean stratum?" in run(cnf, "--set", "strata=2").stderr
    assert "--set ['stratum=0']: stratum must be from 1" in run(cnf, "--set", "stratum=0").stderr
    assert "no such subsolver" in run(cnf, "--set", "without=taboo").stderr
    table = cnf.with_name("t.csv")
    run("batch", cnf, "--csv", table, "--max-flips=100", "--vary", "lead=1,2", "--set", "without=tabu")
    assert sorted(re.findall(r"lead=\d", table.read_text())) == ["lead=1", "lead=2"]
