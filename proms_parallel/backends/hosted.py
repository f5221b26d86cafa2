"""A backend in a clean interpreter, for callers that must not fork.

A library caller may have threads, no `__main__` guard, or be a daemonic process. So a host process
is started with none of those, runs a LocalBackend on request, and is kept for the next call.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import resource
import signal
import socket
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any

from ..errors import InputError, PromsError
from ..portfolio.messages import Instruction, Job, Update
from ..processes import NoProcess, Process
from ..signals import SAVE_SIGNALS
from .local import LocalBackend, reap_workers

REPLY_SECONDS = 10.0
WAITING_SLICE = 0.25
_idle: list[Host] = []


def _surroundings() -> object:
    """What a new process would inherit from the calling thread, and pass on to its workers."""
    affinity = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    kinds = (resource.RLIMIT_AS, resource.RLIMIT_DATA, resource.RLIMIT_CPU, resource.RLIMIT_NPROC)
    return affinity, os.getpriority(os.PRIO_PROCESS, 0), list(map(resource.getrlimit, kinds))


class Host:
    def __init__(self) -> None:
        self.surroundings = _surroundings()
        ours, theirs = socket.socketpair()
        ours.setblocking(True)  # whatever the caller's default timeout
        theirs.setblocking(True)
        with ours, theirs:
            self.process = Process.spawn(f"from {__name__} import serve; serve({theirs.fileno()})", theirs.fileno())
            self.connection = Connection(ours.detach())
        self.busy = False  # with a backend, so that it cannot be kept for another
        try:
            self.connection.recv()
        except BaseException as error:
            self.end()
            if isinstance(error, EOFError):
                raise PromsError("the solver's process could not start; set PROMS_DEBUG=1 to see why") from None
            raise

    def end(self) -> None:
        self.connection.close()
        self.process.end()


@contextlib.contextmanager
def borrowed_host(keep: bool = True) -> Iterator[Host]:
    """An idle host or a new one. Afterwards it is kept, or ended with all its workers."""
    try:
        host = _take_idle() or Host()
    except OSError as error:
        raise NoProcess.because(error) from None
    try:
        yield host
    finally:
        if keep and not host.busy:
            _idle.append(host)
        else:
            host.end()


def _take_idle() -> Host | None:
    with contextlib.suppress(IndexError):
        # An idle host has nothing to say, unless it has died.
        while (
            (host := _idle.pop()).connection.poll() or host.process.is_stopped() or host.surroundings != _surroundings()
        ):
            host.end()
        return host
    return None


class HostLost(PromsError):
    """Before the search began."""


class HostedBackend:
    def __init__(self, host: Host, job: Job, tick: Callable[[], None] = lambda: None) -> None:
        self.host, host.busy = host, True
        self.in_step = False  # whether every request so far was sent, and its reply read, whole
        self.awaiting, self._polls, self._seconds_left = False, 0, 0.0
        try:
            host.connection.send(job._replace(options=job.options.for_workers()))
            while not host.connection.poll(0.05):
                tick()
                if host.process.is_frozen(0):
                    raise EOFError
            if error := host.connection.recv():
                raise error
        except (EOFError, ConnectionError):
            raise HostLost("the solver's process died or froze while it prepared the formula") from None
        self.in_step = True

    def poll(self, order: Instruction, patience: float) -> Update:
        connection, self._seconds_left = self.host.connection, 0.0 if order.stop else order.seconds_left
        try:
            # After a Ctrl-C in the wait below, the reply to that request is still to come.
            late = self._receive(REPLY_SECONDS) if self.in_step and self.awaiting else None
            if late and late.candidate:
                return late
            if not self.in_step:
                return Update(ended="workers_failed")
            self.in_step = False
            connection.send((order, patience))
            self.in_step = self.awaiting = True
            return self._receive(patience + REPLY_SECONDS)
        except (EOFError, OSError):
            self.in_step = False
            return Update(warnings=("the workers' parent process died or froze",), ended="workers_failed")

    def _receive(self, patience: float) -> Update:
        # Counted in slices, so that time in which the caller was suspended is not held against the host.
        waited, process, self._polls = 0.0, self.host.process, self._polls + 1
        while not self.host.connection.poll(WAITING_SLICE):
            waited += WAITING_SLICE
            if (
                waited > patience
                or process.is_frozen(self._polls)
                or (waited > self._seconds_left and process.is_stopped())
            ):
                raise TimeoutError
        self.in_step = False
        reply: Update | NoProcess = self.host.connection.recv()
        self.in_step, self.awaiting = True, False
        if isinstance(reply, NoProcess):
            raise reply
        return reply

    def close(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            if self.in_step and not self.awaiting:
                self.host.connection.send(None)
                self._receive(REPLY_SECONDS)
                self.host.busy = False


def serve(descriptor: int) -> None:
    """The host's life: one backend after another, until the caller has gone."""
    connection, caller = Connection(descriptor), os.getppid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, SAVE_SIGNALS)

    def receive() -> Any:
        # A process that the caller forked may hold the socket open after the caller's death.
        while not connection.poll(0.25):
            if os.getppid() != caller:
                raise EOFError
        return connection.recv()

    try:
        connection.send(None)
        while True:
            _serve_job(receive(), receive, connection.send)
            reap_workers()
    except (EOFError, OSError):
        return


def _serve_job(job: Job, receive: Callable[[], Any], send: Callable[[Any], None]) -> None:
    try:
        backend = LocalBackend(job)
    except MemoryError:
        return send(InputError("the formula needs more memory than is free"))
    for configuration in backend.link.configurations:
        configuration.subsolver.preload()  # once here, not in every worker of every call
    try:
        backend.work_in_place_if_brief()
        send(None)
        while (request := receive()) is not None:
            try:
                send(backend.poll(*request))
            except NoProcess as error:
                send(error)
    finally:
        backend.close()
    return send(None)


@atexit.register
def _end_idle_hosts() -> None:
    while _idle:
        _idle.pop().end()


os.register_at_fork(after_in_child=_idle.clear)
