"""A subsolver that cannot take turns works in a helper process, which runs during its turns and is stopped between.

The helper reads the board itself. What it has to say goes through a pipe, since a slot has only one writer.
"""

from __future__ import annotations

import contextlib
import ctypes
import math
import os
import pickle
import select
import signal
import struct
import sys
import time
from typing import Any, BinaryIO, NoReturn

from ..model.arrays import Model
from .exchange import Exchange, Log, Pool
from .facts import Fact, Learned, Relaxation
from .protocol import Context, Outcome, S, Stepwise, Turn

_PR_SET_PDEATHSIG = 1
_LENGTH = struct.Struct("<I")
CHECK_SECONDS = 0.005


def die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


class Apart(Stepwise[S]):
    """All of search() runs in the helper; but in place in a repeatable run. A long step should call check_in()."""

    has_helper = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._relay: _Relay | None = None
        self._checked_at = -math.inf
        self._heard, self._latest = bytearray(), Outcome(0.0)
        self.preload()
        if not context.options.repeatable:
            with contextlib.suppress(OSError):  # without a process it has finished
                self._fork()

    def _fork(self) -> None:
        self._pipe, inlet = os.pipe()
        worker = os.getpid()
        try:
            if not (pid := os.fork()):
                self._help(inlet, worker)
        finally:
            os.close(inlet)
        self.helper, self._poller = pid, select.poll()
        self._poller.register(self._pipe, select.POLLIN)
        self._listen()  # stopped any sooner, it might outlive the worker
        self._pause()

    def _help(self, inlet: int, worker: int) -> NoReturn:
        try:
            die_with_parent()
            os.close(self._pipe)
            with open(inlet, "wb") as pipe:
                self.exchange = self._relay = _Relay(self.exchange, pipe)
                self._relay.send("outcome", self._latest)
                try:
                    while os.getppid() == worker and not self.exchange.settled and not next(self._steps, True):
                        self.check_in()
                except Exception as error:
                    self.exchange.warn(
                        f"{self.context.configuration.name} failed ({error!r}); the run goes on without it"
                    )
                    if os.environ.get("PROMS_DEBUG"):
                        sys.excepthook(*sys.exc_info())
                self._relay.send("outcome", self.outcome(Outcome(0.0, True, self.meter.conflicts)))
        finally:
            os._exit(0)

    def check_in(self) -> None:
        if self._relay and time.monotonic() > self._checked_at + CHECK_SECONDS:
            self._checked_at = time.monotonic()
            self._relay.refresh()
            self._relay.send("outcome", self.outcome(Outcome(0.0, False, self.meter.conflicts)))

    def advance(self, turn: Turn) -> Outcome:
        if self.context.options.repeatable:
            return super().advance(turn)
        if not self.helper:
            return Outcome(0.0, True)
        began = time.monotonic()
        self._resume()
        while not (self._latest.finished or self.exchange.settled):
            if (left := began + turn.seconds - time.monotonic()) <= 0 or not self._poller.poll(1000 * left):
                break
            self._listen()
        self._pause()
        return self._latest._replace(helper_seconds=(time.monotonic() - began) / self.context.group.crowding)

    def _listen(self) -> None:
        heard, exchange = self._heard, self.exchange
        if not (chunk := os.read(self._pipe, 1 << 20)):
            exchange.warn(
                f"the helper process of {self.context.configuration.name} crashed; the run goes on without it"
            )
            self._latest = self._latest._replace(finished=True)
        heard += chunk
        while len(heard) >= _LENGTH.size and len(heard) >= (end := _LENGTH.size + _LENGTH.unpack_from(heard)[0]):
            verb, arguments = pickle.loads(heard[_LENGTH.size : end])
            del heard[:end]
            if verb == "outcome":
                (self._latest,) = arguments
            else:
                getattr({"post": exchange.log, "add": exchange.pool}.get(verb, exchange), verb)(*arguments)

    def _pause(self) -> None:
        """In a group of its own, or the system would hang up the whole run once its shell has gone."""
        with contextlib.suppress(ProcessLookupError):
            os.setpgid(self.helper, self.helper)
            os.kill(self.helper, signal.SIGSTOP)

    def _resume(self) -> None:
        """Back in the run's group, so that Ctrl-Z reaches it."""
        with contextlib.suppress(ProcessLookupError):
            os.kill(self.helper, signal.SIGCONT)
            os.setpgid(self.helper, os.getpgrp())

    def close(self) -> None:
        super().close()
        if self.helper:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(self.helper, signal.SIGKILL)
                os.waitpid(self.helper, 0)
            os.close(self._pipe)
            self.helper = 0


class _Relay:
    """The exchange, its log and its pool, as the helper sees them."""

    def __init__(self, exchange: Exchange, pipe: BinaryIO) -> None:
        self._exchange, self._pipe = exchange, pipe
        self.cost, self.model, self.lower_bound = exchange.cost, exchange.model, exchange.lower_bound
        self.start, self.turn_began, self.shared = exchange.start, exchange.turn_began, exchange.shared
        self.log: Log = self
        self.pool: Pool = self
        self.facts = exchange.log.facts

    @property
    def relaxation(self) -> Relaxation | None:
        return self._exchange.log.relaxation

    @property
    def room(self) -> float:
        return self._exchange.log.room

    @property
    def confirmations(self) -> int:
        return self._exchange.confirmations

    @property
    def settled(self) -> bool:
        return self._exchange.settled or (self.cost is not None and self.cost <= self.lower_bound)

    def overhear(self, reader: object) -> list[Learned]:
        return self._exchange.log.overhear(reader)

    def members(self) -> list[tuple[int, Model]]:
        return self._exchange.pool.members()

    def refresh(self) -> None:
        exchange = self._exchange
        exchange.refresh()
        self.lower_bound = max(self.lower_bound, exchange.lower_bound)
        if exchange.cost is not None and (self.cost is None or exchange.cost < self.cost):
            self.cost, self.model = exchange.cost, exchange.model

    def send(self, verb: str, *arguments: Any) -> None:
        payload = pickle.dumps((verb, arguments), 5)
        self._pipe.write(_LENGTH.pack(len(payload)) + payload)
        self._pipe.flush()

    def offer(self, cost: int, model: Model, found_at: float | None = None) -> None:
        if self.cost is None or cost < self.cost:
            self.cost, self.model = cost, model.copy()
            self.send("offer", cost, model)

    def offer_miss(self, violated_hard: int, model: Model) -> None:
        self.send("offer_miss", violated_hard, model)

    def raise_bound(self, bound: int) -> None:
        self.lower_bound = max(self.lower_bound, bound)
        self.send("raise_bound", bound)

    def refute(self) -> None:
        self.send("refute")

    def report_closed_tree(self, cost: int | None) -> None:
        self.send("report_closed_tree", cost)

    def warn(self, text: str) -> None:
        self.send("warn", text)

    def post(self, fact: Fact) -> bool:
        self.send("post", fact)
        return True

    def add(self, cost: int, model: Model) -> None:
        self.send("add", cost, model)
