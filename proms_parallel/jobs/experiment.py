"""What a batch is to run: its files, times its configurations, times its runs."""

from __future__ import annotations

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from decimal import Decimal
from typing import Any, NamedTuple

from ..core.rng import derive_seed
from ..errors import InputError, OptionError
from ..formats.reading import form_by_name
from ..formats.table import DEFAULT_CONFIGURATION, Table, as_text, is_finished, key_of, read_sheet, real_path
from ..options import MAX_JOBS, Options, one_of, whole
from ..parameters import TABLE
from .run import checked_options

NO_FORMULA = re.compile(r"\.(csv|json|md|sol|bak\d*|svg|png|pdf|log|out|err)$|^(readme|licen[cs]e)", re.IGNORECASE)
NOT_SHAPING = (
    "jobs",
    "seed",
    "init",
    "resume",
    "scheduler",
    "output",
    "json",
    "certificate",
    "display",
    "model",
    "set",
)
SHAPING = [*(one.name for one in fields(Options) if one.name not in NOT_SHAPING), "jobs_per_file"]
SWITCHES = {"yes": True, "true": True, "on": True, "1": True, "no": False, "false": False, "off": False, "0": False}
MOST_RUNS = 10**7  # of a batch


class Entry(NamedTuple):
    path: str
    label: str  # what its kept files are called; it may have folders


def find_entries(paths: Sequence[str], form: str, pass_over: Callable[[str], None]) -> list[Entry]:
    """With --format a folder's files may have any name, but for those that are clearly something else.

    `pass_over` hears of each file that might be a formula, and is left out for its name.
    """
    entries: dict[str, Entry] = {}
    for path in paths:
        found = [] if os.path.isdir(path) else [Entry(path, os.path.basename(path))]
        for folder, folders, names in os.walk(path, onerror=None if found else _refuse):
            folders[:] = sorted(name for name in folders if name[0] != ".")
            for name in sorted(names):
                if name[0] != "." and (form_by_name(name) or (form != "auto" and not NO_FORMULA.search(name))):
                    found.append(Entry(os.path.join(folder, name), os.path.relpath(os.path.join(folder, name), path)))
                elif name[0] != "." and not NO_FORMULA.search(name):
                    pass_over(os.path.join(folder, name))
        if not found:
            raise InputError(
                f"{path}: no file in it ends in .cnf, .wcnf, .opb or the like; name the files, or give --format"
            )
        for entry in found:
            entries.setdefault(os.path.realpath(entry.path), entry._replace(path=as_text(entry.path)))
    if len({entry.label for entry in entries.values()}) == len(entries):
        return list(entries.values())
    root = os.path.commonpath([os.path.dirname(real) for real in entries])
    return [entry._replace(label=os.path.relpath(real, root)) for real, entry in entries.items()]


def _refuse(error: OSError) -> None:
    raise InputError(f"{error.filename}: {error.strerror}")


class Setup(NamedTuple):
    """One configuration of an experiment."""

    name: str  # its options as typed
    varied: str  # those of them that --vary has set
    options: Options
    jobs: int | None  # for each file


class Task(NamedTuple):
    entry: Entry
    setup: Setup
    run: int
    options: Options  # with its seed, its target and its files


def setups_of(arguments: dict[str, Any]) -> list[Setup]:
    varied: dict[str, list[str]] = {}
    for text in arguments["vary"]:
        flag, _, values = text.partition("=")
        try:
            name = flag.lstrip("-").replace("_", "-")
            name = (
                name if name.replace("-", "_") in TABLE else one_of(*(one.replace("_", "-") for one in SHAPING))(name)
            )
        except ValueError as error:
            raise OptionError(f"--vary {text!r}: the option {error}") from None
        if not values or (name := name.replace("-", "_")) in varied or arguments.get(name) not in (None, False):
            raise OptionError(f"--vary {text!r}: " + ("the option is given twice" if values else "give OPTION=A,B"))
        varied[name] = list(dict.fromkeys(value.strip() for value in values.split(",")))
    return [_setup(arguments, dict(zip(varied, each, strict=True))) for each in itertools.product(*varied.values())]


