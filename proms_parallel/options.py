"""The options of a run, each with its flag, its check and its help.

solve() has a keyword for each but --model and --set.
"""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Literal, TypeAlias, get_args

from .errors import OptionError
from .parameters import TABLE

DEFAULT_SECONDS = 300.0
SEARCH_SHARE = 0.75  # of the time, if a certificate follows
MAX_JOBS = 4096
MAX_SOLUTIONS = 10_000

Format: TypeAlias = Literal["auto", "cnf", "wcnf", "qubo", "maxcut", "biqmac", "opb", "mps", "lp"]


def whole(low: int, high: int = 2**63 - 1) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        try:
            number = _whole_number(value)
        except (TypeError, ValueError, ArithmeticError):
            raise ValueError("must be a whole number") from None
        if not low <= number <= high:
            raise ValueError(f"must be at least {low}" if number < low else f"must be at most {high}")
        return number

    return parse


def _whole_number(value: Any) -> int:
    if isinstance(value, bool):
        raise TypeError
    if not isinstance(value, str | float):
        return operator.index(value)
    if isinstance(value, str) and value.lstrip("+-").isdigit():
        return int(value)
    if not float(value).is_integer() or abs(float(value)) > 2**53:  # takes 1e6, but nothing inexact
        raise ValueError
    return int(float(value))


def finite(value: Any) -> float:
    try:
        if abs(float(value)) <= 1e15:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError("must be a finite number, of at most 1e15")


def _cost(value: Any) -> int | Decimal:
    try:
        cost = Decimal(str(value))
        if abs(cost.adjusted()) <= 4000:
            return int(cost) if cost == int(cost) else cost
    except (ArithmeticError, ValueError):
        pass
    raise ValueError("must be a number of up to 4,000 digits")


def _share(value: Any) -> Decimal:
    try:
        text = str(value).strip()
        share = Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if 0 <= share < 10**6 and share.adjusted() > -400:
            return share
    except ArithmeticError:
        pass
    raise ValueError("must be a share from 0 up, such as 0.01 or 1%")


