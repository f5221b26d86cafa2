"""Output streams that never hang or raise, whatever has become of their reader."""

from __future__ import annotations

import contextlib
import locale
import os
import sys

from ..formats.files import is_ready, write_patiently
from ..formats.text import printable


def takes_unicode() -> bool:
    # Python quietly turns LANG=C into UTF-8, but the terminal behind it has not changed.
    coerced = os.environ.get("LANG") in ("C", "POSIX") and not os.environ.get("LC_ALL")
    coerced = coerced and os.environ.get("LC_CTYPE") in ("C.UTF-8", "C.utf8")
    encodings = (locale.getencoding(), getattr(sys.stderr, "encoding", None) or "utf")
    return not coerced and all(encoding.lower().startswith("utf") for encoding in encodings)


def is_screen() -> bool:
    """Whether standard error is a terminal that can be drawn on."""
    return os.isatty(2) and os.environ.get("TERM") not in ("dumb", "unknown")


class Stream:
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.encoding = "utf-8" if takes_unicode() else "ascii"
        self.error: OSError | None = None  # after which nothing more is written

    def is_ready(self) -> bool:
        """Whether a short write would not wait."""
        return not self.error and is_ready(self.descriptor)

    def write(self, content: str | bytes, patience: float = 0.2) -> None:
        if isinstance(content, str):
            content = content.encode(self.encoding, "backslashreplace")
        if not self.error:
            try:
                write_patiently(self.descriptor, content, patience)
            except OSError as error:
                self.error = error

    def write_or_drop(self, text: str) -> None:
        """For what is only shown: a reader that has paused misses it, and gets what comes later."""
        if self.error and is_ready(self.descriptor):
            self.error = None
        self.write(text)

    def say(self, line: str) -> None:
        self.write_or_drop(printable(line) + "\n")


class CallerStream(Stream):
    """sys.stderr, which a library's caller may have replaced."""

    def __init__(self) -> None:
        super().__init__(2)

    def say(self, line: str) -> None:
        with contextlib.suppress(OSError, ValueError):
            print(printable(line), file=sys.stderr, flush=True)
