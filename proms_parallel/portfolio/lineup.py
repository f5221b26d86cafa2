"""The line-up: the configurations that a backend may run, and the role of each of its workers."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from ..core.engines import ENGINES
from ..core.rng import derive_seed
from ..options import Options
from ..presolve.features import Features
from ..subsolvers.protocol import Configuration, Group
from . import policy


class Role(NamedTuple):
    """Workers with the same engine are a group, and split its configurations between them by rank."""

    seed: int
    variant: int
    rank: int
    group: Group
    choices: tuple[int, ...]  # the group's configurations, as places in the line-up
    memory: float = float("inf")  # the bytes that its subsolvers may take together


class Place(NamedTuple):
    """A backend's part in the run."""

    first_worker: int = 0
    has_peers: bool = False
    has_start: bool = False


ALONE = Place()


class Lineup(NamedTuple):
    configurations: list[Configuration]
    roles: list[Role]


def worker_seed(seed: int, number: int) -> int:
    """Short enough to show, and distinct because the stride shares no factor with the modulus."""
    return (derive_seed(seed, 0) + number * 3**18) % 10**9


def line_up(features: Features, options: Options, workers: int, cores: int, place: Place = ALONE) -> Lineup:
    assert options.seed is not None
    numbers = range(place.first_worker, place.first_worker + workers)
    engines = [options.engine[number % len(options.engine)] for number in numbers]
    configurations: list[Configuration] = []
    # One local-search engine alone means independent workers, as in the ProMS paper.
    independent = len(set(options.engine)) == 1 and options.engine[0] in ENGINES
    listens, choices, groups = not (independent or options.repeatable), {}, {}
    crowding = 1.0 if options.repeatable else max(workers / cores, 1.0)
    for engine, size in Counter(engines).items():
        own_cores = max(min(size, size * cores // workers), 1) if listens else 1
        groups[engine] = Group(size, own_cores, listens, place.has_peers and listens, place.has_start, crowding)
        offered = policy.configurations(features, engine, groups[engine])
        choices[engine] = tuple(range(len(configurations), len(configurations) + len(offered)))
        configurations += offered
    roles, ranks = [], Counter[str]()
    for number, engine in zip(numbers, engines, strict=True):
        seed = worker_seed(options.seed, number)
        roles.append(Role(seed, number // len(options.engine), ranks[engine], groups[engine], choices[engine]))
        ranks[engine] += 1
    return Lineup(configurations, roles)
