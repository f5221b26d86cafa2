"""From the line-up to each worker's role: its seed, and what it runs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain, cycle, islice
from typing import NamedTuple

from ..core.engines import ENGINES
from ..core.rng import derive_seed
from ..options import Options
from ..presolve.features import Features
from ..subsolvers.protocol import Configuration, Group
from .catalogue import catalogue
from .lineup import POOL, Plan, plan_for, suits_highs

SHARING_UP_TO = 2  # workers, up to which a search with a seat still takes turns with the pool
SEAT_FACTOR = 4.0  # by which such a seat raises the search's share


class Role(NamedTuple):
    """The subsolvers go by their names in the catalogue."""

    seed: int
    number: int  # among the workers of all machines that run its engine
    group: Group
    plan: Plan  # with only this worker's searches, and its part of the opening
    seat: str | None = None  # the search that has this worker to itself, for as long as it can help
    inherited: str | None = None  # the search that has moved here from the first worker
    first_column: int = 0  # of its group's tallies
    configurations: tuple[Configuration, ...] = ()  # of its group
    memory: float = float("inf")  # the bytes that its subsolvers may take together

    @property
    def own(self) -> list[Configuration]:
        """Those that it may run."""
        plan = self.plan
        return [one for one in self.configurations if one.name in {*plan.pool, *plan.searches, *plan.opening}]

    @property
    def lead(self) -> Configuration:
        """The one that gets most of its time at first."""
        name = self.seat or max(self.plan.pool, key=self.plan.pool.__getitem__)
        return next(one for one in self.configurations if one.name == name)


class Place(NamedTuple):
    """A backend's part in the run."""

    first_worker: int = 0
    has_peers: bool = False
    has_start: bool = False


ALONE = Place()


def worker_seed(seed: int, number: int) -> int:
    """Short enough to show, and distinct because the stride shares no factor with the modulus."""
    return (derive_seed(seed, 0) + number * 3**18) % 10**9


def deal_roles(features: Features, options: Options, workers: int, cores: int, place: Place = ALONE) -> list[Role]:
    """The engines of --engine are dealt round the workers. Those with the same engine are a group."""
    assert options.seed is not None
    numbers = range(place.first_worker, place.first_worker + workers)
    engines = [options.engine[number % len(options.engine)] for number in numbers]
    # One local-search engine alone means independent workers, as in the ProMS paper.
    listens = not (options.repeatable or (len(set(options.engine)) == 1 and options.engine[0] in ENGINES))
    crowding, roles, columns = 1.0 if options.repeatable else max(workers / cores, 1.0), {}, 0
    for engine, size in Counter(engines).items():
        own_cores = max(min(size, size * cores // workers), 1) if listens else 1
        group = Group(size, own_cores, listens, place.has_peers and listens, place.has_start, crowding)
        own = list(_group_roles(features, engine, group, columns))
        roles[engine], columns = iter(own), columns + len(own[0].configurations)
    return [
        next(roles[engine])._replace(seed=worker_seed(options.seed, number), number=number // len(options.engine))
        for number, engine in zip(numbers, engines, strict=True)
    ]


def all_configurations(roles: list[Role]) -> list[Configuration]:
    """One for each column of the tallies."""
    groups = {role.first_column: role.configurations for role in roles}
    return [one for column in sorted(groups) for one in groups[column]]


def _group_roles(features: Features, engine: str, group: Group, first_column: int) -> Iterator[Role]:
    known = catalogue(
        features, engine, engine in ("mip", "tree") or (engine == "auto" and suits_highs(features, group))
    )

    def can_run(name: str) -> bool:
        return name == POOL or (name in known and known[name].subsolver.can_run(features, known[name].settings))

    def runnable(weights: Mapping[str, float]) -> dict[str, float]:
        return {name: weight for name, weight in weights.items() if can_run(name)}

    plan = plan_for(features, engine, group)
    pool, searches = runnable(plan.pool), runnable(plan.searches)
    opening = {name: weight for name, weight in pool.items() if not known[name].subsolver.needs_solution}
    opening |= runnable(plan.opening)
    seats = list(islice(filter(can_run, chain(plan.seats, cycle(plan.later_seats))), group.size - 1))
    pool = {name: weight for name, weight in pool.items() if name not in plan.bulky or name not in seats}
    configurations = tuple(one for name, one in known.items() if name in {*pool, *searches, *opening, *seats})
    left = {name: share for name, share in searches.items() if name not in seats}
    first = Role(
        0, 0, group, plan._replace(pool=pool, searches=left, opening=opening), None, None, first_column, configurations
    )
    yield first
    is_shared, dealt = group.size <= SHARING_UP_TO, dict.fromkeys(opening, 1)
    for seat in seats:
        # Of many workers each tries one way to a first solution, so that it loads only one solver.
        way = max(opening, key=lambda name: opening[name] / dealt[name])
        dealt[way] += 1
        share = searches.pop(seat, 0.0)
        own = {} if seat == POOL else {seat: SEAT_FACTOR * share or 1.0}
        ways = {way: 1.0} if plan.opening and not is_shared else opening
        role = first._replace(plan=first.plan._replace(searches=own, opening=ways))
        has_seat = seat != POOL and not (is_shared and share)
        yield role._replace(seat=seat if has_seat else None, inherited=seat if share else None)
