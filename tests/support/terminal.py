"""A real pseudo-terminal with an emulated screen."""

import contextlib
import fcntl
import os
import pty
import select
import termios

import pyte
from helpers import started, wait_for


class Terminal:
    def __init__(self, ours, theirs):
        self.ours, self.theirs = ours, theirs
        self.screen = pyte.Screen(80, 24)
        self.stream = pyte.ByteStream(self.screen)
        self.raw = b""
        self.process = None
        self.resize(80, 24)
        self.modes = termios.tcgetattr(theirs)

    def resize(self, columns, lines):
        self.screen.resize(lines, columns)
        termios.tcsetwinsize(self.theirs, (lines, columns))

    def text(self):
        while select.select([self.ours], [], [], 0.05)[0]:
            chunk = os.read(self.ours, 1 << 16)
            self.raw += chunk
            self.stream.feed(chunk)
        return "\n".join(line.rstrip() for line in self.screen.display).rstrip()

    def wait_for(self, *parts):
        return wait_for(lambda: all(part in self.text() for part in parts) and self.text(), 40)

    def type(self, keys):
        os.write(self.ours, keys)

    def finish(self):
        wait_for(lambda: self.text() is not None and self.process.poll() is not None, 40)
        return self.text()

    def is_restored(self):
        left = self.raw.count(b"\x1b[?1049h") == self.raw.count(b"\x1b[?1049l")
        return left and not self.screen.cursor.hidden and termios.tcgetattr(self.theirs) == self.modes


@contextlib.contextmanager
def on_terminal(*words, env=None, **options):
    """The command, with all three streams on one 80 by 24 terminal."""
    terminal = Terminal(*pty.openpty())
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(("LC_", "NO_COLOR"))}
    options = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.theirs) | options
    env = inherited | {"TERM": "xterm-256color", "LANG": "C.UTF-8"} | (env or {})
    try:
        with started(*words, env=env, preexec_fn=lambda: fcntl.ioctl(2, termios.TIOCSCTTY, 0), **options) as process:
            terminal.process = process
            yield terminal
    finally:
        os.close(terminal.ours)
        os.close(terminal.theirs)
