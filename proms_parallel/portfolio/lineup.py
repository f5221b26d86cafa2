"""The line-up: for each kind of formula, the list of who runs. Figures were set by the benchmarks in backquotes.

The first worker takes turns at the `searches` and the `pool`. Each further worker takes the next of the `seats`: a
search that it has to itself, and which so leaves the first worker, or the pool. See scheduler.py for the turns.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..core.engines import ENGINES, ROW_ENGINES
from ..presolve.features import Features
from ..subsolvers.branch.search import BranchAndBound
from ..subsolvers.cooling import coolers_among
from ..subsolvers.protocol import Group

ENGINE_NAMES = ["auto", *ENGINES, "sat", "lns", "linear", "branch", "mip", "tree"]
TAKE_ROWS = {"auto", *ROW_ENGINES, "sat", "lns", "linear", "mip", "tree"}  # for the others, rows are encoded as clauses
POOL = "pool"

TINY = 200  # variables, up to which tabu leads, and ProMS keeps up with the dense layout: `small`, `quadratic`
SMALL = 1000  # variables, up to which a tabu scan is cheap and restarts pay: `reach`
NEAR_THRESHOLD = 1.25  # the overload below which few clauses stay violated: `reach`
SHARED_FROM = 50_000  # variables, from which a block of them is long enough to be worth the trading: `scaling`
BRANCH_VARIABLES, BRANCH_LITERALS = 600, 60_000  # up to which a tree is worth probing: `proofs`
CORES_UP_TO = 40  # variables, up to which even a random formula is worth a core search: `proofs`
SOME_COVERING = 0.7  # `stubborn`, `linear`
SMALL_COVER = 500  # variables: `stubborn`
HIGHS_UP_TO = 5_000_000  # literals
MOSTLY_PARITIES = 0.5  # of the hard clauses: `anytime --part codes`
NEED_LP = {"lp", "mip", "lns/highs", "hitting", "tree"}


class Plan(NamedTuple):
    """The pool counts as 1 in all, and the searches' shares are weighed against that."""

    pool: Mapping[str, float]  # short tasks, each with its weight before anything has paid
    searches: Mapping[str, float] = {}  # on the whole problem
    seats: Sequence[str] = ()
    later_seats: Sequence[str] = (POOL,)  # again and again, after the others
    opening: Mapping[str, float] = {}  # join the pool until there is a solution
    greed: float = 1.0  # the task that has paid best lately has its weight raised by this many times
    yielding: float = 0.0  # once the cost stands, the pool shrinks to 1 / (1 + this)
    bulky: Sequence[str] = ()  # tasks that leave the pool once they have a seat, so that few workers hold them


# No one solver finds every first solution: `anytime`.
FIRST = {"first/native": 1.8, "first/glucose": 1.0, "first/cadical": 0.45}
SAT_SEARCHES = {"cores/native": 0.8, "linear/watchdog": 0.035, "linear/limit": 0.015}
SAT_SEATS = ("cores/native", POOL, "linear/watchdog", "cores/native", POOL, "linear/limit", "cores/alone")
REFUTERS = {"refute/plain": 0.9, "refute/cores": 0.4}  # `deep`
JOINING = dict.fromkeys(REFUTERS, 1e-4)  # these and the tree claim more once a proof is in reach

