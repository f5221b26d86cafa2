"""What a subsolver is, and what it is given. Costs and models are those of the presolved problem."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, ClassVar, Generic, NamedTuple, TypeAlias, TypeVar, cast

from ..core.formula.store import Store
from ..exchange.exchange import Exchange
from ..options import Options
from ..parameters import Limit
from ..presolve.features import Features
from ..presolve.problem import Problem
from ..prices import STEPS_PER_CONFLICT
from .clock import Clock, Meter

SLICE: Limit = 300_000  # clause visits between two pauses
LEAST_CONFLICTS: Limit = 20  # with which a tiny formula is proved under any budget
LONGEST_PROOF: Limit = 86_400  # seconds, that count as in reach without a cutoff

T = TypeVar("T")
S = TypeVar("S")  # the settings of a subsolver
Steps: TypeAlias = Generator[None, None, T]  # yields after every bounded piece of work


def finish(steps: Steps[T]) -> T:
    """Without a pause."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return cast(T, end.value)


def most_conflicts(options: Options) -> int | None:
    """The conflicts or nodes that --max-flips pays for, if it is given."""
    return None if options.max_flips is None else LEAST_CONFLICTS + options.max_flips // STEPS_PER_CONFLICT


class Configuration(NamedTuple):
    """One way to run a subsolver; see portfolio/catalogue.py."""

    name: str
    engine: str  # what it goes by in --engine and in results
    subsolver: type[Subsolver[Any]]
    settings: Any = None  # of the type that its subsolver takes
    patience: float = 0.0  # if its work is lost whenever the cost falls: the seconds for which the cost should stand
    is_shared: bool = False  # whether any worker can join its proof, of which it gives an estimate
    is_library: bool = False  # whether it needs an import, and a copy of the clauses that the others share

    def memory(self, features: Features) -> int:
        if self.is_library:
            return (20 << 20) + self.subsolver.memory(features._replace(shared=0))
        return self.subsolver.memory(features)


class Group(NamedTuple):
    """The workers of one machine that run the same engine."""

    size: int
    cores: int  # that they really have
    listens: bool = True  # whether they hear each other
    has_peers: bool = False  # on other machines
    has_start: bool = False  # from --init
    crowding: float = 1.0  # the machine's workers for each core, if it has more and the clock counts


class Context(NamedTuple):
    """What a subsolver is made from."""

    problem: Problem
    configuration: Configuration
    seed: int
    variant: int  # differs between all workers with this configuration; 0 asks for the tuned values
    exchange: Exchange
    options: Options
    group: Group
    clock: Clock


class Turn(NamedTuple):
    seconds: float  # on the clock, of which it gets a part if the cores are crowded
    target: int  # a cost that ends the run
    steps_left: int  # of the worker's budget
    share: float  # of the worker's time that this subsolver can expect
    seconds_left: float  # until it should have its last word
    is_hurried: bool = False  # whether the cutoff has been brought forward


class ProofEstimate(NamedTuple):
    """The outlook of a search that ends in a proof. Its figures are estimates."""

    share_done: float
    seconds_left: float
    in_reach: bool  # before the cutoff
    under_way: bool


class Outcome(NamedTuple):
    """The facts of a turn, besides what went to the exchange. Counts are totals since the start."""

    effort: float  # about its seconds, but counted from the work done, so that it repeats
    finished: bool = False
    activity: int = 0  # in the subsolver's own unit
    flips: int = 0
    steps: int = 0  # against --max-flips
    position: tuple[int, int] | None = None  # the violated hard clauses and the cost where it stands
    best: tuple[int, int] | None = None  # the same, at its lowest
    hits: int = 0  # independent restarts that reached `best`
    bound: int | None = None  # its own lower bound, if it works by raising one
    proof: ProofEstimate | None = None
    helper_seconds: float = 0.0  # of this turn, which another process has worked


class Subsolver(Generic[S]):
    unit: ClassVar[str] = "flips"  # of its activity
    needs_solution: ClassVar[bool] = False
    ends_with_solution: ClassVar[bool] = False  # whether it only looks for a first one
    has_helper: ClassVar[bool] = False
    helper = 0  # that process

    def __init__(self, context: Context) -> None:
        self.context, self.exchange, self.clock = context, context.exchange, context.clock
        self.settings: S = context.configuration.settings
        self.store = self.view(context.problem)

    def view(self, problem: Problem) -> Store:
        return problem.indexed_store()

    @classmethod
    def can_run(cls, features: Features, settings: S) -> bool:
        return True

    @classmethod
    def can_help(cls, exchange: Exchange) -> bool:
        """At present."""
        return not (cls.needs_solution if exchange.cost is None else cls.ends_with_solution)

    @classmethod
    def known_bound(cls, exchange: Exchange) -> int | None:
        """The lower bound that its kind of reasoning has reached on any worker, if its worth depends on that."""
        return None

    @staticmethod
    def memory(features: Features) -> int:
        """About the bytes that it needs, besides the problem."""
        raise NotImplementedError

    @staticmethod
    def preload() -> None:
        """Import what it otherwise puts off until it starts."""

    def advance(self, turn: Turn) -> Outcome:
        """Work for about `turn.seconds` on the worker's clock."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of its memory. It gets no more turns."""


class Stepwise(Subsolver[S]):
    """A subsolver that is written as a generator. It counts its work in `meter`."""

    unit = "conflicts"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.meter = Meter(most_conflicts(context.options))
        self._steps = self.search()

    def search(self) -> Steps[None]:
        raise NotImplementedError

    def advance(self, turn: Turn) -> Outcome:
        meter, effort = self.meter, self.meter.effort
        while not (finished := meter.is_spent() or self.exchange.settled or bool(next(self._steps, True))):
            if self.clock.in_turn(meter.effort - effort) >= turn.seconds:
                break
        return self.outcome(Outcome(meter.effort - effort, finished, meter.conflicts))

    def close(self) -> None:
        self._steps.close()

    def outcome(self, usual: Outcome) -> Outcome:
        """For those that have more to tell."""
        return usual