def _setup(arguments: dict[str, Any], varied: dict[str, str]) -> Setup:
    given: dict[str, Any] = arguments | {
        name: SWITCHES.get(value.lower(), value) if arguments.get(name) is False else value
        for name, value in varied.items()
    }
    given["set"] = [*(given["set"] or ()), *(f"{name}={value}" for name, value in varied.items() if name in TABLE)]
    options = checked_options(given | {"engine": given["engine"] and given["engine"].replace("+", ",")}, as_flags=True)
    try:
        jobs = None if given["jobs_per_file"] is None else whole(1, MAX_JOBS)(given["jobs_per_file"])
    except ValueError as error:
        raise OptionError(f"--jobs-per-file {given['jobs_per_file']!r}: {error}") from None
    if given["targets"] and options.target is not None:
        raise OptionError("give either --target or --targets")
    words = {
        name: name.replace("_", "-") + ("" if given[name] is True else f"={given[name]}".replace(",", "+"))
        for name in (*SHAPING, "targets")
        if given[name] not in (None, False)
    }
    words |= {word.partition("=")[0]: word for word in given["set"]}
    own = " ".join(words[name] for name in varied if name in words)
    return Setup(" ".join(words.values()) or DEFAULT_CONFIGURATION, own, options, jobs)


def read_targets(path: str, entries: Sequence[Entry]) -> dict[Entry, Decimal]:
    """A file is found by its path from the table's folder or from here, or else by its name, compressed or not."""
    sheet = read_sheet(path, ("file", "best_cost"), "a table of targets needs the columns file and best_cost")
    costs = defaultdict[tuple[int, str], set[Decimal]](set)
    for line, row in sheet.rows.items():
        if (cost := sheet.number(line, "best_cost")) is not None:
            file = row["file"].strip()
            names = real_path(os.path.join(os.path.dirname(path), file)), real_path(file), _plain_name(file)
            for key in enumerate(names):
                costs[key].add(cost)
    targets: dict[Entry, Decimal] = {}
    for entry in entries:
        keys = enumerate((real_path(entry.path), real_path(entry.path), _plain_name(entry.path)))
        if len(found := next((costs[key] for key in keys if key in costs), set())) > 1:
            raise InputError(f"{sheet.name}: it has several costs for {entry.path}")
        targets.update((entry, cost) for cost in found)
    if not targets:
        raise InputError(f"{sheet.name}: it has a cost for none of the files, such as {entries[0].path}")
    return targets


def _plain_name(path: str) -> str:
    return re.sub(r"\.(gz|bz2|xz|lzma|zstd?)$", "", os.path.basename(path))


class Experiment:
    def __init__(self, entries: list[Entry], arguments: dict[str, Any], table: Table) -> None:
        self.entries, self.setups, self.runs = entries, setups_of(arguments), arguments["runs"] or 1
        self.targets = read_targets(arguments["targets"], entries) if arguments["targets"] else {}
        self.size, self.is_repeated = len(entries) * len(self.setups) * self.runs, len(self.setups) * self.runs > 1
        if self.size > MOST_RUNS:
            raise OptionError(f"that makes {self.size:,} runs, and a batch takes up to {MOST_RUNS:,}")
        keys, first = [key_of(row) for row in table.rows if is_finished(row)], self.setups[0].options.seed or 0
        # Without --seed any seed will do, and the table's own keep the configurations paired.
        self._is_seeded = arguments["seed"] is not None
        known = {} if self._is_seeded else {key.run: int(key.seed) for key in keys if key.seed.isdecimal()}
        self._seeds = {
            run: known.get(str(run), first if run == 1 else derive_seed(first, run) % 2**31)
            for run in range(1, self.runs + 1)
        }
        self._finished = {key if self._is_seeded else key[:3] for key in keys}

    def tasks(self, entry: Entry) -> Iterator[Task]:
        """Those that the table lacks. The configurations take turns, so that a drift of the machine meets all alike."""
        for (run, seed), setup in itertools.product(self._seeds.items(), self.setups):
            key = real_path(entry.path), setup.name, str(run), str(seed)
            if (key if self._is_seeded else key[:3]) not in self._finished:
                options, name = setup.options, entry.label + f".{run}" * (self.runs > 1)
                name = os.path.join(re.sub(r"[^\w=.+-]+", ",", setup.varied), name)
                files = {"output": (options.output, "sol"), "json": (options.json, "json")}
                kept: Any = {kind: folder and f"{folder}/{name}.{ending}" for kind, (folder, ending) in files.items()}
                target = self.targets.get(entry, options.target)
                yield Task(entry, setup, run, replace(options, seed=seed, target=target, **kept))
