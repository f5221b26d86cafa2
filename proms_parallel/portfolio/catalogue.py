"""Every configuration: its subsolver, its settings, its patience and its delay. policy.py gives out the shares."""

from __future__ import annotations

from ..core.engines import ENGINES
from ..presolve.features import Features
from ..subsolvers.branch.search import BranchAndBound, Branching
from ..subsolvers.cooling import Cooling, SharedCooling
from ..subsolvers.hard_flips import HardFlips
from ..subsolvers.lns.search import Lns
from ..subsolvers.local_search import MATRIX_ENGINES, LocalSearch, Walk
from ..subsolvers.parity import Parity
from ..subsolvers.protocol import Configuration
from ..subsolvers.reheating import Reheating
from ..subsolvers.sat.cores import Cores, Proving
from ..subsolvers.sat.first import FirstSolution, Tries
from ..subsolvers.sat.linear import Descent, Linear
from ..subsolvers.sat.polarity import Polarity
from ..subsolvers.sat.solvers import Cadical, Glucose, Kissat, Native
from ..subsolvers.soft_cover import SoftCover
from ..subsolvers.urgency import Appetite
from .demands import appetite_for_parts, appetite_for_whole, patience_for_swaps, urge_for_cores, urge_for_highs

WARMTH = 0.7  # set by `structured`


def as_published(engine: str) -> Configuration:
    """A local search that is asked for by name. The baselines stay as their papers have them."""
    return Configuration(engine, engine, LocalSearch, Walk(engine == "proms-cool", engine == "weighting"))


def catalogue(
    features: Features, engine: str, coolers: int, polishes: bool, workers: int = 1
) -> dict[str, Configuration]:
    """For a group that runs `engine`. The patiences and delays were set by `anytime` and `structured`.

    `coolers` workers share one cooling. If it `polishes`, proms-cool goes on from the best solution.
    """

    def walk(name: str, warmth: float = 0.0) -> Configuration:
        settings = Walk(True, name == "weighting" or (name == "proms-cool" and polishes), warmth)
        delay = 30e-6 + (1e-9 if features.dense and name in MATRIX_ENGINES else 10e-9) * features.literals
        patience = patience_for_swaps(features) if name == "swap" else 2.0 if features.constrained else None
        return Configuration(name, name.partition("/")[0], LocalSearch, settings, patience, delay)

    on_rows = 1e-6 * features.row_literals  # on long rows one call of a SAT solver can take longer than the whole LP
    # A core search gives its time back while it achieves nothing, and soonest without hard clauses.
    cores = 1.0 if features.hard else 0.5 + 2e-5 * features.clauses, min(0.002, 2e-6 * features.literals) + on_rows
    urge = urge_for_cores(features, workers)
    linear, insists = "sat" if engine == "sat" else "linear", engine == "branch"
    entries = [
        *map(walk, ENGINES),
        walk("anneal/warm", WARMTH),
        Configuration("anneal/shared", "anneal", SharedCooling, Cooling(coolers), elastic=False),
        Configuration("anneal/reheat", "anneal", Reheating, None, 2.0, 1e-8 * features.literals),
        Configuration("anneal/cover", "anneal", SoftCover, Walk(True), None, 0.05),
        Configuration("first/native", "sat", FirstSolution, Tries(Native, 50_000)),
        Configuration("first/glucose", "sat", FirstSolution, Tries(Glucose, 30_000), None, 0.1),
        Configuration("first/cadical", "sat", FirstSolution, Tries(Cadical, 30_000), None, 0.05),
        Configuration("first/kissat", "sat", FirstSolution, Tries(Kissat, 3000), None, 0.1),
        Configuration("first/flips", "probsat", HardFlips, None, None, 0.005 + 1e-7 * features.literals),
        Configuration("parity", "sat", Parity, None, 2.0),
        Configuration("polarity", "sat", Polarity, None, 2.0, 0.002 + on_rows),
        Configuration("lns", "lns", Lns, None, 3.5, 0.002 + on_rows),
        *(_with_highs(features, engine, workers) if features.constrained or engine == "mip" else ()),
        Configuration("linear/limit", linear, Linear, Descent(has_watchdog=False), 1.0, 0.01 + on_rows),
        Configuration("linear/watchdog", linear, Linear, Descent(has_watchdog=True), 1.0, 0.01 + on_rows),
        Configuration("cores/cadical", "sat", Cores, Proving(Cadical, urge._replace(most=0.0)), *cores),
        Configuration("cores/native", "sat", Cores, Proving(Native, urge), *cores),
        Configuration(
            "branch", "branch", BranchAndBound, Branching(insists), *((None, 1e-3) if insists else (0.3, 5e-4))
        ),
    ]
    return {entry.name: entry for entry in entries}


def _with_highs(features: Features, engine: str, workers: int) -> list[Configuration]:
    """A run on a random formula is spared these imports."""
    from ..subsolvers.highs.hitting import Hitting
    from ..subsolvers.highs.lp import Lp
    from ..subsolvers.highs.mip import Mip
    from ..subsolvers.highs.parts import HighsLns
    from ..subsolvers.highs.priced import Priced
    from ..subsolvers.highs.recovered import Recovered

    lp = 1.0 if features.rows else 0.15, 0.002 if features.row_literals > 10_000 else 0.02
    whole, mip = appetite_for_whole(features, workers), (8.0 if features.rows else 3.0, 0.03)
    return [
        Configuration("lp", "mip", Lp, Appetite(), *lp, home=0),
        Configuration("mip", "mip", Mip, Appetite())
        if engine == "mip"
        else Configuration("mip", "mip", Mip, whole, *mip, home=-bool(features.rows)),
        Configuration("mip/recovered", "mip", Recovered, Appetite(), 3.0, 0.25, home=0),
        Configuration("weighting/lp", "weighting", Priced, Walk(True, True), 2.0),
        Configuration("hitting", "mip", Hitting, Appetite(urge=urge_for_highs(features, workers)), 3.0, 0.05, home=0),
        Configuration("lns/highs", "lns", HighsLns, appetite_for_parts(features), 3.5, 0.1),
    ]
