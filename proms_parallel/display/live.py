"""The live display. It is drawn from the coordinator's loop, since a process that forks must have no threads."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..model.weights import Cost
from ..portfolio.progress import Progress
from . import wording
from .plain import Display
from .stream import Stream
from .summary import summary
from .terminal import Terminal

if TYPE_CHECKING:
    from rich.text import Text

    from .frame import Painter

FIRST_FRAME_SECONDS = 0.1  # a run that is over by then needs no screen, nor the import of rich
FRAME_SECONDS = 0.25
CPU_SHARE = 0.015


class LiveDisplay(Display):
    fills_terminal = tells_results = True

    def __init__(self, stream: Stream, name: str, in_command: bool) -> None:
        super().__init__(stream, name, in_command)
        self.terminal = Terminal(stream, handles_suspend=in_command)
        self.unicode = stream.encoding != "ascii"
        self.held: list[str] = []  # messages to repeat on the normal screen
        self.painter: Painter | None = None
        self.next_frame = time.monotonic() + FIRST_FRAME_SECONDS
        self.drawn_size = (0, 0)
        self.latest_warning = ""
        self.has_line = False  # below the summary, on a certificate's progress

    def message(self, line: str) -> None:
        self._erase_line()
        self.latest_warning = line if line.startswith("warning") or self.terminal.entered else self.latest_warning
        self.next_frame = 0.0 if self.terminal.entered else self.next_frame
        if self.terminal.entered:
            self.held.append(line)
        else:
            self.stream.say(line)

    def loading(self, run: Progress, stage: str, done: int, total: int) -> None:
        self._refresh(run, lambda painter, width, _: painter.loading(stage, done, total, width))

    def tick(self, run: Progress) -> None:
        self._refresh(run, lambda painter, *size: painter.frame(run, self.alert, self.latest_warning, *size))

    def _refresh(self, run: Progress, compose: Callable[[Painter, int, int], list[Text]]) -> None:
        terminal = self.terminal
        terminal.heed_suspend()
        for key in terminal.read_keys():
            if key in b"qQ":
                run.stop("quit")
            elif not self.is_watching:
                run.is_asked_to_keep |= key in b"sS"
                if key in b"fF":
                    run.hurry()
                elif key in b"+=" and run.deadline < math.inf:
                    run.deadline, run.is_hurried = run.deadline + max(min(run.options.cutoff, 1e9) / 2, 10.0), False
                self.next_frame = 0.0
        size = terminal.size()
        is_due = time.monotonic() >= self.next_frame or (terminal.entered and size != self.drawn_size)
        if not is_due or run.stop_reason or not terminal.in_foreground():
            return
        if not self.painter:
            from .frame import KEY_HELP, WATCHER_HELP, Painter

            self.painter = Painter(self.name, self.unicode, WATCHER_HELP if self.is_watching else KEY_HELP)
        began = time.thread_time()
        terminal.enter()
        lines = self.painter.ansi(compose(self.painter, *size), size[0])
        # Each line is erased before it is written: erasing after a full line would take its last cell.
        frame = "\x1b[H" + "\r\n".join(f"\x1b[2K{line}" for line in lines)
        self.stream.write_or_drop(frame + ("\r\n\x1b[J" if len(lines) < size[1] else ""))
        self.drawn_size = size
        self.next_frame = time.monotonic() + min(max(FRAME_SECONDS, (time.thread_time() - began) / CPU_SHARE), 2.0)

    def certifying(self, run: Progress, proved: tuple[Cost | None, Cost | None, int] | None) -> None:
        if time.monotonic() >= self.next_frame and self.terminal.in_foreground():
            line = wording.shortened(wording.certifying(run, proved), self.terminal.size()[0] - 1, self.unicode)
            self.stream.write_or_drop(f"\r\x1b[2K{line}")
            self.has_line, self.next_frame = True, time.monotonic() + FRAME_SECONDS

    def _erase_line(self) -> None:
        if self.has_line:
            self.stream.write_or_drop("\r\x1b[2K")
        self.has_line = False

    def close(self) -> None:
        self._erase_line()
        self.terminal.leave()
        while self.held:
            self.stream.say(self.held.pop(0))

    def finish(self, run: Progress) -> None:
        self.close()
        for line in wording.wrapped(summary(run, "█" if self.unicode else "#"), self.terminal.size()[0]):
            self.stream.say(line)
