"""What passes between the coordinator and a backend of workers, wherever those run."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..exchange.exchange import Candidate, ProvedBound
from ..exchange.facts import Fact
from ..model.formula import FrozenFormula
from ..model.weights import Cost
from ..options import Options
from ..presolve.problem import Problem


class Job(NamedTuple):
    """What a backend is made from."""

    problem: FrozenFormula | Problem  # a plain formula, until it is presolved
    options: Options
    first_values: NDArray[np.bool_] | None = None
    first_worker: int = 0  # the number of this backend's first worker among all
    has_peers: bool = False  # other backends, with which it trades its log

    def presolved(self, tick: Callable[[], None]) -> Problem:
        if not isinstance(self.problem, Problem):
            return Problem(self.problem, self.options.simplifies, tick, self.options.splits)
        self.problem.index(tick)
        return self.problem


class WorkerStatus(NamedTuple):
    """A worker posts this in the problem's costs. Its backend and the coordinator convert them and add to it."""

    engine: str  # the one that gets most of its time
    seed: int
    best_engine: str = ""
    violated_hard: int | None = None  # of its present assignment; None before it has one
    cost: Cost | None = None
    fewest_hard: int | None = None
    best_cost: Cost | None = None
    hits: int = 0  # independent restarts that reached best_cost
    flips: int = 0
    steps: int = 0
    running: bool = False  # or about to
    proof: tuple[Any, ...] | None = None  # the fields of a ProofEstimate, since only plain tuples pass the board
    rate: float = 0.0  # of that engine's activity, for each second
    unit: str = "flips"
    replaced: int = 0
    pid: int | None = None  # on this machine
    node: str | None = None
    configuration: str = ""  # of that engine, as the closing table names it
    helpers: tuple[int, ...] = ()  # the processes that work in its turns
    flips_to_best: int = 0


class Contribution(NamedTuple):
    """What one configuration has done, on all workers together."""

    name: str
    seconds: float
    improvements: int  # of the best solution
    bounds: int  # rises of the lower bound
    activity: int
    unit: str


class Decomposition(NamedTuple):
    """What presolve has made of the formula, and how its components stand."""

    variables: int = 0  # that are left
    clauses: int = 0
    removed: tuple[tuple[str, int], ...] = ()  # the steps of each pass
    components: int = 1
    proved: int = 0
    open: tuple[tuple[int, Cost | None], ...] = ()  # the variables and the gap of each open problem


class NodeStatus(NamedTuple):
    address: str
    state: str


class Instruction(NamedTuple):
    seconds_left: float
    best: Candidate | None  # verified; workers may start from it
    lower_bound: int
    collect: bool = True  # whether the coordinator has time to check a candidate
    stop: bool = False
    facts: tuple[Fact, ...] = ()  # new in the logs of other backends


class Update(NamedTuple):
    candidate: Candidate | None = None
    bound: ProvedBound = ProvedBound()
    workers: tuple[WorkerStatus, ...] | None = None  # None if they are as last reported
    contributions: tuple[Contribution, ...] = ()  # empty if they are as last reported
    nodes: tuple[NodeStatus, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    search_seconds: float = 0.0
    ended: str | None = None  # the reason, once no worker is left to wait for
    facts: tuple[Fact, ...] = ()  # new in this backend's log, if it has peers
    miss: bytes | None = None  # until there is a solution, a new assignment that is nearest to one
    decomposition: Decomposition | None = None
    closed_at: int | None = None  # the lowest cost, or REFUTED, under which a floating-point tree saw no solution


class Backend(Protocol):
    def poll(self, order: Instruction, patience: float) -> Update:
        """Pass on an order and wait that long for news. After a stop, repeat until there is no candidate."""

    def close(self) -> None:
        """End all its processes."""


def lowest(*costs: int | None) -> int | None:
    return min((cost for cost in costs if cost is not None), default=None)


def beats(candidate: Candidate, best: Candidate | None, repeatable: bool) -> bool:
    """In a repeatable run, a tie goes to the lowest-numbered worker, whoever came first."""
    if best is None or candidate.cost < best.cost:
        return True
    if not repeatable or candidate.cost > best.cost or candidate.worker is None or best.worker is None:
        return False
    return candidate.worker < best.worker


def add_up(contributions: tuple[Contribution, ...]) -> tuple[Contribution, ...]:
    """One for each name, since several groups and nodes may run the same configuration."""
    sums: dict[str, Contribution] = {}
    for part in contributions:
        if known := sums.get(part.name):
            part = Contribution._make([part.name, *map(operator.add, known[1:-1], part[1:-1]), part.unit])
        sums[part.name] = part
    return tuple(sums.values())
