"""The line-up: which subsolvers suit a formula, and which of them get workers of their own.

The first worker takes turns at all of them. Each further worker is dedicated to the next name of a list, which then
leaves the first worker; or it is one more for the improvers. The weights are in parameters.py.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..core.engines import ENGINES, ROW_ENGINES
from ..parameters import Limit, tuned
from ..presolve.features import Features
from ..subsolvers.branch.search import BranchAndBound
from ..subsolvers.protocol import Group
from .catalogue import WITH_HIGHS

ENGINE_NAMES = ["auto", *ENGINES, "sat", "lns", "linear", "branch", "mip", "tree"]
TAKE_ROWS = {"auto", *ROW_ENGINES, "sat", "lns", "linear", "mip", "tree"}  # for the others, rows are encoded as clauses
ALL = "improvers"  # in place of a name to which a worker is dedicated
HIGHS_UP_TO: Limit = 5_000_000  # literals

FIRST = ("first/native", "first/glucose", "first/cadical")  # no one solver finds every first solution
LINEAR = ("linear/watchdog", "linear/limit")
REFUTERS = ("refute/plain", "refute/cores")
MAJOR = ("anneal", "tabu", "novelty", "probsat", "lns/highs", "swap", "parity", "refute", "branch", "components")
ON_CLAUSES = (
    *("cores/native", ALL, "mip", "linear/watchdog", "weighting", ALL, "cores/native", "tree"),
    *("lp", ALL, "linear/limit", "refute/plain", ALL, "refute/plain", ALL, "cores/alone"),
)
ON_ROWS = (
    *("mip", ALL, "tree", "cores/native", "lp", "weighting", ALL, "linear/watchdog"),
    *(ALL, "cores/native", ALL, "linear/limit", ALL, "cores/alone", ALL, ALL),
)
ON_LARGE = (ALL, "linear/limit", "cores/native", ALL, "polarity", "weighting", "ripple", ALL, "linear/watchdog", ALL)
ON_SOFT = (ALL, ALL, "proms-cool", ALL, ALL, ALL, "cores/native", ALL)


class Plan(NamedTuple):
    improvers: Mapping[str, float]  # each with its weight
    provers: Mapping[str, float] = {}
    dedicated: Sequence[str] = (ALL,)  # for the further workers, again and again
    joined: Sequence[str] = ()  # the provers at which a worker only helps, once another has their proof in reach


def plan_for(formula: Features, engine: str, group: Group) -> Plan:
    """For the workers that run `engine`. What cannot run on the formula is still in it."""
    if engine in ENGINES or engine == "tree":
        return Plan({engine: 1.0})
    if engine == "sat":
        dedicated = ("cores/native", ALL, "linear/watchdog", "cores/native", ALL, "linear/limit", "cores/alone")
        return Plan(_weighed(*FIRST, "polarity", *LINEAR), _weighed("cores/native", *REFUTERS), dedicated)
    if engine == "linear":
        return Plan(_weighed(*FIRST, *LINEAR), _weighed(*REFUTERS))
    if engine == "lns":
        return Plan(_weighed(*FIRST, "lns"))
    if engine == "mip":  # HiGHS proves nothing, so cores take over when its tree has closed
        return Plan({"mip": 1.0, **dict.fromkeys(("first/native", "cores/native"), 1 / tuned.lead**2)})
    plan = _with_hard_clauses(formula) if formula.constrained else _with_soft_clauses(formula, group)
    if engine == "branch":  # local search gives it an upper bound
        flips = [name for name in plan.improvers if name.partition("/")[0] in (*ENGINES, "first")]
        return Plan(_weighed(*flips), {"branch" if BranchAndBound.can_run(formula, None) else "cores/native": 1.0})
    provers = {
        **plan.provers,
        **_weighed("components", "branch/covering", factor=tuned.lead),
        **_weighed(*["components/fixed"] * formula.structured),
    }
    if formula.variables <= tuned.small_variables:  # on a structure, its probes are often far too hopeful
        provers |= _weighed("branch", factor=1 / tuned.lead**formula.structured)
    if not (formula.uniform or formula.dense):
        provers |= _weighed("elimination")
    return plan._replace(provers=provers)


def _with_hard_clauses(formula: Features) -> Plan:
    """Flips cannot cross an encoding, so SAT solvers lead. On a large formula their calls take too long for that."""
    improvers = _weighed(*FIRST, "first/flips", "lns", "polarity", "weighting", "linear/limit")
    provers, dedicated = _weighed("cores/native"), list(ON_ROWS if formula.rows else ON_CLAUSES)
    if formula.is_large and not formula.rows:
        improvers |= _weighed("ripple") | _weighed("lns", factor=1 / tuned.lead) | _weighed("polarity", factor=0.5)
        provers |= _weighed("refute/plain")
        dedicated = list(ON_LARGE)
    else:
        on_rows = tuned.rows_factor if formula.rows else 1.0
        improvers |= _weighed("linear/watchdog") | _weighed("lns/highs", factor=on_rows)
        provers |= _weighed(*REFUTERS) | _weighed("tree", factor=on_rows) | _weighed("lp", "mip", factor=on_rows**2)
        provers["mip"] *= tuned.lead**formula.has_integers  # which the others see only as bits
    if formula.covering_share > tuned.specialist_share:
        improvers |= _weighed("swap", factor=tuned.lead**2 if formula.is_covering else 0.5)
    if formula.is_covering and formula.is_large:  # copies of one search gain nothing, but regions add up
        dedicated = [name for other in dedicated for name in ("lns/regions", other)]
    if formula.parity_share > tuned.specialist_share and not formula.rows:  # neither flips nor the LP can cross those
        improvers = {name: weight for name, weight in improvers.items() if name not in WITH_HIGHS}
        return Plan(improvers | _weighed("parity", factor=tuned.lead), _weighed("cores/native", *REFUTERS), ON_LARGE)
    return Plan(improvers, provers, dedicated)


def _with_soft_clauses(formula: Features, group: Group) -> Plan:
    is_small, is_sparse = formula.variables <= tuned.small_variables, formula.overload < tuned.near_threshold
    is_random = formula.uniform or formula.dense
    # One long cooling beats many short ones, so on a large formula ProMS only polishes.
    improvers = _weighed(*FIRST[: bool(formula.hard)], "anneal", "proms-cool" if is_small else "proms-cool/polish")
    if formula.uniform and formula.overload <= 1:  # the paper's thesis: here break alone is the better guide
        improvers |= _weighed("probsat", factor=tuned.lead)
    elif is_small:
        improvers = improvers | _weighed("novelty") if is_sparse else _weighed("tabu") | improvers
    elif formula.dense:
        improvers |= _weighed("tabu", factor=1 / tuned.lead)
    elif formula.uniform and formula.width == 2 and formula.overload < tuned.near_threshold**2:
        improvers |= _weighed("novelty" if is_sparse else "proms-cool", factor=tuned.lead**2)
    elif _can_share_a_cooling(formula, group):
        return Plan({"anneal/shared": 1.0})
    if formula.structured or formula.hard or (formula.width > 2 and not is_random):
        improvers |= _weighed("weighting")
    if formula.structured or formula.variables <= tuned.tiny_variables:
        return Plan(improvers, _weighed("cores/native"), ("cores/native", *ON_SOFT))
    provers = {} if is_random else _weighed("cores/native", factor=1 / tuned.lead)
    return Plan(improvers, provers, [ALL if name == "cores/native" and is_random else name for name in ON_SOFT])


def _can_share_a_cooling(formula: Features, group: Group) -> bool:
    """Each worker needs a core, and must hear the others."""
    is_long = formula.variables >= tuned.shared_cooling_from and formula.has_partners and not formula.structured
    return is_long and group.listens and 1 < group.size <= group.cores and not group.has_start


def _weighed(*names: str, factor: float = 1.0) -> dict[str, float]:
    return {name: factor * weight_of(name) for name in names}


def weight_of(name: str) -> float:
    """Before the factors that a formula gives it. A variant without a tier of its own has that of its family."""
    tiers = {
        **dict.fromkeys(("first/native", "first/flips", "lns"), 1.0),
        "cores": tuned.core_weight,
        **dict.fromkeys(MAJOR, tuned.major_weight),
        **dict.fromkeys(("linear", "lp", "mip"), tuned.minor_weight),
        "proms-cool": tuned.minor_weight / 2,
    }
    return tiers.get(name) or tiers.get(name.partition("/")[0], tuned.usual_weight)


def suits_highs(formula: Features, group: Group) -> bool:
    """HiGHS's budgets follow the clock, so a repeatable run, whose workers do not listen, goes without HiGHS."""
    return formula.constrained and group.listens and formula.literals + formula.row_literals <= HIGHS_UP_TO
