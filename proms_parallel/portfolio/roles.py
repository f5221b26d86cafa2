"""From the line-up to each worker's role: its seed, and what it runs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import cycle, islice
from typing import NamedTuple

from ..core.engines import ENGINES
from ..core.rng import derive_seed
from ..options import Options
from ..parameters import Limit, tuned
from ..presolve.features import Features
from ..subsolvers.protocol import Configuration, Group
from .catalogue import catalogue
from .lineup import ALL, Plan, plan_for, suits_highs

SEEDS: Limit = 10**9  # so that they are short enough to show
STRIDE: Limit = 3**18


class Role(NamedTuple):
    """The subsolvers go by their names in the catalogue."""

    seed: int
    number: int  # among the workers of all machines that run its engine
    group: Group
    plan: Plan  # with only this worker's subsolvers
    configurations: Mapping[str, Configuration]  # of those
    needs: Mapping[str, int]  # the bytes of each
    mean_weight: float  # of the soft clauses
    dedicated: str | None = None  # the subsolver that has nearly all its time, for as long as it can help
    inherited: str | None = None  # the prover that has moved here from the first worker
    memory: float = float("inf")  # the bytes that its subsolvers may take together

    @property
    def lead(self) -> Configuration:
        """The one that gets most of its time once there is a solution."""
        weights, at_first = self.plan.improvers, self.at_first
        heaviest = max(weights, key=lambda name: (name not in at_first, weights[name]))
        return self.configurations[self.dedicated or heaviest]

    @property
    def at_first(self) -> list[str]:
        """The searches that a first solution ends."""
        return [name for name, one in self.configurations.items() if one.subsolver.ends_with_solution]


class Place(NamedTuple):
    """A backend's part in the run."""

    first_worker: int = 0
    has_peers: bool = False
    has_start: bool = False


ALONE = Place()


def worker_seed(seed: int, number: int) -> int:
    """Distinct, because the stride shares no factor with the modulus."""
    return (derive_seed(seed, 0) + number * STRIDE) % SEEDS


def deal_roles(features: Features, options: Options, workers: int, cores: int, place: Place = ALONE) -> list[Role]:
    """The engines of --engine are dealt round the workers. Those with the same engine are a group."""
    assert options.seed is not None
    numbers = range(place.first_worker, place.first_worker + workers)
    engines = [options.engine[number % len(options.engine)] for number in numbers]
    # One local-search engine alone means independent workers, as in the ProMS paper.
    listens = not (options.repeatable or (len(set(options.engine)) == 1 and options.engine[0] in ENGINES))
    crowding, roles = 1.0 if options.repeatable else max(workers / cores, 1.0), {}
    for engine, size in Counter(engines).items():
        own_cores = max(min(size, size * cores // workers), 1) if listens else 1
        group = Group(size, own_cores, listens, place.has_peers and listens, place.has_start, crowding)
        roles[engine] = group_roles(features, engine, group)
    return [
        next(roles[engine])._replace(seed=worker_seed(options.seed, number), number=number // len(options.engine))
        for number, engine in zip(numbers, engines, strict=True)
    ]


def group_roles(features: Features, engine: str, group: Group) -> Iterator[Role]:
    """Without their seeds and numbers."""
    has_highs = engine in ("mip", "tree") or (engine == "auto" and suits_highs(features, group))
    known, plan = catalogue(features, engine, has_highs), plan_for(features, engine, group)

    def can_run(name: str) -> bool:
        is_wanted = name in known and (engine != "auto" or tuned.without not in (name, name.partition("/")[0]))
        return name == ALL or (is_wanted and known[name].subsolver.can_run(features, known[name].settings))

    def role(own: Plan, dedicated: str | None = None, inherited: str | None = None) -> Role:
        configurations = {name: known[name] for name in (*own.improvers, *own.provers)}
        needs = {name: one.memory(features) for name, one in configurations.items()}
        mean_weight = max(features.soft_total / max(features.soft, 1), 1)
        return Role(0, 0, group, own, configurations, needs, mean_weight, dedicated, inherited)

    improvers, provers = ({name: part[name] for name in part if can_run(name)} for part in plan[:2])
    dedicated = list(islice(filter(can_run, cycle(plan.dedicated)), group.size - 1))
    shared = {name: weight for name, weight in provers.items() if known[name].is_shared}
    left = {name: weight for name, weight in provers.items() if name not in dedicated or name in shared}
    yield role(Plan(improvers, left, joined=[name for name in shared if name in dedicated]))
    at_first = [name for name in improvers if known[name].subsolver.ends_with_solution]
    ways = cycle(at_first or [""])
    memory = {name: known[name].memory(features) for name in improvers}
    for name in dedicated:
        # Of many workers each tries one way to a first solution, so that it loads only one solver.
        way, later = next(ways), [one for one in improvers if one not in at_first]
        if name != ALL:  # and one that is dedicated falls back on the leading improver, or for lack of memory the least
            later = sorted(later, key=improvers.__getitem__)[-1:] + sorted(later, key=memory.__getitem__)[:1]
        own = {one: weight for one, weight in improvers.items() if group.size == 2 or one == way or one in later}
        if name == ALL:
            yield role(Plan(own, shared, joined=[*shared]))
        else:
            weight = 2 * group.size * (provers.get(name, 1.0) if group.size == 2 else 1.0)
            own_plan = Plan(own, shared | {name: weight}, joined=[one for one in shared if one != name])
            yield role(own_plan, name, name if provers.pop(name, None) else None)
