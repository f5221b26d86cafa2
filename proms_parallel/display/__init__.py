"""Views of a run: plain log lines, the live display, and the Evaluation's lines on standard output."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator

from .plain import Display, PlainDisplay
from .stream import CallerStream, Stream, is_screen


@contextlib.contextmanager
def open_display(mode: str, name: str, in_command: bool, is_watching: bool = False) -> Iterator[Display]:
    """The command's display also shows notes and warnings, and may handle Ctrl-Z. The library's does not."""
    stream = Stream(2) if in_command else CallerStream()
    display = (Display if mode == "none" else PlainDisplay)(stream, name, in_command)
    if mode in ("auto", "live") and not in_command and _in_notebook():
        from .notebook import NotebookDisplay

        display = NotebookDisplay(stream, name, in_command)
    elif mode in ("auto", "live") and is_screen():
        from .live import LiveDisplay

        display = LiveDisplay(Stream(2), name, in_command)
    display.is_watching = is_watching
    try:
        yield display
    finally:
        display.close()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")