def _switch(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError("must be True or False")
    return bool(value)


def _seconds(value: Any) -> float:
    unit = {"s": 1, "m": 60, "h": 3600, "d": 86400}.get(value[-1:].lower()) if isinstance(value, str) else None
    try:
        seconds = float(value[:-1]) * unit if unit else float(value)
    except (TypeError, ValueError, OverflowError):
        seconds = math.nan
    if not seconds > 0:
        raise ValueError("must be a time above 0, such as 90, 90s, 5m, 2h or inf")
    return seconds


def one_of(*choices: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if isinstance(value, str) and value in choices:
            return value
        import difflib

        close = difflib.get_close_matches(str(value).lower(), choices, 1)
        raise ValueError(f"must be one of {', '.join(choices)}" + (f"; did you mean {close[0]}?" if close else ""))

    return parse


def _engines(value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        raise ValueError("must be a name or a list of names; repeat a name to give it more workers")
    names = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else str(value).split(",")
    return tuple(str(name).strip() for name in names or [""])


def _settings(words: Any) -> tuple[tuple[str, float | str], ...]:
    settings: dict[str, float | str] = {}
    for name, _, text in (word.partition("=") for word in words):
        if name == "without":
            settings[name] = text
            continue
        if (name := name.replace("-", "_")) not in TABLE:
            import difflib

            close = "".join(f"; did you mean {one}?" for one in difflib.get_close_matches(name, TABLE, 1))
            raise ValueError(f"there is no parameter {name}{close}")
        default, low, high = TABLE[name][:3]
        settings[name] = number = whole(0)(text) if isinstance(default, int) else finite(text)
        if not low <= number <= high:
            raise ValueError(f"{name} must be from {low:g} to {high:g}")
    return tuple(settings.items())


def _path(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in os.fsdecode(value):
        raise ValueError("must be a file name")
    return os.fsdecode(value)


def _option(group: str, flags: str, parse: Callable[[Any], Any], text: str, default: Any = None) -> Any:
    names = flags.split()
    metavar = None if parse is _switch else names.pop()
    metadata = {"group": group, "flags": names, "metavar": metavar, "parse": parse, "help": text}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Options:
    jobs: int | None = _option("search", "-j --jobs N", whole(1, MAX_JOBS), "worker processes (all allowed cores)")
    seed: int | None = _option("search", "--seed S", whole(0, 2**64 - 1), "the seed of the run (random)")
    engine: tuple[str, ...] = _option(
        "search", "--engine NAME,...", _engines, "dealt round the workers: {engines}", ("auto",)
    )
    zeta: float | None = _option("search", "--zeta X", finite, "proms: the exponent of make (ratio + 17.5)")
    eta: float | None = _option("search", "--eta X", finite, "proms: the exponent of 1 + break (-2.5)")
    delta: float | None = _option("search", "--delta X", finite, "proms: the threshold (0.4 ratio - 1.4)")
    init: str | None = _option("search", "--init FILE", _path, "start from a solution")
    resume: bool = _option("search", "--resume", _switch, "go on from the -o file, if it exists", False)
    solutions: int = _option(
        "search", "--solutions N", whole(1, MAX_SOLUTIONS), "keep the N best different ones, for the report (1)", 1
    )
    exact: bool = _option(
        "search", "--exact", _switch, "search on for a proof when floating point sees an optimum", False
    )
    scheduler: Any = _option("search", "--scheduler ADDRESS", lambda value: value, "run on a Dask cluster")

    time: float | None = _option(
        "stopping", "-t --time SECONDS", _seconds, "the cutoff, reading included: 90, 5m, 2h, inf (300)"
    )
    target: int | Decimal | None = _option("stopping", "--target COST", _cost, "stop at this cost or lower")
    gap: Decimal | None = _option("stopping", "--gap G", _share, "stop within this share of the cost: 0.01, or 1%%")
    max_flips: int | None = _option(
        "stopping", "--max-flips N", whole(1), "steps for each worker; repeatable with --seed"
    )
    stall: float | None = _option("stopping", "--stall SECONDS", _seconds, "stop after this long without progress")
    confirm: int | None = _option("stopping", "--confirm N", whole(1), "stop once N restarts reach the best cost")

    format: str = _option(
        "input and output",
        "--format FORMAT",
        one_of(*get_args(Format)),
        f"of a file without a header: {', '.join(get_args(Format))}",
        "auto",
    )
    maximize: bool = _option(
        "input and output", "--maximize", _switch, "the cost is minus a QUBO's or an objective's value", False
    )
    output: str | None = _option("input and output", "-o --output FILE", _path, "keep the best solution in this file")
    json: str | None = _option("input and output", "--json FILE", _path, "keep the report in this file")
    certificate: str | None = _option(
        "input and output", "--certificate DIR", _path, "write a proof that `verify` and CakePB can check"
    )
    display: str = _option(
        "input and output",
        "--display auto|live|plain|none",
        one_of("auto", "live", "plain", "none"),
        "on standard error (live on a terminal, else plain)",
        "auto",
    )
    model: str | None = _option(
        "input and output",
        "--model bits|literals|names|none",
        one_of("bits", "literals", "names", "none"),
        "the v line: 01, -1 2, or -x1 x2 (names if the file has them, else bits)",
    )

    set: tuple[tuple[str, float | str], ...] = _option("search", "--set NAME=VALUE", _settings, "", ())

    @property
    def cutoff(self) -> float:
        """Of the search."""
        whole = self.time or (math.inf if self.max_flips else DEFAULT_SECONDS)
        return whole * SEARCH_SHARE if self.certificate else whole

    @property
    def repeatable(self) -> bool:
        return self.max_flips is not None

    @property
    def simplifies(self) -> bool:
        """Published ProMS alone gets the formula as it is."""
        return self.engine != ("proms",)

    @property
    def splits(self) -> bool:
        """Components are shared out only among workers that hear each other."""
        return self.engine in (("auto",), ("sat",), ("linear",), ("branch",), ("tree",)) and not self.repeatable

    def for_workers(self, jobs: int | None = None) -> Options:
        """Without the Dask client, which cannot be pickled."""
        return replace(self, scheduler=None, jobs=jobs or self.jobs)


def checked_value(option: str, value: Any, name: str | None = None) -> Any:
    """`name` is what an error calls it, if not by its keyword."""
    try:
        return Options.__dataclass_fields__[option].metadata["parse"](value)
    except ValueError as error:
        raise OptionError(f"{name or option} {value!r}: {error}") from None


def parse_options(given: dict[str, Any], engines: Sequence[str], as_flags: bool = False) -> Options:
    """Check values from Python or the command line. None means the default; a seed is drawn if need be."""
    values: dict[str, Any] = {"seed": int.from_bytes(os.urandom(4)) >> 1}
    for keyword, option in Options.__dataclass_fields__.items():
        if (value := given.get(keyword)) is not None:
            name = "/".join(option.metadata["flags"]) if as_flags else keyword
            values[keyword] = checked_value(keyword, value, name)
            try:
                for engine in values["engine"] if keyword == "engine" else ():
                    one_of(*engines)(engine)
            except ValueError as error:
                raise OptionError(f"{name} {value!r}: {error}") from None
    if values.get("resume") and values.get("output", "-") == "-":
        raise OptionError("--resume needs -o FILE to go on from" if as_flags else "resume needs an output file")
    return Options(**values)
