"""Makes every figure of docs/benchmarks.md."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

from session import Session

# Each benchmark with its options, and the peers that it takes if --peer names them.
PAGE = {
    "incremental": ("--part=loops", ()),
    "sizes": ("--full --part=presolve --part=programs", ()),
    "pace": ("--full", ()),
    "pace-large": ("--full", ()),
    "exact": ("--full", ()),
    "anytime": ("--full", ("Aperture",)),
    "anytime-shuffled": ("--full", ("SPB",)),
    "applications": ("--full --part=shuffled", ("Aperture", "SPB")),
    "anytime-hardest-shuffled": ("--full --cores=16", ()),
    "scaling": ("--full --part=components --part=proofs --part=long", ()),
    "linear": ("--full --part=HiGHS", ()),
    "certificates": ("", ("CakePB",)),
    "small": ("", ()),
    "flips": ("--full", ()),
    "thesis": ("--full", ()),
    "modelling": ("--full", ()),
    "planted": ("", ()),
    "stubborn": ("--full", ()),
    "gset": ("--full", ()),
    "quadratic": ("--full", ()),
}


def figures(session: Session) -> None:
    """all that the manual shows, one after another. With --resume it goes on where it has stopped"""
    common = [f"--data={session.data}", f"--out={session.out}", f"--lanes={session.lanes}"]
    for name, (options, names) in PAGE.items():
        done, begun = (session.results(name, 0).with_suffix(ending) for ending in (".done", ".begun"))
        if session.wants(name) and not done.exists():
            words = [name, *common, *options.split(), *["--resume"] * begun.exists()]
            words += [f"--peer={peer.name}={peer.command}" for peer in session.peers if peer.name in names]
            begun.touch()
            subprocess.run([sys.executable, Path(__file__).parent, *words], check=True)
            done.touch()