# Flips cannot cross an encoding, so SAT solvers lead: `anytime`, `exact`.
CLAUSES = Plan(
    pool={
        "lns": 1.0,
        "polarity": 0.3,
        "weighting": 0.3,
        "lns/highs": 0.3,
        "proms-cool/polish": 0.02,
        "tree": 1e-4,
        **JOINING,
    },
    searches={**SAT_SEARCHES, **REFUTERS, "lp": 0.035, "tree": 0.3, "mip": 0.06, "mip/recovered": 0.6},
    seats=(
        *("cores/native", POOL, "mip", "linear/watchdog", "weighting", POOL, "cores/native"),
        *("tree", "lp", POOL, "linear/limit", "refute/plain", POOL, "refute/plain", "hitting", "cores/alone"),
    ),
    later_seats=(POOL, "cores/native", POOL, "refute/plain", POOL, "cores/alone", POOL, "linear/watchdog", "weighting"),
    opening={**FIRST, "first/flips": 0.5, "weighting": 0.9},
    greed=4.0,
    yielding=10.0,
)
# On rows the LP is a better guide than cores: `linear`.
ROWS = CLAUSES._replace(
    pool={
        "lns/highs": 0.8,
        "lns": 0.5,
        "weighting": 0.5,
        "weighting/lp": 0.4,
        "polarity": 0.3,
        "tree": 1e-4,
        **JOINING,
    },
    searches={**SAT_SEARCHES, **REFUTERS, "lp": 0.35, "tree": 1.0, "mip": 0.25},
    seats=(
        *("mip", POOL, "tree", "cores/native", "lp", "weighting", POOL, "linear/watchdog"),
        *(POOL, "cores/native", POOL, "linear/limit", POOL, "cores/alone", POOL),
    ),
    opening={**FIRST, "weighting": 1.0},
    yielding=4.0,
)
# A SAT call or a neighbourhood takes long here, and HiGHS or a library's solver would copy it all: `applications`.
APPLICATION = Plan(
    pool={"weighting": 1.0, "ripple": 0.7, "lns": 0.3, "polarity": 0.4},
    searches={"cores/native": 0.3, "linear/limit": 0.15},
    seats=(POOL, "linear/limit", "cores/native", POOL, "polarity", "weighting", "ripple", POOL, "linear/watchdog"),
    later_seats=(POOL, POOL, "weighting", POOL, "polarity", "ripple", POOL, "linear/limit", POOL, "cores/native"),
    opening=CLAUSES.opening,
    greed=4.0,
    yielding=2.0,
    bulky=("polarity",),
)
# One worker does best with swaps on the whole. Copies of that gain nothing, but regions add up: `applications`.
REGIONS = "lns/regions"
LARGE_COVERING = APPLICATION._replace(
    seats=(
        *(REGIONS, REGIONS, "cores/native", POOL, REGIONS, REGIONS, "weighting", REGIONS),
        *("ripple", REGIONS, "linear/limit", REGIONS, POOL, REGIONS, "polarity"),
    ),
    later_seats=(REGIONS, REGIONS, REGIONS, POOL),
)
# Soft clauses of mixed widths need clause weights: `structured`.
MIXED = Plan(
    pool={"weighting": 0.3, "proms-cool/polish": 0.02},
    searches={"cores/native": 0.6},
    seats=("cores/native",),
    later_seats=(POOL, POOL, POOL, "cores/native"),
    greed=1.0,
    yielding=2.0,
)

FEW_SEATS = (POOL, POOL, "proms-cool", POOL, POOL, POOL, "weighting", "proms-cool", POOL, POOL, POOL, POOL, "proms")
FEW = {"proms-cool": 0.07, "weighting": 0.02}
LARGE_SEATS = (POOL, POOL, "proms-cool", POOL, POOL)
PLANS = {
    "rows": ROWS,
    "clauses": CLAUSES,
    "application": APPLICATION,
    "mixed": MIXED,
    # A matrix of couplings: `quadratic`.
    "dense": Plan({"anneal": 0.95, "tabu": 0.05}, {"proms-cool/polish": 0.005}),
    "small and dense": Plan({"anneal": 0.7, "tabu": 0.3}, {"proms-cool": 0.005}),
    # The paper's thesis: where all clauses can hold, break alone is the better guide: `thesis`.
    "satisfiable": Plan({"probsat": 1.0}, {"anneal": 0.14, "proms-cool": 0.035}, (), (*[POOL] * 6, "anneal")),
    # On a rugged landscape the best assignments turn up in passing, while it is still warm: `structured`.
    "rugged": Plan({"anneal/warm": 0.6, "anneal": 0.18, "tabu": 0.15, **FEW}, later_seats=FEW_SEATS),
    # Few variables: `small`, `reach`.
    "threshold": Plan({"anneal": 0.55, "novelty": 0.38, **FEW}, later_seats=FEW_SEATS),
    "tiny": Plan({"tabu": 0.55, "anneal": 0.38, **FEW}, later_seats=FEW_SEATS),
    "small": Plan({"anneal": 0.55, "tabu": 0.38, **FEW}, later_seats=FEW_SEATS),
    # So few clauses stay violated that it pays to look at them alone: `large`.
    "very sparse": Plan({"novelty": 0.8, "proms-cool": 0.2}, later_seats=("proms-cool", "anneal", "proms-cool", POOL)),
    "sparse": Plan({"proms-cool": 1.0}, later_seats=(POOL, "anneal", POOL, POOL)),
    # One long cooling beats two short ones, so ProMS only polishes until there are cores to spare: `large`, `gset`.
    "large": Plan({"anneal": 1.0}, {"proms-cool/polish": 0.03}, later_seats=LARGE_SEATS),
    "lattice": Plan({"anneal/reheat": 6.0, "anneal": 1.0}, {"proms-cool/polish": 0.005}, later_seats=LARGE_SEATS),
}
NAMED_ENGINES = {
    "sat": Plan({"polarity": 1.0, **JOINING}, SAT_SEARCHES | REFUTERS, (), SAT_SEATS, FIRST, yielding=10.0),
    "lns": Plan({"lns": 1.0}, opening=FIRST),
    "linear": Plan(
        {"linear/watchdog": 0.14, "linear/limit": 0.08, "refute/plain": 1e-4},
        {"refute/plain": 2.0},
        opening=FIRST,
        greed=4.0,
    ),
    "tree": Plan({"tree": 1.0}),
    # HiGHS proves nothing, so cores take over when its tree has closed.
    "mip": Plan({"mip": 1.0, "cores/native": 1e-3}, opening={"first/native": 1e-3}, greed=0.0),
}


