"""Who runs what: the engines of each worker and their shares of its time, from the formula's features."""

from __future__ import annotations

from typing import NamedTuple

from ..core.rng import derive_seed
from ..features import Features
from ..options import Options

CORES, IMPROVE = "cores", "improve"  # the tasks of the engine `sat`
HEATS = (1.0, 1.0, 0.85, 1.2, 0.92, 1.1, 0.75, 1.4)
SMALL = 1000  # variables, up to which a tabu scan is cheap and restarts pay
NEAR_THRESHOLD = 1.25  # the overload below which few clauses stay violated
PROVABLE = 40  # variables, up to which even a random formula is worth a proof


class Seat(NamedTuple):
    engine: str
    share: float
    task: str = ""
    follows: bool = False  # goes on from a better solution found elsewhere, when it stalls


class Plan(NamedTuple):
    """One worker's part. Its first seat is the likeliest to pay."""

    seed: int
    seats: tuple[Seat, ...]
    heat: float
    cooperates: bool

    def without_sat(self) -> Plan:
        seats = tuple(seat for seat in self.seats if seat.engine != "sat")
        return self._replace(seats=seats or (Seat("weighting", 1.0, follows=True),))


def plan_worker(features: Features, options: Options, index: int, alone: bool) -> Plan:
    assert options.seed is not None
    # Short enough to show, and distinct because the stride shares no factor with the modulus.
    seed = (derive_seed(options.seed, 0) + index * 3**18) % 10**9
    turn, position = divmod(index, len(options.engine))
    name = options.engine[position]
    # Past the table, each worker gets a heat of its own, so that 128 are not copies of 8.
    heat = HEATS[turn] if turn < len(HEATS) else 0.75 + 0.6 * (turn * 0.6180339887 % 1)
    mixed = len(set(options.engine)) > 1
    if name == "auto":
        rota = _rota(features, alone)
        seats = rota[turn % len(rota)]
    elif name == "sat":
        seats = (Seat("sat", 0.5, CORES), Seat("sat", 0.5, IMPROVE))
    else:
        seats = (Seat(name, 1.0, follows=mixed and name == "weighting"),)
        heat = heat if name == "proms-cool" else 1.0  # the baselines stay as published
    return Plan(seed, seats, heat, cooperates=(mixed or name == "auto") and not options.repeatable)


def _rota(features: Features, alone: bool) -> list[tuple[Seat, ...]]:
    """The seats of the first few workers; later ones repeat them."""
    if features.hard or not (features.even or features.widest <= 2):
        return _structured(features, alone)
    # A formula that only looks even may hide a structure that a proof or clause weights can use.
    extras: tuple[Seat, ...] = ()
    if features.variables <= PROVABLE:
        extras = (Seat("sat", 0.2, CORES),)
    elif not features.uniform:
        extras = (Seat("sat", 0.02, CORES),)
        if features.widest > 2 and features.variables > SMALL:
            extras += (Seat("weighting", 0.25, follows=True),)
    if features.uniform and features.overload < 1.01:
        # The paper's thesis: where all clauses can hold, break alone is the better guide.
        walk = (Seat("probsat", 0.85), Seat("anneal", 0.12), Seat("proms-cool", 0.03))
        return [walk + extras, (Seat("anneal", 0.5), Seat("probsat", 0.5)), (Seat("probsat", 1.0),), walk]
    if features.variables <= SMALL:
        return _small(features, extras)
    # One long cooling beats two short ones, so the ProMS seat only polishes until there are cores to spare.
    anneal, polish = Seat("anneal", 1.0), Seat("proms-cool", 0.03, follows=True)
    if features.uniform and features.widest == 2 and features.overload < 1.8:
        # So few clauses stay violated that it pays to look at them alone.
        cool = (Seat("proms-cool", 1.0),)
        focused = (Seat("novelty", 0.8), Seat("proms-cool", 0.2)) if features.overload < 1.35 else cool
        return [focused, cool, (anneal,), cool]
    return [(anneal, polish, *extras), (anneal,), (Seat("proms-cool", 1.0),), (anneal,)]


def _small(features: Features, extras: tuple[Seat, ...]) -> list[tuple[Seat, ...]]:
    if features.overload < NEAR_THRESHOLD:
        first, second = "anneal", "novelty"
    elif features.variables <= 200:
        first, second = "tabu", "anneal"
    else:
        first, second = "anneal", "tabu"
    return [
        (Seat(first, 0.55), Seat(second, 0.38), Seat("proms-cool", 0.07), *extras),
        (Seat("anneal", 0.5), Seat("tabu", 0.3), Seat("proms-cool", 0.15), Seat("weighting", 0.05)),
        (Seat("proms-cool", 0.9), Seat("proms", 0.1)),
        (Seat(second, 1.0),),
    ]


def _structured(features: Features, alone: bool) -> list[tuple[Seat, ...]]:
    weighting, cool = Seat("weighting", 0.3, follows=True), Seat("proms-cool", 0.02, follows=True)
    static = Seat("tabu" if features.variables <= SMALL else "anneal", 0.05 if features.hard else 0.3)
    cores, improve = Seat("sat", 0.35, CORES), Seat("sat", 0.3, IMPROVE)
    if alone:
        return [(weighting, cores, improve, static, cool)]
    return [
        (weighting._replace(share=0.5), improve, static, cool),
        (cores._replace(share=0.7), improve),
        (weighting,),
        (improve,),
        (weighting._replace(follows=False), static),
        (improve,),
        (weighting, cool._replace(share=0.1)),
        (improve, weighting),
    ]


def uses_sat(plan: Plan) -> bool:
    return any(seat.engine == "sat" for seat in plan.seats)


def describe(plan: Plan) -> str:
    total = sum(seat.share for seat in plan.seats)
    names = [f"{seat.engine} ({seat.task})" if seat.task else seat.engine for seat in plan.seats]
    if len(names) == 1:
        return names[0]
    return ", ".join(f"{name} {seat.share / total:.0%}" for name, seat in zip(names, plan.seats, strict=True))
