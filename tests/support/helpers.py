"""What many tests need: a slow, obvious evaluator, random formulas, and the command as a real process."""

import contextlib
import itertools
import os
import random
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from hypothesis import strategies as st

from proms_parallel import Formula
from proms_parallel.model.formula import from_clauses

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
COMMAND = str(Path(sys.executable).with_name("proms-par"))
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="the public data in ../shared is absent")
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="relies on Linux")

# A formula in these tests is a list of (weight, literals), in which the weight of a hard clause is None.


def cost_of(clauses, model):
    """The cost of a model given as signed literals, or None if it is infeasible."""
    true = set(model)
    violated = [weight for weight, literals in clauses if true.isdisjoint(literals)]
    return None if None in violated else sum(violated)


def brute_force(clauses):
    variables = max((abs(literal) for _, literals in clauses for literal in literals), default=0)
    models = itertools.product(*((variable, -variable) for variable in range(1, variables + 1)))
    return min((cost for model in models if (cost := cost_of(clauses, model)) is not None), default=None)


def to_formula(clauses, build=Formula):
    hard = [literals for weight, literals in clauses if weight is None]
    soft = [(weight, literals) for weight, literals in clauses if weight is not None]
    return build(hard=hard, soft=[literals for _, literals in soft], weights=[weight for weight, _ in soft])


def to_fixed(clauses):
    """As the parts behind the library take it."""
    return to_formula(clauses, from_clauses)


def clauses_of(formula):
    return [(formula.weight(index), formula.clause(index)) for index in range(len(formula))]


def random_clauses(variables, count, width=3, seed=0, weights=(1,)):
    rng = random.Random(seed)
    return [
        (rng.choice(weights), [rng.choice((v, -v)) for v in rng.sample(range(1, variables + 1), width)])
        for _ in range(count)
    ]


def odd_formulas(variables=7, size=24):
    """With hard, empty, repeated and tautological clauses, and zero and huge weights."""
    literal = st.integers(-variables, variables).filter(bool)
    weight = st.sampled_from([None, None, 0, 1, 1, 2, 3, 7, 1000, 2**57 + 1])
    clause = st.tuples(weight, st.lists(literal, min_size=1, max_size=4))
    return st.builds(
        list.__add__, st.lists(clause, max_size=size), st.lists(st.tuples(weight, st.just([])), max_size=1)
    )


def write(path, clauses):
    """As CNF or WCNF, by the name."""
    lines = [" ".join(map(str, [*literals, 0])) for _, literals in clauses]
    if path.suffix == ".cnf":
        variables = max(abs(literal) for _, literals in clauses for literal in literals)
        lines.insert(0, f"p cnf {variables} {len(clauses)}")
    else:
        lines = [
            f"{'h' if weight is None else weight} {line}" for (weight, _), line in zip(clauses, lines, strict=True)
        ]
    path.write_text("\n".join(lines) + "\n")
    return path


def run(*words, **options):
    options = {"capture_output": True, "text": True, "timeout": 60} | options
    return subprocess.run([COMMAND, *map(str, words)], check=False, **options)


@contextlib.contextmanager
def started(*words, program=(COMMAND,), **options):
    """A running process in a group of its own, which is killed at the end."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with psutil.Popen([*program, *map(str, words)], start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, 9)


def checked_cost(clauses, output):
    """The cost in a solver's output, once its lines and its model have been checked."""
    lines = output.splitlines()
    assert {line[:2] for line in lines} <= {"c ", "o ", "s ", "v "}
    costs = [int(line[2:]) for line in lines if line.startswith("o ")]
    assert costs == sorted(set(costs), reverse=True)
    (_,), (bits,) = ([line[2:] for line in lines if line[0] == kind] for kind in "sv")
    assert cost_of(clauses, [v if bit == "1" else -v for v, bit in enumerate(bits, 1)]) == costs[-1]
    return costs[-1]


def wait_for(condition, seconds=20):
    until = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < until, "it did not happen in time"
        time.sleep(0.02)
    return value


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def children_of(process, recursive=False):
    """The living ones. A process that has just ended has none."""
    try:
        return [child for child in process.children(recursive) if is_alive(child)]
    except psutil.NoSuchProcess:
        return []


def grandchildren_of(process):
    return [grandchild for child in children_of(process) for grandchild in children_of(child)]


def descendants_running(words, process):
    def runs_them(child):
        with contextlib.suppress(psutil.NoSuchProcess):
            return words in " ".join(child.cmdline())

    return list(filter(runs_them, children_of(process, recursive=True)))


def workers_of(process, count):
    def found():
        children = children_of(process)
        return len(children) == count and children

    return wait_for(found)


def wait_until_gone(processes):
    wait_for(lambda: not any(map(is_alive, processes)))
