"""Imports run one way, and what is public stays as released."""

import ast
import inspect
import re
import subprocess
import sys
from collections import Counter
from dataclasses import fields
from importlib import import_module

from helpers import ROOT

import proms_parallel
from proms_parallel.options import Options

# A module imports only from its own part and from later ones.
LAYERS = """__main__ __init__ interop cli api display jobs certificates backends portfolio subsolvers exchange presolve
solvers formats model core processes signals prices options parameters errors""".split()  # noqa: SIM905


def test_imports_point_down():
    package = ROOT / "proms_parallel"
    for path in package.rglob("*.py"):
        parts = path.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert node.level or not node.module.startswith("proms_parallel"), path
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for target in [node.module] if node.module else [alias.name for alias in node.names]:
                    assert parts[0] != "core", f"{path} imports from outside the core"
                    assert LAYERS.index(target.split(".")[0]) > LAYERS.index(parts[0]), f"{path} imports {target}"


def test_no_name_stands_for_two_types():
    """The checker is left out, as it shares nothing with the rest."""
    sources = [path for path in (ROOT / "proms_parallel").rglob("*.py") if "checking" not in path.parts]
    defined = re.compile(r"^(?:class (\w+)|([A-Z][a-z]\w*)(?:: TypeAlias)? =)", re.M)
    names = Counter("".join(name) for path in sources for name in defined.findall(path.read_text()))
    assert [name for name, count in names.items() if count > 1] == []


def test_certificates_override_nothing_private():
    for module in ("above", "cores", "oracle", "tree"):
        for own in vars(import_module(f"proms_parallel.certificates.{module}")).values():
            if inspect.isclass(own) and "certificates" in own.__module__:
                inherited = {name for base in own.__mro__[1:] if "proms" in base.__module__ for name in vars(base)}
                assert [name for name in inherited & vars(own).keys() if re.match("_[a-z]", name)] == []


def public(thing):
    return " ".join(sorted(name for name in {*dir(thing), *getattr(thing, "__annotations__", ())} if name[0] != "_"))


def test_the_public_names():
    assert public(proms_parallel) == (
        "ClusterError Formula InputError Integer OptionError PromsError PromsWarning Result Solution Solver "
        "WorkerReport explain solve"
    )
    assert public(proms_parallel.Formula) == (
        "add_at_least add_at_most add_exactly add_hard add_linear add_soft bounds clause coefficients from_graph "
        "from_qubo minimize name new_integer new_variable read set_bounds set_weight variable_names variables "
        "weight write"
    )
    assert public(proms_parallel.Solver) == "close enumerate formula solve"
    assert public(proms_parallel.Solution) == "cost costs engine model seconds value values worker"
    assert public(proms_parallel.WorkerReport) == "best_cost engine flips node replaced seed steps"
    assert public(proms_parallel.Result) == (
        "bound_by bound_is_exact confirmations cost costs failed_assumptions flips lower_bound lower_bounds model "
        "nearest_miss read_seconds search_seconds seconds_to_best seed solutions solutions_are_best status stop_reason "
        "trace value values violated violated_names workers"
    )
    assert " ".join(inspect.signature(proms_parallel.Formula).parameters) == "hard soft weights variables"
    assert " ".join(inspect.signature(proms_parallel.solve).parameters) == (
        "formula jobs time seed engine zeta eta delta target max_flips stall confirm init output json display format "
        "scheduler on_improve stop assumptions solutions maximize resume exact gap certificate"
    )
    keywords = inspect.signature(proms_parallel.solve).parameters
    assert [option.name for option in fields(Options) if option.name not in keywords] == ["model", "set"]


def test_the_flags():
    assert " ".join(flag for option in fields(Options) for flag in option.metadata["flags"]) == (
        "-j --jobs --seed --engine --zeta --eta --delta --init --resume --solutions --exact --scheduler -t --time "
        "--target --gap --max-flips --stall --confirm --format --maximize -o --output --json --certificate "
        "--display --model --set"
    )


def test_a_plain_run_imports_nothing_heavy(cnf):
    command = [sys.executable, "-X", "importtime", "-m", "proms_parallel", cnf, "-j1", "--max-flips=100"]
    log = subprocess.run(command, cwd=cnf.parent, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "numpy" in imported
    assert not imported & {"dask", "distributed", "pysat", "rich", "psutil", "matplotlib", "highspy", "pindakaas"}
