"""The local-search engines. To add one, write its file and give it a line here."""

from collections.abc import Callable

from ..formula.store import Store
from .base import Engine, Settings
from .ccls import Ccls
from .cool import PromsCool
from .dense import anneal_in_any_layout, tabu_in_any_layout
from .iranovelty import IraNovelty
from .novelty import Novelty
from .probsat import ProbSat
from .proms import Proms
from .swap import swap_if_priced
from .walksat import WalkSat
from .weighting import Weighting

ENGINES: dict[str, Callable[[Store, Settings], Engine]] = {
    "proms": Proms,
    "proms-cool": PromsCool,
    "tabu": tabu_in_any_layout,
    "anneal": anneal_in_any_layout,
    "probsat": ProbSat,
    "walksat": WalkSat,
    "novelty": Novelty,
    "iranovelty": IraNovelty,
    "ccls": Ccls,
    "weighting": Weighting,
    "swap": swap_if_priced,
}
ROW_ENGINES = ("weighting", "swap")  # the others take only clauses
