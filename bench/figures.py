"""Makes the main figures of docs/benchmarks.md."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

from session import Session

# Each with its parts, if it is not run whole.
PAGE = {
    **dict.fromkeys(("pace", "pace-large", "exact", "anytime", "anytime-shuffled", "encoded-shuffled", "linear"), ()),
    **dict.fromkeys(("certificates", "incremental", "flips", "thesis"), ()),
    "applications": ("one",),
}


def figures(session: Session) -> None:
    """the main ones of the manual, one after another. With --resume it goes on where it has stopped"""
    given = [word for word in sys.argv[1:] if word != session.name]
    for name, parts in PAGE.items():
        if not (done := session.results(name, 0).with_suffix(".done")).exists():
            command = [sys.executable, str(Path(__file__).parent), name, *given, *(f"--part={part}" for part in parts)]
            subprocess.run(command, check=True)
            done.touch()
