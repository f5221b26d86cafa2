"""The benchmarks. Each writes its raw runs as CSV, its tables as Markdown, and any plots as SVG."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from session import Session

from proms_parallel.model.arrays import COMPILED

BENCHMARKS = {
    "paper": "paper.table",
    "thesis": "paper.thesis",
    "variance": "paper.variance",
    "flips": "versus_random.flips",
    "reach": "versus_random.reach",
    "small": "versus_random.small",
    "large": "versus_random.large",
    "gset": "versus_random.gset",
    "quadratic": "versus_quadratic.quadratic",
    "structured": "versus_structured.structured",
    "anytime": "versus_structured.anytime",
    "applications": "applications.applications",
    "stubborn": "versus_linear.stubborn",
    "blind-spots": "blind_spots.blind_spots",
    "linear": "versus_linear.linear",
    "exact": "versus_linear.exact",
    "deep": "versus_linear.deep",
    "certificates": "certificates.certificates",
    "ablation": "ablation.ablation",
    "planted": "planted.planted",
    "scaling": "scaling.scaling",
    "proofs": "proofs.proofs",
    "incremental": "incremental.incremental",
    "modelling": "modelling.modelling",
    "overhead": "overhead.overhead",
    "sizes": "sizes.sizes",
    "endurance": "sizes.endurance",
    "cluster": "nodes.cluster",
}
PEERS = """A peer is NAME=COMMAND, and prints the MaxSAT Evaluation's lines. In COMMAND, {file} is the formula,
{old_wcnf} and {new_wcnf} are its two WCNF forms, and {seed}, {seconds} and {cores} are the run's."""


def benchmark(name: str) -> Callable[[Session], None]:
    """Imported only when it is asked for, so that those without the package's internals run on another install."""
    module, _, function = BENCHMARKS[name].partition(".")
    run: Callable[[Session], None] = getattr(import_module(module), function)
    return run


def main() -> None:
    here = Path(__file__).resolve().parent
    wants_help = {"-h", "--help"} & set(sys.argv)
    listing = "\n".join(f"  {name:<14}{benchmark(name).__doc__}" for name in BENCHMARKS if wants_help)
    parser = argparse.ArgumentParser(
        "tools/bench", epilog=f"{listing}\n\n{PEERS}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmark", choices=BENCHMARKS, metavar="BENCHMARK")
    parser.add_argument("--full", action="store_true", help="the setting of the docs; the default is a quick sample")
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=COMMAND")
    parser.add_argument("--data", type=Path, default=here.parents[1] / "shared" / "data", help="the public instances")
    parser.add_argument("--out", type=Path, default=here / "results", help="where the results go")
    parser.add_argument("--yardstick", type=Path, default=here / "yardstick.c", help="the C baseline's source")
    parser.add_argument("--lanes", type=int, default=1, help="one-core runs at a time, where only costs are compared")
    parser.add_argument("--part", action="append", default=[], help="run only this part; docs/benchmarks.md names them")
    arguments = parser.parse_args()
    if not COMPILED:
        sys.exit("error: the core is not compiled; use tools/bench")
    if not all("=" in peer for peer in arguments.peer):
        parser.error("a peer is NAME=COMMAND")
    with Session(arguments) as session:
        benchmark(arguments.benchmark)(session)


if __name__ == "__main__":
    main()
