"""Export one frame of the live display from a real run: .venv/bin/python tools/screenshot.py FILE OUT.svg"""

import io
import re
import sys
import time
from pathlib import Path

from rich.console import Console
from rich.terminal_theme import MONOKAI

from proms_parallel.backends.local import LocalBackend
from proms_parallel.display.frame import KEY_HELP, Painter
from proms_parallel.jobs.run import Run, checked_options
from proms_parallel.portfolio.progress import Observer, Progress

WIDTH, HEIGHT = 80, 24
JOBS, CUTOFF, TAKEN_AT = 8, 20, 12


class Camera(Observer):
    def __init__(self, formula: str, picture: Path) -> None:
        self.formula, self.picture = formula, picture
        self.painter = Painter(formula, True, KEY_HELP)

    def tick(self, run: Progress) -> None:
        lines = self.painter.frame(run, "", "", WIDTH, HEIGHT)  # every tick, as the gauges measure between frames
        if run.search_seconds > TAKEN_AT:
            console = Console(file=io.StringIO(), record=True, width=WIDTH)
            console.print(*lines, sep="\n", no_wrap=True, overflow="crop")
            svg = console.export_svg(title=f"proms-par {self.formula} -j {JOBS} -t {CUTOFF}", theme=MONOKAI)
            svg = re.sub(r"@font-face {.*?}", "", svg, flags=re.S)  # so that it fetches nothing
            self.picture.write_text(svg.replace("<svg ", '<svg xml:space="preserve" ', 1))
            run.stop("quit")


if __name__ == "__main__":
    camera = Camera(sys.argv[1], Path(sys.argv[2]))
    Run(sys.argv[1], checked_options({"jobs": JOBS, "time": CUTOFF}), [camera], time.monotonic()).execute(LocalBackend)
