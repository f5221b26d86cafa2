"""The `proms-par` command. Each subcommand is a function in a module of its name."""

from __future__ import annotations

import gc
import os
import signal
import sys
from importlib import import_module
from typing import NoReturn

from ..errors import OptionError, PromsError
from ..signals import SAVE_SIGNALS, STOP_SIGNALS


def main() -> NoReturn:
    code = _run()
    os._exit(code)  # our output is unbuffered, and an orderly end of the interpreter is a tenth of a short run


def _run() -> int:
    # Held back until the command can answer them. Everything heavy is imported after this.
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS + SAVE_SIGNALS)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if it came ignored, no worker's fate could be known
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass  # filled a closed standard stream, whose number one of our files would otherwise get
    os.close(descriptor)
    try:
        return _dispatch(sys.argv[1:])
    except (PromsError, MemoryError) as error:
        from ..display.stream import Stream

        Stream(2).say(f"error: {error if isinstance(error, PromsError) else 'there is not enough memory'}")
        return 2 if isinstance(error, OptionError) else 1


def _dispatch(words: list[str]) -> int:
    try:
        from ..core import arrays  # noqa: F401
    except ValueError as error:  # its own check of librt's ABI; the display, which says other errors, needs it too
        sys.exit(f"error: the installed librt does not suit the compiled core: {error}")
    from .arguments import parse_arguments

    command, arguments = parse_arguments(words)
    if command not in ("solve", "batch", "watch"):
        # These have no answer to save and no screen to restore, so they end as any filter does.
        for number in (signal.SIGPIPE, *(n for n in STOP_SIGNALS if signal.getsignal(n) != signal.SIG_IGN)):
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    return int(getattr(import_module(f".{command}", __name__), command)(arguments))
