"""A child process: starting it cut off from the terminal, and telling when it has died or frozen."""

from __future__ import annotations

import contextlib
import ctypes
import os
import resource
import select
import signal
import struct
import sys
import time
from collections.abc import Callable
from typing import NoReturn

from .errors import PromsError
from .signals import SAVE_SIGNALS, STOP_SIGNALS

FROZEN_SECONDS = 1.5
FAILED, OUT_OF_MEMORY, OUT_OF_CPU = 70, 71, 72  # exit codes
CPU_LIMIT_FATE = "reached its CPU limit"
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_PID = struct.Struct("i")


class NoProcess(PromsError):
    """The system allows not even one more."""

    @classmethod
    def because(cls, error: OSError) -> NoProcess:
        return cls(f"cannot start a process: {error.strerror}")


class Doorbell:
    """One pipe, on which any number of children say that they are about to end. One that crashes says nothing."""

    def __init__(self) -> None:
        self._inside, self._outside = os.pipe()
        os.set_blocking(self._outside, False)
        self._poller = select.poll()
        self._poller.register(self._inside, select.POLLIN)

    def ring(self) -> None:
        with contextlib.suppress(OSError):
            os.write(self._outside, _PID.pack(os.getpid()))

    def wait(self, seconds: float) -> set[int]:
        """The process ids of those that rang."""
        rung = os.read(self._inside, 1 << 16) if self._poller.poll(1000 * max(seconds, 0.0)) else b""
        return {pid for (pid,) in _PID.iter_unpack(rung)}

    def close(self) -> None:
        os.close(self._inside)
        os.close(self._outside)


class Process:
    """A worker, a helper for HiGHS, one run of a batch, or the interpreter that forks a library caller's workers."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._posts, self._silent_since = -1, time.monotonic()
        self._cpu: float | None = None  # at the last look during this silence

    @classmethod
    def fork(cls, work: Callable[[int], None], niceness: int = 0, doorbell: Doorbell | None = None) -> Process:
        """The child calls work(parent's pid)."""
        parent = os.getpid()
        # Held back until the child has dropped the parent's handlers.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS + SAVE_SIGNALS)
        try:
            if not (pid := os.fork()):
                _main(work, parent, niceness, doorbell)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return cls(pid)

    @classmethod
    def spawn(cls, code: str, descriptor: int) -> Process:
        """A fresh interpreter with our import path and one of our descriptors, for a parent that may have threads."""
        import subprocess

        child = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import sys; sys.path[:] = sys.argv[1:]; {code}", *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=None if os.environ.get("PROMS_DEBUG") else subprocess.DEVNULL,
            pass_fds=[descriptor],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
        child.returncode = 0  # so that the library leaves the reaping to us
        return cls(child.pid)

    def is_frozen(self, posts: int) -> bool:
        """Whether it is silent and does not run. A long call of a SAT solver runs, and so does waiting for a core."""
        now = time.monotonic()
        if posts != self._posts:
            self._posts, self._silent_since, self._cpu = posts, now, None
        if now - self._silent_since < FROZEN_SECONDS / 2:
            return False
        import psutil

        try:
            process = psutil.Process(self.pid)
            cpu, status = sum(process.cpu_times()[:2]), process.status()
        except psutil.Error:
            return False
        idle = cpu == self._cpu and status not in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
        self._cpu, self._silent_since = cpu, now
        return idle

    def is_stopped(self) -> bool:
        """By a signal."""
        with contextlib.suppress(ChildProcessError, AttributeError):  # macOS has no waitid before Python 3.13
            return os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
        return False

    def kill(self, number: int = signal.SIGKILL) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(self.pid, number)

    def end(self) -> None:
        if self.reap(wait=False) is None:
            self.kill()
            self.reap(wait=True)

    def reap(self, wait: bool) -> str | None:
        """What its end was, or None if it lives."""
        charged = self._charged_seconds()
        try:
            pid, status, usage = os.wait4(self.pid, 0 if wait else os.WNOHANG)
        except ChildProcessError:  # with SIGCHLD ignored, the system keeps no status
            return "ended"
        if not pid:
            return None
        code = os.waitstatus_to_exitcode(status)
        # `ulimit -t` sets the hard limit too, at which the system kills without a warning.
        cpu_limit = resource.getrlimit(resource.RLIMIT_CPU)[1]
        if code == -signal.SIGKILL and 0 <= 0.95 * cpu_limit <= max(charged, usage.ru_utime + usage.ru_stime):
            return CPU_LIMIT_FATE
        if code < 0:
            return f"was killed by signal {-code} ({signal.strsignal(-code)})"
        fates = {OUT_OF_MEMORY: "ran out of memory", OUT_OF_CPU: CPU_LIMIT_FATE}
        return fates.get(code, f"failed with exit code {code}")

    def _charged_seconds(self) -> float:
        """What Linux counts against a CPU limit: whole ticks, on a busy core up to half more than was used."""
        with contextlib.suppress(OSError):
            if sys.platform == "linux":
                return time.clock_gettime(~self.pid << 3)  # the process's profiling clock, kept until it is reaped
        return 0.0


def adopt_orphans() -> None:
    """A container may have no first process that would reap the helpers of a killed worker."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value))


def is_reaped(pid: int) -> bool:
    try:
        return os.waitpid(pid, os.WNOHANG)[0] != 0
    except ChildProcessError:
        return True


def _main(work: Callable[[int], None], parent: int, niceness: int, doorbell: Doorbell | None) -> NoReturn:
    code = 0
    try:
        _detach(niceness)
        work(parent)
    except MemoryError:
        code = OUT_OF_MEMORY
    except BaseException:
        code = FAILED
        if os.environ.get("PROMS_DEBUG"):
            sys.excepthook(*sys.exc_info())
    finally:
        if doorbell:
            doorbell.ring()
        os._exit(code)


def _detach(niceness: int) -> None:
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGTERM, signal.SIGTSTP, signal.SIGCONT, signal.SIGALRM):
        signal.signal(number, signal.SIG_DFL)
    if signal.getsignal(signal.SIGXCPU) != signal.SIG_IGN:
        signal.signal(signal.SIGXCPU, lambda *_: os._exit(OUT_OF_CPU))
    # The others stay blocked, not ignored: python-sat would undo an ignored Ctrl-C during its calls.
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM, signal.SIGXCPU])
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)  # it dies with its parent, even if it is frozen or in a SAT call
    if sys.platform == "linux":
        with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "w") as file:
            file.write("500")  # if memory runs out, a worker goes before the coordinator
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1) if os.environ.get("PROMS_DEBUG") else (0, 1, 2):
        os.dup2(nowhere, descriptor)
    os.nice(niceness)
