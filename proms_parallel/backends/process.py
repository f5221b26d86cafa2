"""A worker's process: starting it cut off from the terminal, and telling when it has died or frozen."""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import sys
import time
from collections.abc import Callable
from typing import NoReturn

from .signals import STOP_SIGNALS

FROZEN_SECONDS = 1.5
FAILED, OUT_OF_MEMORY, OUT_OF_CPU = 70, 71, 72  # exit codes
CPU_LIMIT_FATE = "reached its CPU limit"
_PR_SET_PDEATHSIG = 1


class Process:
    def __init__(self, work: Callable[[int], None], niceness: int) -> None:
        """Fork and call work(parent's pid)."""
        parent = os.getpid()
        self.sentinel, held = os.pipe()  # readable once the child, which alone keeps the other end, is gone
        # Held back until the child has dropped the parent's handlers.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            self.pid = os.fork()
            if not self.pid:
                _main(work, parent, niceness)
        except OSError:
            os.close(self.sentinel)
            raise
        finally:
            os.close(held)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self._posts, self._silent_since = -1, time.monotonic()
        self._cpu: float | None = None  # at the last look during this silence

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

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGKILL)

    def reap(self) -> str:
        """Wait for its end, and say what that was."""
        os.close(self.sentinel)
        try:
            code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        except ChildProcessError:  # with SIGCHLD ignored, the system keeps no status
            return "ended"
        if code < 0:
            return f"was killed by signal {-code} ({signal.strsignal(-code)})"
        fates = {OUT_OF_MEMORY: "ran out of memory", OUT_OF_CPU: CPU_LIMIT_FATE}
        return fates.get(code, f"failed with exit code {code}")


def _main(work: Callable[[int], None], parent: int, niceness: int) -> NoReturn:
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
        os._exit(code)


def _detach(niceness: int) -> None:
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGTERM, signal.SIGTSTP, signal.SIGCONT, signal.SIGALRM):
        signal.signal(number, signal.SIG_DFL)
    if signal.getsignal(signal.SIGXCPU) != signal.SIG_IGN:
        signal.signal(signal.SIGXCPU, lambda *_: os._exit(OUT_OF_CPU))
    # Ctrl-C and SIGHUP stay blocked: python-sat would undo an ignored Ctrl-C during its calls.
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM, signal.SIGXCPU])
    if sys.platform == "linux":  # ends even a worker that is frozen or deep in a SAT call
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "w") as file:
            file.write("500")  # if memory runs out, a worker goes before the coordinator
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1) if os.environ.get("PROMS_DEBUG") else (0, 1, 2):
        os.dup2(nowhere, descriptor)
    os.nice(niceness)
