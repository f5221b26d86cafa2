"""Large application formulas by seed: python shapes.py NAME SEED > FILE.wcnf. The data is synthetic."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from itertools import combinations
from random import Random

Clauses = Iterator[tuple[int | None, list[int]]]  # each with its weight, or None if it is hard


def packages(rng: Random, count: int = 60_000, versions: int = 4) -> Clauses:
    """An upgrade: keep the installed packages, avoid new ones, and prefer late versions."""

    def release(package: int, version: int) -> int:
        return count + package * versions + version + 1

    for package in range(count):
        own = [release(package, version) for version in range(versions)]
        yield None, [-package - 1, *own]
        yield from ((None, [-one, -other]) for one, other in combinations(own, 2))
        needs = {int(package * rng.random() ** 2) for _ in range(rng.randrange(5) if package else 0)}
        for version, one in enumerate(own):
            yield None, [-one, package + 1]
            for need in needs:
                oldest = max(version - rng.randrange(3), 0)
                yield None, [-one, *(release(need, v) for v in range(oldest, min(version + 2, versions)))]
            if rng.random() < 0.4:
                yield None, [-one, -release(rng.randrange(count), rng.randrange(versions))]
            if version < versions - 1:
                yield versions - 1 - version, [-one]
        yield (40, [package + 1]) if rng.random() < 0.3 else (5, [-package - 1])


def frequencies(rng: Random, count: int = 1500, channels: int = 24, degree: int = 22) -> Clauses:
    """A channel for each sender. The nearest may not share one, and the others pay for their interference."""
    places, reach = [(rng.random(), rng.random()) for _ in range(count)], math.sqrt(degree / math.pi / count)
    own = [range(sender * channels + 1, (sender + 1) * channels + 1) for sender in range(count)]
    clash = count * channels
    for choices in own:
        yield None, list(choices)
        yield from ((None, [-one, -other]) for one, other in combinations(choices, 2))
    for a, b in combinations(range(count), 2):
        if (distance := math.dist(places[a], places[b]) / reach) < 1:
            yield math.ceil(20 * (1 - distance)), [-(clash := clash + 1)]
            for channel in range(channels):
                for near in range(max(channel - 1, 0), min(channel + 2, channels)):
                    excuse = [] if near == channel and distance < 0.4 else [clash]
                    yield None, [-own[a][channel], -own[b][near], *excuse]


def depots(rng: Random, sites: int = 3000, customers: int = 40_000, choices: int = 12) -> Clauses:
    """Facility location along a ring: open few depots, and serve each customer from a near one."""
    serves = sites
    yield from ((rng.randint(300, 900), [-site - 1]) for site in range(sites))
    for _ in range(customers):
        home, size = rng.randrange(sites), rng.randint(1, 5)
        for offset in rng.sample(range(-4 * choices, 4 * choices), choices):
            serves += 1
            yield None, [-serves, (home + offset) % sites + 1]
            yield size * (1 + abs(offset) // 4), [-serves]
        yield None, list(range(serves - choices + 1, serves + 1))


def independent(rng: Random, count: int = 200_000, links: int = 6) -> Clauses:
    """The largest independent set of a network that grew by preferential attachment."""
    ends = [1, 2]
    for node in range(3, count + 1):
        for other in {rng.choice(ends) for _ in range(links)}:
            yield None, [-node, -other]
            ends += node, other
    yield from ((1, [node]) for node in range(1, count + 1))


SHAPES: dict[str, Callable[[Random], Clauses]] = {
    shape.__name__: shape for shape in (packages, frequencies, depots, independent)
}

if __name__ == "__main__":
    for weight, literals in SHAPES[sys.argv[1]](Random(int(sys.argv[2]))):
        sys.stdout.write(f"{weight or 'h'} {' '.join(map(str, literals))} 0\n")
