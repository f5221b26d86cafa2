"""The signals that end a run with its answer, and those that only save it."""

import signal
from collections.abc import Callable

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU)
SAVE_SIGNALS = (signal.SIGUSR1, signal.SIGUSR2)  # batch schedulers send these as a warning


def take_signals(on_stop: Callable[[int], None], on_save: Callable[[int], None] = lambda _: None) -> None:
    """Handle them from now on, those that were held back too."""
    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda caught, _: on_stop(caught))
    for number in SAVE_SIGNALS:
        signal.signal(number, lambda caught, _: on_save(caught))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS + SAVE_SIGNALS)
