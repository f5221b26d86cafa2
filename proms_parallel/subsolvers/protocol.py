"""What a subsolver is, and what it is given. Costs and models are those of the presolved problem."""

from __future__ import annotations

import time
from collections.abc import Generator, Mapping, Sequence
from typing import ClassVar, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Model
from ..options import Options
from ..presolve.features import Features
from ..presolve.problem import Problem

T = TypeVar("T")
Steps: TypeAlias = Generator[None, None, T]  # yields after every bounded piece of work

STEPS_PER_CONFLICT = 100  # the rate at which --max-flips pays for work that is not made of flips


def most_conflicts(options: Options) -> int | None:
    """The conflicts or nodes that --max-flips pays for, if it is given."""
    return None if options.max_flips is None else 20 + options.max_flips // STEPS_PER_CONFLICT


class Record(NamedTuple):
    """A fact in the log."""

    kind: str
    below: int | None  # it holds only for the solutions cheaper than this
    numbers: tuple[int, ...]


class Exchange(Protocol):
    """What the workers share, as one of them sees it. The worker brings it up to date before each turn."""

    cost: int | None  # of the best solution known
    model: Model
    lower_bound: int
    unsatisfiable: bool
    start: Model | None  # the assignment of --init, feasible or not
    log: list[Record]  # everybody's, in the order heard; it only grows
    turn_began: float  # search times count from the first turn; a subsolver may leave its preamble out of that
    slot: int  # this worker's, on this machine
    canvas: NDArray[np.int32]  # an assignment, 16 variables to a word, of which each worker may write a part
    strokes: NDArray[np.int64]  # for each slot, how often it has written there

    @property
    def confirmations(self) -> int:
        """The independent restarts that have reached the best cost."""

    @property
    def log_room(self) -> float:
        """The share of this worker's part of the log that is still free."""

    def beat(self) -> NDArray[np.float64]:
        """Say that this worker paints on the canvas. Return when each last did, on the monotonic clock, or 0."""

    @property
    def settled(self) -> bool:
        """Whether nothing is left to find."""

    def offer(self, cost: int, model: Model, found_at: float | None = None) -> None:
        """Hand in a feasible model, found just now or at a time on the monotonic clock. It is copied."""

    def offer_miss(self, violated_hard: int, model: Model) -> None:
        """Hand in an infeasible model, in case that none comes nearer."""

    def raise_bound(self, bound: int) -> None:
        """State that no solution is cheaper."""

    def refute(self) -> None:
        """State that there is no solution."""

    def append(self, record: Record) -> bool:
        """Add to the log, unless this worker's part of it is full."""

    def add_to_pool(self, cost: int, model: Model) -> None:
        """Make a feasible model this worker's entry in the pool."""

    def pool(self) -> list[tuple[int, Model]]:
        """Different solutions, the best first."""


class Configuration(NamedTuple):
    """One way to run a subsolver. Shares are weighed against those of the other configurations."""

    name: str
    engine: str  # what it goes by in --engine and in results
    subsolver: type[Subsolver]
    share: float  # of the time, once there is a solution
    opening_share: float  # until then
    patience: float | None = None  # fruitless seconds that halve its share; None keeps the share steady
    delay: float = 0.0  # about the seconds that it needs to start, which the others get first
    settings: Mapping[str, object] = {}
    elastic: bool = True  # if one is not, payoff moves no share in its team


class Team(NamedTuple):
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
    team: Team


class Turn(NamedTuple):
    seconds: float  # on the clock, of which it gets a part if the cores are crowded
    target: int  # a cost that ends the run
    steps_left: int  # of the worker's budget
    share: float  # of the worker's time that this subsolver can expect
    seconds_left: float  # until it should have its last word
    elapsed: float = 0.0  # since the workers were started


class Proof(NamedTuple):
    """The outlook of a search that ends in a proof. Its figures are estimates."""

    share_done: float
    seconds_left: float
    in_reach: bool  # before the cutoff
    under_way: bool


class Outcome(NamedTuple):
    """What a turn achieved, besides what went to the exchange. Counts are totals since the start."""

    effort: float  # about its seconds, but counted from the work done, so that it repeats
    finished: bool = False
    activity: int = 0  # in the subsolver's own unit
    flips: int = 0
    steps: int = 0  # against --max-flips
    position: tuple[int, int] | None = None  # the violated hard clauses and the cost where it stands
    best: tuple[int, int] | None = None  # the same, at its lowest
    hits: int = 0  # independent restarts that reached `best`
    claim: float = 0.0  # on the whole team's time, in place of its share: so many times what all the others get
    proof: Proof | None = None


class Subsolver:
    engines: ClassVar[Sequence[str]] = ()  # the names for --engine that it brings
    unit: ClassVar[str] = "flips"  # of its activity

    def __init__(self, context: Context) -> None:
        self.context, self.exchange, self.store = context, context.exchange, context.problem.store
        if not context.configuration.settings.get("by_matrix"):
            context.problem.require_occurrences()

    @classmethod
    def configurations(cls, features: Features, engine: str, team: Team) -> list[Configuration]:
        """How it would serve a team that runs `engine`, which may be auto. Empty where it does not apply."""
        raise NotImplementedError

    @staticmethod
    def memory(features: Features) -> int:
        """About the bytes that it needs, besides the problem."""
        raise NotImplementedError

    @staticmethod
    def preload() -> None:
        """Import what it otherwise puts off until it starts."""

    def advance(self, turn: Turn) -> Outcome:
        """Work for about `turn.seconds`. In a repeatable run these are seconds of effort, and the clock is unread."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of its memory. It gets no more turns."""


class Stepwise(Subsolver):
    """A subsolver that is written as a generator. It counts its work in `meter`."""

    unit = "conflicts"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.meter = Meter(most_conflicts(context.options))
        self._steps = self.search()

    def search(self) -> Steps[None]:
        raise NotImplementedError

    def advance(self, turn: Turn) -> Outcome:
        meter, repeatable = self.meter, self.context.options.repeatable
        began, effort = time.monotonic(), meter.effort
        while not (finished := meter.is_spent() or self.exchange.settled or bool(next(self._steps, True))):
            if (meter.effort - effort if repeatable else time.monotonic() - began) >= turn.seconds:
                break
        return self.outcome(Outcome(meter.effort - effort, finished, meter.conflicts))

    def close(self) -> None:
        self._steps.close()

    def outcome(self, usual: Outcome) -> Outcome:
        """For those that have more to tell."""
        return usual


class Meter:
    """Counts work in a way that repeats."""

    def __init__(self, budget: int | None = None) -> None:
        self.effort = 0.0
        self.conflicts = 0
        self._left = budget

    def count(self, effort: float, conflicts: int) -> None:
        """Count a call of a solver. It costs the budget at least one conflict."""
        self.effort += effort
        self.conflicts += conflicts
        if self._left is not None:
            self._left -= max(conflicts, 1)

    def allow(self, conflicts: int) -> int:
        return max(conflicts if self._left is None else min(conflicts, self._left), 1)

    def is_spent(self) -> bool:
        return self._left is not None and self._left <= 0
