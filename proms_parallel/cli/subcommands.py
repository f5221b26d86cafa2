"""`proms-par verify`, `info` and `generate`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Any

from ..backends.machine import free_process_memory
from ..backends.staffing import staff
from ..display import wording
from ..display.stream import Stream, printable
from ..errors import OptionError, PromsError
from ..formats.dimacs import read_formula
from ..formats.solution import read_solution
from ..jobs.run import checked_options
from ..model.formula import MAX_LITERALS, MAX_VARIABLES
from ..model.verify import check
from ..portfolio.lineup import Lineup, Role
from ..portfolio.scheduler import first_shares
from ..presolve import theory
from ..presolve.features import Features, measure
from ..presolve.problem import Problem

LISTED_CLAUSES = 100
LISTED_LITERALS = 20


def _warn(text: str) -> None:
    Stream(2).say(f"warning: {text}")


def _write(text: str) -> None:
    stream = Stream(1)
    stream.write(text, patience=1e6)  # a pager may take its time
    if stream.error:
        raise PromsError(f"cannot write standard output: {stream.error.strerror}")


def verify(arguments: dict[str, Any]) -> int:
    if arguments["file"] == arguments["solution"] == "-":
        raise OptionError("the formula and the solution cannot both come from standard input")
    form = checked_options(arguments, as_flags=True).format
    formula, lines = read_formula(arguments["file"], form, _warn, free_process_memory, keep_lines=True)
    values, claimed = read_solution(arguments["solution"], formula, _warn)
    cost, hard, violated = check(formula, values)
    clauses = sorted(violated.tolist(), key=lambda clause: formula.weight(clause) is not None)
    listed = clauses if arguments["all"] else clauses[:LISTED_CLAUSES]
    report = []
    for clause in listed:
        weight, literals = formula.weight(clause), formula.clause(clause)
        shown = [*literals[:LISTED_LITERALS], "..." if len(literals) > LISTED_LITERALS else 0]
        kind = "hard" if weight is None else f"weight {weight}"
        report.append(f"line {lines[clause]}: violated, {kind}: {' '.join(map(str, shown))}")
    if len(listed) < len(clauses):
        report.append(f"and {len(clauses) - len(listed)} more; --all lists them")
    if hard:
        fault = f"it violates {wording.counted(hard, 'hard clause')}"
    else:
        fault = "" if claimed in (None, cost) else f"it claims cost {claimed}, but its cost is {cost}"
    outcome = "infeasible" if hard else "feasible"
    claim = "no cost is claimed" if claimed is None else "as claimed" if claimed == cost else f"not {claimed}"
    _write("\n".join([*report, f"{outcome}, cost {cost}, {claim}\n"]))
    if fault:
        raise PromsError(f"{arguments['solution']}: {fault}")
    return 0


def info(arguments: dict[str, Any]) -> int:
    options = checked_options(arguments, as_flags=True)
    formula = read_formula(arguments["file"], options.format, _warn, free_process_memory).formula
    features = measure(formula)
    lineup, _, notes = staff(Problem(formula, options.simplifies).features, options)
    weights = f"{features.lightest} to {features.heaviest}" if features.weighted else f"all {features.heaviest}"
    rows = [
        ("file", printable(arguments["file"])),
        ("variables", str(features.variables)),
        ("clauses", f"{features.clauses} ({features.hard} hard, {features.clauses - features.hard} soft)"),
        ("ratio", f"{features.ratio:.2f}"),
        ("width", f"mean {features.literals / max(features.clauses, 1):.2f}, widest {features.widest}"),
        ("soft weights", f"{weights}, total {features.soft_total}"),
        ("kind", _kind(features)),
        ("bound", _bound(features)),
    ]
    for index, (shares, count) in enumerate(Counter(_describe(lineup, role) for role in lineup.roles).items()):
        rows.append(("" if index else "line-up", f"{count} x {shares}"))
    rows += [("note", note) for note in notes]
    _write("".join(f"{label:<14}{text}\n" for label, text in rows))
    return 0


def _describe(lineup: Lineup, role: Role) -> str:
    shares = {
        lineup.configurations[choice].name: part for choice, part in first_shares(lineup.configurations, role).items()
    }
    return ", ".join(name if len(shares) == 1 else f"{name} {part:.0%}" for name, part in shares.items())


def _kind(features: Features) -> str:
    if not features.uniform:
        return "structured"
    return f"looks like uniform random {features.width}-CNF, at {features.overload:.2f} times the threshold"


def _bound(features: Features) -> str:
    if features.estimate is None:
        return "no first-moment estimate: that needs an unweighted random formula with a ratio above 2^k ln 2"
    share = features.estimate / features.soft_total
    return f"first-moment estimate {features.estimate:.1f}, a share of {share:.6f}; no proof for this file"


def generate(arguments: dict[str, Any]) -> int:
    width, variables, ratio = arguments["k"], arguments["n"], arguments["r"]
    clauses, seed = round(ratio * variables), checked_options(arguments, as_flags=True).seed or 0
    if width > variables:
        raise OptionError(f"a clause of {width} distinct variables needs -n {width} or more")
    if ratio <= 0:
        raise OptionError("-r must be above 0")
    if variables > MAX_VARIABLES or clauses * width > MAX_LITERALS:
        raise OptionError(f"that is over the limit of {MAX_VARIABLES:,} variables or {MAX_LITERALS:,} literals")
    _write(f"c uniform random {width}-CNF: proms-par generate -k {width} -n {variables} -r {ratio} --seed {seed}\n")
    _write(f"p cnf {variables} {clauses}\n")
    for rows in theory.random_clauses(width, variables, clauses, seed):
        _write(("%d " * width + "0\n") * len(rows) % tuple(rows.ravel().tolist()))
    return 0


COMMANDS: dict[str, Callable[[dict[str, Any]], int]] = {"verify": verify, "info": info, "generate": generate}