def kind_of(formula: Features) -> str:
    is_small = formula.variables <= SMALL
    if formula.constrained:
        return "rows" if formula.rows else "application" if formula.is_large else "clauses"
    if formula.dense and formula.variables > TINY:
        return "small and dense" if is_small else "dense"
    if formula.structured:
        return "mixed"
    if formula.uniform and formula.overload < 1.01:
        return "satisfiable"
    if is_small and formula.weighted and not formula.uniform and formula.width > 2:
        return "rugged"
    if is_small:
        return "threshold" if formula.overload < NEAR_THRESHOLD else "tiny" if formula.variables <= TINY else "small"
    if formula.uniform and formula.width == 2 and formula.overload < 1.8:
        return "very sparse" if formula.overload < 1.35 else "sparse"
    return "lattice" if formula.is_lattice else "large"


def plan_for(formula: Features, engine: str, group: Group) -> Plan:
    """For the workers that run `engine`. What cannot run on the formula is still in it."""
    if engine in ENGINES:
        return Plan({engine: 1.0})
    if engine in NAMED_ENGINES:
        return NAMED_ENGINES[engine]
    plan = _with_specialists(formula, kind := kind_of(formula))
    if engine == "branch":  # local search gives it an upper bound
        flips = {name: weight for name, weight in plan.pool.items() if name.partition("/")[0] in ENGINES}
        prover = "branch" if BranchAndBound.can_run(formula, None) else "cores/native"
        return Plan({**flips, prover: sum(flips.values())}, opening=FIRST if formula.hard else {})
    # For a shared cooling each worker needs a core, and must hear the others.
    is_large = kind == "large" and formula.variables >= SHARED_FROM and formula.has_partners
    if (
        is_large
        and "weighting" not in plan.pool
        and group.listens
        and 1 < group.size <= group.cores
        and not group.has_start
    ):
        seats = [POOL] * (coolers_among(group.size) - 1)
        return Plan({"anneal/shared": 1.0}, {"proms-cool/polish": 0.02}, seats, ("proms-cool",))
    return plan


def _with_specialists(formula: Features, kind: str) -> Plan:
    plan = LARGE_COVERING if kind == "application" and formula.is_covering else PLANS[kind]
    pool, searches = dict(plan.pool), dict(plan.searches)
    if kind in ("clauses", "mixed"):
        pool["tabu" if formula.variables <= SMALL else "anneal"] = 0.05 if formula.hard else 0.3
    elif kind not in ("rows", "application"):
        # A formula that only looks even may hide a structure for clause weights or cores: `structured`, `proofs`.
        if "dense" not in kind and (
            formula.hard or (not formula.uniform and formula.width > 2 and formula.variables > SMALL)
        ):
            pool["weighting"] = (0.03 if formula.uniform else 0.25) * sum(pool.values())
        if formula.variables <= CORES_UP_TO or not (formula.uniform or formula.dense):
            searches["cores/native"] = 1.0
    if formula.covering_share > SOME_COVERING:
        pool["swap"] = 10.0 if formula.is_covering else 0.2
    if formula.is_covering and formula.variables > SMALL_COVER:  # swaps find better covers long after the last one
        searches = {name: share / 12 for name, share in searches.items()}
    # Neither flips nor the LP can cross parities. Those of an encoded row are only its adders.
    if formula.parity_share > MOSTLY_PARITIES and not (formula.rows or formula.may_spell_rows):
        pool = {name: weight for name, weight in pool.items() if name not in NEED_LP} | {"parity": 2.0}
        searches = {name: share for name, share in searches.items() if name not in NEED_LP}
        plan = plan._replace(seats=[seat for seat in plan.seats if seat not in NEED_LP])
    if formula.variables <= BRANCH_VARIABLES and formula.literals <= BRANCH_LITERALS:
        pool["branch"] = 0.02 * sum(pool.values())  # for probing the tree; it claims more once a proof is in reach
    return plan._replace(pool=pool, searches=searches, opening=plan.opening or (FIRST if formula.hard else {}))


def suits_highs(formula: Features, group: Group) -> bool:
    """HiGHS's budgets follow the clock, so a repeatable run, whose workers do not listen, goes without HiGHS."""
    return formula.constrained and group.listens and formula.literals + formula.row_literals <= HIGHS_UP_TO
