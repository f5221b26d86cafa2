"""A run in a process of our own, which answers signals."""

from __future__ import annotations

import signal

from ..backends.local import LocalBackend
from ..certificates.files import Proved
from ..model.result import Result
from ..signals import STOP_SIGNALS, take_signals
from .run import GiveUp, Run

WATCH_SECONDS = 0.1


def execute_with_signals(run: Run) -> Result:
    """The signals must be blocked until now. Afterwards those that stop are ignored: the answer is on its way out."""

    def on_stop_signal(number: int) -> None:
        run.progress.stop("interrupt" if number == signal.SIGINT else "signal")

    def on_save_signal(_: int) -> None:
        run.progress.is_asked_to_save = True

    def on_alarm(*_: object) -> None:
        # A read from a stalled pipe would never come back to look at the clock, and a long row of numpy calls late.
        if run.may_give_up and run.is_overdue():
            raise GiveUp
        if run.progress.workers:
            signal.setitimer(signal.ITIMER_REAL, 0)

    run.owns_process = True
    signal.signal(signal.SIGALRM, on_alarm)
    signal.setitimer(signal.ITIMER_REAL, WATCH_SECONDS, WATCH_SECONDS)
    take_signals(on_stop_signal, on_save_signal)
    try:
        return run.execute(LocalBackend if run.options.scheduler is None else None)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        run.heard_signals = [one for one in STOP_SIGNALS if signal.signal(one, signal.SIG_IGN) != signal.SIG_IGN]


def certify_with_signals(run: Run) -> Proved | None:
    """A signal ends the certificate at the bounds that it has reached."""
    for number in run.heard_signals:
        signal.signal(number, lambda *_: run.progress.stop("signal"))
    return run.certify()
