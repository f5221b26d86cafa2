"""What the names in the line-up stand for: each is a subsolver with its settings."""

from __future__ import annotations

from ..core.engines import ENGINES
from ..parameters import tuned
from ..presolve.features import Features
from ..solvers.library import Cadical, Glucose
from ..solvers.native import NativeSolver
from ..subsolvers.branch.covering import DenseCovering
from ..subsolvers.branch.search import BranchAndBound
from ..subsolvers.components import Components, FixedComponents
from ..subsolvers.cooling import SharedCooling
from ..subsolvers.elimination.search import Elimination
from ..subsolvers.hard_flips import HardFlips
from ..subsolvers.lns.regions import Regions
from ..subsolvers.lns.search import Lns
from ..subsolvers.local_search import Cooperation, LocalSearch
from ..subsolvers.parity import Parity
from ..subsolvers.protocol import Configuration
from ..subsolvers.rippling import RippleCycles
from ..subsolvers.sat.cores import Cores
from ..subsolvers.sat.first import FirstSolution
from ..subsolvers.sat.linear import Linear
from ..subsolvers.sat.polarity import Polarity
from ..subsolvers.sat.refuting import Refutation

WITH_HIGHS = ("lp", "mip", "tree", "lns/highs")


def catalogue(features: Features, engine: str, has_highs: bool) -> dict[str, Configuration]:
    """For the workers that run `engine`."""
    if engine in ENGINES:  # the baselines stay as their papers have them
        cooperation = Cooperation(engine == "proms-cool", engine == "weighting")
        return {engine: Configuration(engine, engine, LocalSearch, cooperation)}
    linear = "sat" if engine == "sat" else "linear"
    # A small tree takes less time than the wait for it would.
    branch_patience = tuned.patience * min(features.variables / tuned.tiny_variables / 2, 1) ** 2 / 2
    branch_patience /= tuned.lead if features.structured else 1
    entries = [
        *(Configuration(name, name, LocalSearch, Cooperation(True, name == "weighting")) for name in ENGINES),
        Configuration("proms-cool/polish", "proms-cool", LocalSearch, Cooperation(True, True)),
        Configuration("anneal/shared", "anneal", SharedCooling),
        Configuration("first/native", "sat", FirstSolution, NativeSolver),
        Configuration("first/glucose", "sat", FirstSolution, Glucose, is_library=True),
        Configuration("first/cadical", "sat", FirstSolution, Cadical, is_library=True),
        Configuration("first/flips", "probsat", HardFlips),
        Configuration("ripple", "anneal", RippleCycles),
        Configuration("parity", "sat", Parity),
        Configuration("polarity", "sat", Polarity),
        Configuration("lns", "lns", Lns),
        Configuration("lns/regions", "lns", Regions),
        Configuration("linear/limit", linear, Linear, False),
        Configuration("linear/watchdog", linear, Linear, True),
        Configuration("refute/plain", linear, Refutation, False, patience=tuned.patience),
        Configuration("refute/cores", linear, Refutation, True, patience=2 * tuned.lead * tuned.patience),
        Configuration("cores/native", "sat", Cores, True),
        Configuration("cores/alone", "sat", Cores, False),
        Configuration("components", "sat", Components),
        Configuration("components/fixed", "sat", FixedComponents),
        Configuration("elimination", "elimination", Elimination, None, branch_patience / tuned.lead, is_shared=True),
        Configuration("branch/covering", "branch", DenseCovering, is_shared=True),
        Configuration("branch", "branch", BranchAndBound, None, branch_patience * (engine == "auto"), is_shared=True),
        *(_with_highs() if has_highs else ()),
    ]
    return {entry.name: entry for entry in entries}


def _with_highs() -> list[Configuration]:
    """A run on a random formula is spared these imports."""
    from ..subsolvers.highs.lp import Lp
    from ..subsolvers.highs.mip import Mip
    from ..subsolvers.highs.parts import HighsLns
    from ..subsolvers.tree.search import LpTree

    return [
        Configuration("lp", "mip", Lp),
        Configuration("mip", "mip", Mip),
        Configuration("tree", "tree", LpTree, is_shared=True),
        Configuration("lns/highs", "lns", HighsLns),
    ]


# Of the tallies on the board.
COLUMNS = {name: column for column, name in enumerate([*catalogue(Features(), "auto", False), *WITH_HIGHS])}
