"""Every subsolver. To add one, write its file and give it a line here.

The workers take the configurations in this order, so those that gain most from staying warm on one worker come last.
"""

from __future__ import annotations

from ..presolve.features import Features
from .branch.prover import Prover
from .cooling import SharedCooling
from .lns.search import Lns
from .local_search import LocalSearch
from .parity import Parity
from .protocol import Configuration, Subsolver, Team
from .sat.cores import Cores
from .sat.first import FirstSolution
from .sat.linear import Linear
from .sat.polarity import Polarity

SUBSOLVERS: list[type[Subsolver]] = [
    SharedCooling,
    LocalSearch,
    FirstSolution,
    Parity,
    Polarity,
    Lns,
    Linear,
    Cores,
    Prover,
]


def engine_names() -> tuple[str, ...]:
    return ("auto", *(name for subsolver in SUBSOLVERS for name in subsolver.engines))


def configurations(features: Features, engine: str, team: Team) -> list[Configuration]:
    return [offered for subsolver in SUBSOLVERS for offered in subsolver.configurations(features, engine, team)]
