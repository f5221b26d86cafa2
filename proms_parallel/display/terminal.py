"""The terminal under the live display: its alternate screen, its keys, and job control."""

from __future__ import annotations

import contextlib
import os
import select
import signal
import termios
from typing import Any

from .stream import Stream

_ENTER = "\x1b[?1049h\x1b[?25l"
_LEAVE = "\x1b[H\x1b[J\x1b[?25h\x1b[?1049l"


class Terminal:
    def __init__(self, stream: Stream, handles_suspend: bool) -> None:
        self.stream = stream
        self.entered = False
        self._keyboard: int | None = None
        self._modes: list[Any] | None = None
        self._suspend_asked = False
        self._handles_suspend = handles_suspend and signal.getsignal(signal.SIGTSTP) == signal.SIG_DFL

    def in_foreground(self) -> bool:
        try:
            return os.tcgetpgrp(self.stream.descriptor) == os.getpgrp()
        except OSError:  # not our controlling terminal, so job control does not apply
            return True

    def size(self) -> tuple[int, int]:
        try:
            columns, lines = os.get_terminal_size(self.stream.descriptor)
        except OSError:
            columns = lines = 0
        return columns or 80, lines or 24

    def enter(self) -> None:
        if self.entered:
            return
        self.entered = True
        if self._handles_suspend:
            signal.signal(signal.SIGTSTP, lambda *_: setattr(self, "_suspend_asked", True))
        with contextlib.suppress(OSError, termios.error):
            self._keyboard = os.dup(0) if os.isatty(0) else os.open("/dev/tty", os.O_RDONLY)
            self._modes = termios.tcgetattr(self._keyboard)
            modes = termios.tcgetattr(self._keyboard)
            modes[3] &= ~(termios.ICANON | termios.ECHO)
            modes[6][termios.VMIN], modes[6][termios.VTIME] = 0, 0
            termios.tcsetattr(self._keyboard, termios.TCSANOW, modes)
        self.stream.write_or_drop(_ENTER)

    def leave(self) -> None:
        if not self.entered:
            return
        self.entered = False
        if self._keyboard is not None:
            with contextlib.suppress(OSError, termios.error):
                if self._modes and self.in_foreground():
                    termios.tcsetattr(self._keyboard, termios.TCSANOW, self._modes)
            os.close(self._keyboard)
            self._keyboard = self._modes = None
        self.stream.write_or_drop(_LEAVE)
        if self._handles_suspend:
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)

    def heed_suspend(self) -> None:
        """After Ctrl-Z, tidy up and then stop. The next frame in the foreground enters again."""
        if self._suspend_asked:
            self._suspend_asked = False
            self.leave()
            os.kill(os.getpid(), signal.SIGTSTP)

    def read_keys(self) -> bytes:
        with contextlib.suppress(OSError, ValueError):
            if self._keyboard is not None and self.in_foreground() and select.select([self._keyboard], [], [], 0)[0]:
                return os.read(self._keyboard, 64)
        return b""
