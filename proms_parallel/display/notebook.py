"""The live display in a Jupyter notebook: one output that is updated in place."""

from __future__ import annotations

import importlib
import time

from rich.text import Text

from ..portfolio.progress import Progress
from .frame import Painter
from .plain import Display
from .stream import Stream
from .summary import summary

WIDTH, HEIGHT = 100, 30
FRAME_SECONDS = 0.5


class NotebookDisplay(Display):
    def __init__(self, stream: Stream, name: str, in_command: bool) -> None:
        super().__init__(stream, name, in_command)
        self.painter = Painter(name, True, "")
        show = importlib.import_module("IPython.display").display
        self.handle = show({"text/plain": ""}, raw=True, display_id=True)
        self.next_frame = 0.0

    def _show(self, lines: list[Text]) -> None:
        plain = "\n".join(line.plain for line in lines)
        self.handle.update({"text/plain": plain, "text/html": self.painter.html(lines, WIDTH)}, raw=True)
        self.next_frame = time.monotonic() + FRAME_SECONDS

    def loading(self, run: Progress, stage: str, done: int, total: int) -> None:
        if time.monotonic() >= self.next_frame:
            self._show(self.painter.loading(stage, done, total, WIDTH))

    def tick(self, run: Progress) -> None:
        if time.monotonic() >= self.next_frame:
            self._show(self.painter.frame(run, "", "", WIDTH, HEIGHT))

    def finish(self, run: Progress) -> None:
        self._show([Text(line) for line in summary(run, "█")])
