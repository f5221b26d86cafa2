"""The command line. The options of a run come from their declarations in options.py."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NoReturn

from ..errors import OptionError
from ..model.arrays import COMPILED
from ..model.version import __version__
from ..options import Options, finite, whole
from ..portfolio.lineup import ENGINE_NAMES

USAGE = """proms-par FILE [options]
       proms-par batch PATH... --csv FILE [options]
       proms-par summary TABLE
       proms-par watch REPORT
       proms-par plot REPORT...|TABLE -o FILE
       proms-par verify FILE SOLUTION|DIR
       proms-par explain FILE
       proms-par info FILE
       proms-par generate -k K -n N -r RATIO [--seed S]"""
DESCRIPTION = """A portfolio solver for Max-SAT. FILE is CNF, WCNF, OPB, WBO, MPS, LP, a QUBO or
a graph, compressed or not, or - for standard input. Defaults are in brackets."""
EXAMPLES = """examples:
  proms-par file.cnf -j 16 -t 5m            watch; q stops and + adds time
  proms-par file.cnf --confirm 20           stop when 20 restarts agree
  proms-par file.wcnf -t 8h -o best.sol --resume     keep the best, and go on
  proms-par file.cnf -j 4 --seed 1 --max-flips 1e6     the same model each time"""
DISGUISE = "\0"  # no argument can hold it


class _Parser(argparse.ArgumentParser):
    def __init__(self, command: str, **texts: Any) -> None:
        super().__init__(
            f"proms-par {command}".strip(),
            allow_abbrev=False,  # an abbreviation that works today would break with the next option
            formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=26, width=79),
            **texts,
        )

    def error(self, message: str) -> NoReturn:
        raise OptionError(f"{message.replace(DISGUISE, '')}; see {self.prog} --help")

    def add_options(self, *names: str) -> None:
        """The named options of a run, or all of them in their groups."""
        groups: dict[str, Any] = {}
        for option in fields(Options):
            if not names or option.name in names:
                about = option.metadata
                if about["group"] not in groups:
                    groups[about["group"]] = self if names else self.add_argument_group(about["group"])
                text = about["help"].replace("{engines}", ", ".join(ENGINE_NAMES))
                kind = {"metavar": about["metavar"]} if about["metavar"] else {"action": "store_true"}
                kind |= {"action": "append"} if option.name == "set" else {}
                groups[about["group"]].add_argument(*about["flags"], help=text or argparse.SUPPRESS, **kind)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> NoReturn:
        print(f"proms-par {__version__} ({'compiled' if COMPILED else 'interpreted'})")
        parser.exit()


def _solve_parser() -> _Parser:
    parser = _Parser("", usage=USAGE, description=DESCRIPTION, epilog=EXAMPLES)
    parser.add_argument("file", metavar="FILE", help=argparse.SUPPRESS)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version, and whether it is compiled")
    parser.add_argument("--competition", action="store_true", help="the MaxSAT Evaluation's exit codes, no display")
    parser.add_options()
    return parser


def _verify_parser() -> _Parser:
    about = "Recompute a solution's cost, or check a certificate. Exit 0 only if all that it claims is right."
    parser = _Parser("verify", description=about)
    parser.add_argument("file", metavar="FILE", help="the formula")
    parser.add_argument(
        "solution", metavar="SOLUTION", help="any solver's output, our JSON report, or a certificate's folder"
    )
    parser.add_argument("--all", action="store_true", help="list every violated clause, not only the first 100")
    parser.add_options("format", "maximize")
    return parser


def _batch_parser() -> _Parser:
    about = (
        "Solve many files, or all formulas in folders, sharing out the cores. Run again, it skips the finished ones."
    )
    parser = _Parser("batch", description=about)
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file or a folder")
    parser.add_argument("--csv", required=True, metavar="FILE", help="gets a row as each run ends")
    parser.add_argument("-j", "--jobs", metavar="N", help="cores for all files together (all allowed)")
    each = "cores for each file (1, or more if there are few files)"
    parser.add_argument("--jobs-per-file", metavar="N", help=each)
    parser.add_argument("--runs", type=_checked(whole(1)), metavar="N", help="of each file in each configuration (1)")
    varying = "a configuration for each value; + joins the engines of a mix"
    parser.add_argument("--vary", action="append", default=[], metavar="OPTION=A,B", help=varying)
    parser.add_argument("--targets", metavar="FILE", help="stop at the best_cost that this table has for each file")
    parser.add_argument("-t", "--time", metavar="SECONDS", help="the cutoff for each run: 90, 5m, 2h (300)")
    parser.add_argument("-o", "--output", metavar="FOLDER", help="keep the solutions here")
    parser.add_argument("--json", metavar="FOLDER", help="keep the reports here")
    own = ("jobs", "time", "output", "json", "init", "model", "certificate")
    parser.add_options(*(option.name for option in fields(Options) if option.name not in own))
    return parser


def _summary_parser() -> _Parser:
    parser = _Parser("summary", description="Print a batch's results by class, and compare its configurations.")
    parser.add_argument("tables", nargs="+", metavar="TABLE", help="a batch's --csv file")
    parser.add_argument("--format", choices=("text", "markdown", "csv", "latex"), default="text")
    return parser


def _watch_parser() -> _Parser:
    parser = _Parser(
        "watch", description="Show a run that is going on elsewhere, until it ends. The run is not disturbed."
    )
    parser.add_argument("report", metavar="REPORT", help="the run's --json file")
    parser.add_options("display")
    return parser


def _plot_parser() -> _Parser:
    about = "Draw cost and lower bound against time; or for a batch, the share of runs that have reached the best cost."
    parser = _Parser("plot", description=about)
    parser.add_argument("reports", nargs="+", metavar="FILE", help="a run's --json file, or a batch's --csv file")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="ending in .svg, .png or .pdf")
    return parser


def _explain_parser() -> _Parser:
    parser = _Parser("explain", description="List a minimal set of hard clauses that contradict each other.")
    parser.add_argument("file", metavar="FILE", help="the formula")
    parser.add_options("time", "format")
    return parser


def _info_parser() -> _Parser:
    parser = _Parser("info", description="Show a formula's size, weights and bound, and the line-up that would run.")
    parser.add_argument("file", metavar="FILE", help="the formula")
    parser.add_options("jobs", "engine", "format", "maximize", "set")
    return parser


def _generate_parser() -> _Parser:
    parser = _Parser("generate", description="Write a uniform random formula to standard output.")
    parser.add_argument("-k", required=True, type=_checked(whole(1, 1000)), help="literals in a clause")
    parser.add_argument("-n", required=True, type=_checked(whole(1)), help="variables")
    parser.add_argument("-r", required=True, type=_checked(finite), metavar="RATIO", help="clauses for each variable")
    parser.add_options("seed")
    return parser


def _checked(parse: Callable[[Any], Any]) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"{text!r} {error}") from None

    return convert


def parse_arguments(words: list[str]) -> tuple[str, dict[str, Any]]:
    always = {"verify": _verify_parser, "info": _info_parser, "generate": _generate_parser}
    others = {"batch": _batch_parser, "watch": _watch_parser, "plot": _plot_parser, "explain": _explain_parser}
    others |= {"solve": _solve_parser, "summary": _summary_parser}
    command = words[0] if words else ""
    # `proms-par batch -t 5` has always solved a file of that name.
    is_file = command in others and os.path.isfile(command) and not _names_a_file(words[1:])
    if not is_file and (parser := (always | others).get(command)):
        return command, _parsed(parser(), words[1:])
    return "solve", _parsed(_solve_parser(), words)


def _parsed(parser: _Parser, words: list[str]) -> dict[str, Any]:
    """argparse forgets `--` between the two passes of its intermixed parsing, so what follows it goes in disguise."""
    end = words.index("--") if "--" in words else len(words)
    disguised = [DISGUISE + word for word in words[end + 1 :]]
    arguments = vars(parser.parse_intermixed_args([*_join_negatives(words[:end]), *disguised]))
    return {name: _undisguised(value) for name, value in arguments.items()}


def _undisguised(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_undisguised, value))
    return value.removeprefix(DISGUISE) if isinstance(value, str) else value


def _names_a_file(words: list[str]) -> bool:
    return bool(_solve_parser().parse_known_args(["FILE", *_join_negatives(words)])[1])


def _join_negatives(words: list[str]) -> list[str]:
    """argparse would take the value in `--eta -1e-3` for an option."""
    joined: list[str] = []
    for word in words:
        if (
            joined
            and joined[-1] in ("--zeta", "--eta", "--delta", "--target")
            and word.startswith("-")
            and word[1:2] != "-"
        ):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
