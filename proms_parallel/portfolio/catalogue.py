"""What the names in the line-up stand for: each is a subsolver with its settings."""

from __future__ import annotations

from ..core.engines import ENGINES
from ..presolve.features import Features
from ..solvers.library import Cadical, Glucose
from ..solvers.native import Native
from ..subsolvers.branch.search import BranchAndBound
from ..subsolvers.cooling import SharedCooling
from ..subsolvers.hard_flips import HardFlips
from ..subsolvers.lns.regions import Regions
from ..subsolvers.lns.search import Lns
from ..subsolvers.local_search import MATRIX_ENGINES, LocalSearch, Walk
from ..subsolvers.parity import Parity
from ..subsolvers.protocol import Configuration
from ..subsolvers.reheating import Reheating
from ..subsolvers.rippling import Rippling
from ..subsolvers.sat.cores import Cores
from ..subsolvers.sat.first import FirstSolution, Tries
from ..subsolvers.sat.linear import Descent, Linear
from ..subsolvers.sat.polarity import Polarity
from ..subsolvers.sat.refuting import Refuting

WARMTH = 0.7  # `structured`


def catalogue(features: Features, engine: str, has_highs: bool) -> dict[str, Configuration]:
    """For the workers that run `engine`. The delays were set by `anytime` and `structured`."""
    if engine in ENGINES:  # the baselines stay as their papers have them
        return {engine: Configuration(engine, engine, LocalSearch, Walk(engine == "proms-cool", engine == "weighting"))}

    def walk(name: str, follows: bool = False, warmth: float = 0.0) -> Configuration:
        delay = 30e-6 + (1e-9 if features.dense and name in MATRIX_ENGINES else 10e-9) * features.literals
        return Configuration(name, name.partition("/")[0], LocalSearch, Walk(True, follows, warmth), delay)

    on_rows = 1e-6 * features.row_literals  # on long rows one call of a SAT solver can take longer than the whole LP
    on_large = 1e-7 * features.literals * features.is_large  # there flips make the first large gains
    later = on_rows + on_large
    cores = min(0.002, 2e-6 * features.literals) + later
    linear = "sat" if engine == "sat" else "linear"
    entries = [
        *(walk(name, follows=name == "weighting") for name in ENGINES),
        walk("proms-cool/polish", follows=True),
        walk("anneal/warm", warmth=WARMTH),
        Configuration("anneal/shared", "anneal", SharedCooling),
        Configuration("anneal/reheat", "anneal", Reheating, None, 1e-8 * features.literals),
        Configuration("first/native", "sat", FirstSolution, Tries(Native, 50_000)),
        Configuration("first/glucose", "sat", FirstSolution, Tries(Glucose, 30_000), 0.1 + on_large, copies=True),
        Configuration("first/cadical", "sat", FirstSolution, Tries(Cadical, 30_000), 0.05 + on_large, copies=True),
        Configuration("first/flips", "probsat", HardFlips, None, 0.005 + 1e-7 * features.literals),
        Configuration("ripple", "anneal", Rippling, None, 0.002 + later),
        Configuration("parity", "sat", Parity),
        Configuration("polarity", "sat", Polarity, None, 0.002 + later),
        Configuration("lns", "lns", Lns, None, 0.002 + later + on_large),
        Configuration("lns/regions", "lns", Regions, None, 0.002 + later + on_large),
        Configuration("linear/limit", linear, Linear, Descent(has_watchdog=False), 0.01 + later),
        Configuration("linear/watchdog", linear, Linear, Descent(has_watchdog=True), 0.01 + later),
        Configuration("refute/plain", linear, Refuting, False, 0.02 + later, standstill=1.0),
        Configuration("refute/cores", linear, Refuting, True, 0.02 + later, standstill=20.0),
        Configuration("cores/native", "sat", Cores, True, cores),
        Configuration("cores/alone", "sat", Cores, False, cores),
        Configuration("branch", "branch", BranchAndBound, engine == "branch", 5e-4),
        *(_with_highs(features, engine) if has_highs else ()),
    ]
    return {entry.name: entry for entry in entries}


def _with_highs(features: Features, engine: str) -> list[Configuration]:
    """A run on a random formula is spared these imports."""
    from ..subsolvers.highs.hitting import Hitting
    from ..subsolvers.highs.lp import Lp
    from ..subsolvers.highs.mip import Mip
    from ..subsolvers.highs.parts import HighsLns
    from ..subsolvers.highs.priced import Priced
    from ..subsolvers.highs.recovered import Recovered
    from ..subsolvers.tree.search import LpTree, Trying

    least = 1.0 if engine in ("mip", "tree") else 0.5 if features.rows else 0.0  # of its share, however weak the LP is
    return [
        Configuration("lp", "mip", Lp, 1.0, 0.002 if features.row_literals > 10_000 else 0.005),
        Configuration("mip", "mip", Mip, least, 0.03),
        Configuration("tree", "tree", LpTree, Trying(least, waits_for_lp=engine == "auto"), 0.03),
        Configuration("mip/recovered", "mip", Recovered, 1.0, 0.08),
        Configuration("hitting", "mip", Hitting, 1.0, 0.05),
        Configuration("lns/highs", "lns", HighsLns, least, 0.1),
        Configuration("weighting/lp", "weighting", Priced, Walk(True, True)),
    ]
