"""The benchmarks. Each writes its raw runs as CSV, its tables as Markdown, and any plots as SVG."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from session import Session
from versus import TRACKS

from proms_parallel.model.arrays import COMPILED

BENCHMARKS = {
    "figures": "figures.figures",
    "compare": "versus.compare",
    **dict.fromkeys(TRACKS, "versus.track"),
    "thesis": "paper.thesis",
    "flips": "versus_random.flips",
    "small": "versus_random.small",
    "large": "versus_random.large",
    "quadratic": "versus_quadratic.quadratic",
    "applications": "applications.applications",
    "certificates": "certificates.certificates",
    "planted": "planted.planted",
    "scaling": "scaling.scaling",
    "proofs": "proofs.proofs",
    "incremental": "incremental.incremental",
    "modelling": "modelling.modelling",
    "overhead": "overhead.overhead",
    "sizes": "sizes.sizes",
    "cluster": "nodes.cluster",
}
PEERS = """A peer is NAME=COMMAND, and prints the MaxSAT Evaluation's lines. In COMMAND, {file} is the formula,
{old_wcnf} and {new_wcnf} are its two WCNF forms, and {seed}, {seconds} and {cores} are the run's."""


def benchmark(name: str) -> Callable[[Session], None]:
    module, _, function = BENCHMARKS[name].partition(".")
    run: Callable[[Session], None] = getattr(import_module(module), function)
    return run


def main() -> None:
    here = Path(__file__).resolve().parent
    wants_help = {"-h", "--help"} & set(sys.argv)
    abouts = {name: benchmark(name).__doc__ or TRACKS[name].about for name in BENCHMARKS if wants_help}
    listing = "\n".join(f"  {name:<18}{about}" for name, about in abouts.items())
    parser = argparse.ArgumentParser(
        "tools/bench", epilog=f"{listing}\n\n{PEERS}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmark", choices=BENCHMARKS, metavar="BENCHMARK")
    parser.add_argument("--full", action="store_true", help="the setting of the docs; the default is a quick sample")
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=COMMAND")
    parser.add_argument("--build", action="append", default=[], metavar="NAME=COMMAND", help="a proms-par with options")
    parser.add_argument("--cores", action="append", type=int, help="for each run of ours on a public set (1)")
    parser.add_argument("--seeds", type=int, help="for each file of a public set")
    parser.add_argument("--resume", action="store_true", help="keep the runs on a public set that --out has")
    parser.add_argument("--data", type=Path, default=here.parents[1] / "shared" / "data", help="the public instances")
    parser.add_argument("--out", type=Path, default=here / "results", help="where the results go")
    parser.add_argument("--yardstick", type=Path, default=here / "yardstick.c", help="the C baseline's source")
    parser.add_argument("--lanes", type=int, default=2, help="the cores that it may use (2)")
    parser.add_argument(
        "--part",
        action="append",
        default=[],
        help="run only this part, or this library as a peer; docs/benchmarks.md names them",
    )
    arguments = parser.parse_args()
    if not COMPILED:
        sys.exit("error: the core is not compiled; use tools/bench")
    if not all("=" in peer for peer in arguments.peer + arguments.build):
        parser.error("a peer or a build is NAME=COMMAND")
    with Session(arguments) as session:
        benchmark(arguments.benchmark)(session)


if __name__ == "__main__":
    main()
