"""A subsolver that cannot take turns works in a helper process, which runs during its turns and is stopped between.

The helper reads the board itself. What it has to say goes through a pipe, since a slot has only one writer.
"""

from __future__ import annotations

import contextlib
import math
import os
import signal
import time
from multiprocessing.connection import Connection, Pipe

from ..parameters import tuned
from ..processes import Process
from .protocol import Context, Outcome, S, Stepwise, Turn


class InHelperProcess(Stepwise[S]):
    """All of search() runs in the helper, except in a repeatable run. A long step should call check_in()."""

    has_helper = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._process: Process | None = None
        self._checked_at, self._latest = -math.inf, Outcome(0.0)
        self.preload()
        if not self.clock.is_counted:
            try:
                self._start_helper()
            except OSError as error:
                self._give_up(f"could not start ({error.strerror})")

    def _start_helper(self) -> None:
        self._pipe, inlet = Pipe(duplex=False)
        with inlet:
            self._process = Process.fork(lambda worker: self._help(inlet, worker))
        self.helper = self._process.pid
        self._listen()  # if it were stopped before its first word, it might outlive the worker
        self._pause()

    def _help(self, inlet: Connection, worker: int) -> None:
        self._pipe.close()

        def send(*message: object) -> None:
            inlet.send(message)

        self.exchange.relay = send
        send("outcome", self._latest)
        try:
            while os.getppid() == worker and not self.exchange.settled and not next(self._steps, True):
                self.check_in()
        except ValueError as error:  # HiGHS has refused something
            self.exchange.warn(f"{self.context.configuration.name} has given up: {error}")
        send("outcome", self.outcome(Outcome(0.0, True, self.meter.conflicts)))

    def check_in(self) -> None:
        if self.exchange.relay and time.monotonic() > self._checked_at + tuned.slice_seconds / 2:
            self._checked_at = time.monotonic()
            self.exchange.refresh()
            self.exchange.relay("outcome", self.outcome(Outcome(0.0, False, self.meter.conflicts)))

    def advance(self, turn: Turn) -> Outcome:
        if self.clock.is_counted:
            return super().advance(turn)
        self._resume()
        while not (self._latest.finished or self.exchange.settled):
            if (left := turn.seconds - self.clock.in_turn()) <= 0 or not self._pipe.poll(left):
                break
            self._listen()
        self._pause()
        return self._latest._replace(helper_seconds=self.clock.in_turn() / self.context.group.crowding)

    def _listen(self) -> None:
        try:
            verb, *arguments = self._pipe.recv()
        except (EOFError, OSError):
            assert self._process
            self._give_up(str(self._process.reap(wait=True)))
            self._process = None
            return
        if verb == "outcome":
            (self._latest,) = arguments
        else:
            getattr(self.exchange, verb)(*arguments)

    def _give_up(self, fate: str) -> None:
        self.exchange.warn(
            f"the helper process of {self.context.configuration.name} {fate}; the run goes on without it"
        )
        self._latest = self._latest._replace(finished=True)

    def _pause(self) -> None:
        """A stopped helper gets a group of its own, or the system would hang up the run once its shell has gone."""
        if self._process:
            with contextlib.suppress(ProcessLookupError):
                os.setpgid(self.helper, self.helper)
            self._process.kill(signal.SIGSTOP)

    def _resume(self) -> None:
        """A running helper is in the run's group, so that Ctrl-Z reaches it."""
        if self._process:
            self._process.kill(signal.SIGCONT)
            with contextlib.suppress(ProcessLookupError):
                os.setpgid(self.helper, os.getpgrp())

    def close(self) -> None:
        super().close()
        if self._process:
            self._process.end()
            self._pipe.close()
