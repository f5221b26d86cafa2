"""`proms-par info`: a formula's features, and the line-up that would run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from .. import parameters
from ..backends.staffing import staff
from ..formats.text import printable
from ..jobs.run import checked_options
from ..model.formula import FrozenFormula
from ..model.weights import as_cost, cost_text
from ..portfolio.lineup import ALL, TAKE_ROWS
from ..portfolio.roles import Role
from ..presolve.encoding import Encoding
from ..presolve.features import Features, measure
from ..presolve.problem import Problem
from .filters import read, write

KINDS = {"energy": "a QUBO", "value": "a QUBO, maximized", "cut": "Max-Cut, as two clauses for each edge"}
LINEAR_KINDS = {
    "objective": "a 0-1 program; the terms of its objective are the soft clauses",
    "value": "a 0-1 program, maximized; the terms of its objective are the soft clauses",
    "feasibility": "a 0-1 program without an objective",
}


def info(arguments: dict[str, Any]) -> int:
    options = checked_options(arguments, as_flags=True)
    parameters.use(options.set)
    formula = read(arguments["file"], options).formula
    features = measure(formula)
    plain = Encoding(formula, keeps_rows=TAKE_ROWS.issuperset(options.engine)).plain
    problem = Problem(plain, options.simplifies, splits=options.splits)
    roles, _, notes = staff((problem.parts[0][1] if problem.parts else problem).features, options)
    counting = f"; {features.rows} of them are linear rows" if formula.rows else ""
    if formula.rows and formula.is_hard()[formula.rows.numbers].all() and (formula.rows.coefficients == 1).all():
        counting = f"; {features.rows} of the hard ones are cardinality constraints"
    rows = [
        ("file", printable(arguments["file"])),
        ("variables", str(features.variables)),
        ("clauses", f"{features.clauses} ({features.hard} hard, {features.clauses - features.hard} soft){counting}"),
        ("ratio", f"{features.ratio:.2f}"),
        ("width", f"mean {features.literals / max(features.clauses, 1):.2f}, widest {features.widest}"),
        ("soft weights", _weights(formula, features)),
        ("kind", (KINDS if formula.labels is None else LINEAR_KINDS).get(formula.meaning) or _kind(features)),
        ("bound", _bound(features)),
    ]
    if removed := +problem.removed:
        left = f"{problem.store.variables} variables and {problem.features.clauses + problem.features.rows} clauses"
        rows += [
            ("presolved", f"{left} are left"),
            ("removed by", ", ".join(f"{name} {removed[name]}" for name in removed)),
        ]
    if problem.features.components > 1:
        largest = f"; the line-up is for the largest, of {len(problem.parts[0][0])} variables" if problem.parts else ""
        rows.append(("components", f"{problem.features.components}{largest}"))
    duties = Counter(map(_duty, roles))
    rows += [("" if index else "line-up", f"{count} x {duty}") for index, (duty, count) in enumerate(duties.items())]
    if mixed := next((role for role in roles if len(role.plan.improvers) > 1 and not role.dedicated), None):
        weights = mixed.plan.improvers
        rows.append((ALL, _shares({name: weights[name] for name in weights if name not in mixed.at_first})))
        if mixed.at_first:
            rows.append(("at first", ", ".join(mixed.at_first)))
    rows += [("note", note) for note in notes]
    write("".join(f"{label:<14}{text}\n" for label, text in rows))
    return 0


def _duty(role: Role) -> str:
    """With the weights of a worker that takes turns."""
    improvers, provers, _, joined = role.plan
    own = {name: weight for name, weight in provers.items() if name not in joined}
    return role.dedicated or _shares({ALL if len(improvers) > 1 else next(iter(improvers)): 1.0, **own})


def _shares(weights: Mapping[str, float]) -> str:
    total, heaviest_first = sum(weights.values()), sorted(weights.items(), key=lambda pair: -pair[1])
    return ", ".join(f"{name} {weight / total:.0%}" if len(weights) > 1 else name for name, weight in heaviest_first)


def _kind(features: Features) -> str:
    if not features.uniform:
        return "structured"
    return f"looks like uniform random {features.width}-CNF, at {features.overload:.2f} times the threshold"


def _bound(features: Features) -> str:
    if features.estimate is None:
        return "no first-moment estimate: that needs an unweighted random formula with a ratio above 2^k ln 2"
    share = features.estimate / features.soft_total
    return f"first-moment estimate {features.estimate:.1f}, a share of {share:.6f}; no proof for this file"


def _weights(formula: FrozenFormula, features: Features) -> str:
    if not formula.exact:
        span = f"{features.lightest} to {features.heaviest}" if features.weighted else f"all {features.heaviest}"
        return f"{span}, total {features.soft_total}"
    soft = formula.exact.take(~formula.is_hard())
    sizes = soft.floats()
    ends = [as_cost(int(soft.digits[at]), int(soft.places[at])) for at in (sizes.argmin(), sizes.argmax())]
    return "{} to {}, total {}".format(*map(cost_text, [*ends, as_cost(soft.total(formula.places), formula.places)]))
