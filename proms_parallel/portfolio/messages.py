"""What passes between the coordinator and a crew of workers, wherever those run."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


class Finding(NamedTuple):
    """A solution as a worker claims it. Nobody believes it until the coordinator has checked it."""

    cost: int
    seconds: float
    worker: int | None
    engine: str
    bits: bytes
    history: tuple[tuple[float, int], ...] = ()  # the worker's latest improvements, as (seconds, cost)


class WorkerStatus(NamedTuple):
    engine: str  # the one that gets most of its time
    seed: int
    best_engine: str
    violated_hard: int | None = None  # of its present assignment; None before it has one
    cost: int | None = None
    fewest_hard: int | None = None
    best_cost: int | None = None
    hits: int = 0  # independent restarts that reached best_cost
    flips: int = 0
    steps: int = 0
    replaced: int = 0
    running: bool = False  # or about to
    pid: int | None = None  # on this machine
    node: str | None = None


class NodeStatus(NamedTuple):
    address: str
    state: str


class Order(NamedTuple):
    seconds_left: float
    best: Finding | None  # verified; workers may start from it
    lower_bound: int
    collect: bool = True  # whether the coordinator has time to check a finding
    stop: bool = False


class Update(NamedTuple):
    finding: Finding | None = None
    lower_bound: int = 0
    unsatisfiable: bool = False
    workers: tuple[WorkerStatus, ...] | None = None  # None if they are as last reported
    nodes: tuple[NodeStatus, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    search_seconds: float = 0.0
    ended: str | None = None  # the reason, once no worker is left to wait for


class Crew(Protocol):
    def exchange(self, order: Order, patience: float) -> Update:
        """Pass on an order and wait that long for news. After a stop, repeat until there is no finding."""

    def close(self) -> None:
        """End all its processes."""


def pack(values: NDArray[np.bool_] | NDArray[np.uint8]) -> bytes:
    return np.packbits(values).tobytes()


def unpack(bits: bytes, length: int) -> NDArray[np.uint8]:
    return np.unpackbits(np.frombuffer(bits, np.uint8), count=length)


def beats(finding: Finding, best: Finding | None, repeatable: bool) -> bool:
    """In a repeatable run, a tie goes to the lowest-numbered worker, whoever came first."""
    if best is None or finding.cost < best.cost:
        return True
    if not repeatable or finding.cost > best.cost or finding.worker is None or best.worker is None:
        return False
    return finding.worker < best.worker
